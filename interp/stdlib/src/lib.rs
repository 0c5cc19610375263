//! The native modules that compute: numbers, containers, text and data formats. None of them touches the system.

#![forbid(unsafe_code)]

mod bisect;
pub mod collections;
pub mod functools;
mod heapq;
mod itertools;
mod math;
mod operator;
pub mod random;

use hotloop_model::NativeModule;

macro_rules! modules {
    ($($name:literal => $init:path,)*) => { &[$(NativeModule { name: $name, init: $init }),*] };
}

pub static MODULES: &[NativeModule] = modules! {
    "_bisect" => bisect::init,
    "_collections" => collections::init,
    "_functools" => functools::init,
    "_heapq" => heapq::init,
    "_operator" => operator::init,
    "_random" => random::init,
    "cmath" => math::complex::init,
    "itertools" => itertools::init,
    "math" => math::init,
};
