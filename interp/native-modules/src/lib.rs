//! The native modules that compute: numbers, containers, text and data formats. None of them touches the system.

#![deny(unsafe_code)]

mod abc;
pub mod array;
mod binascii;
mod bisect;
mod codecs;
pub mod collections;
mod compression;
mod context_variables;
mod csv;
mod decimal;
pub mod functools;
mod hashes;
mod heapq;
pub mod itertools;
mod json;
mod marshal;
mod math;
mod operator;
mod pickle;
pub mod random;
mod sre;
mod string;
mod structs;
mod suggestions;
mod tokenize;
mod unicodedata;
mod zlib;

use hotloop_model::NativeModule;

macro_rules! modules {
    ($($name:literal => $init:path,)*) => { &[$(NativeModule { name: $name, init: $init }),*] };
}

pub static MODULES: &[NativeModule] = modules! {
    "_abc" => abc::init,
    "_bisect" => bisect::init,
    "_blake2" => hashes::init_blake2,
    "_bz2" => compression::bz2::init,
    "_codecs" => codecs::init,
    "_collections" => collections::init,
    "_contextvars" => context_variables::init,
    "_csv" => csv::init,
    "_decimal_core" => decimal::init,
    "_functools" => functools::init,
    "_hashlib" => hashes::by_name::init,
    "_heapq" => heapq::init,
    "_json" => json::init,
    "_lzma" => compression::lzma::init,
    "_md5" => hashes::init_md5,
    "_multibyte_core" => codecs::multibyte::init,
    "_operator" => operator::init,
    "_pickle" => pickle::init,
    "_random" => random::init,
    "_sha1" => hashes::init_sha1,
    "_sha2" => hashes::init_sha2,
    "_sha3" => hashes::init_sha3,
    "_sre" => sre::init,
    "_string" => string::init,
    "_struct" => structs::init,
    "_suggestions" => suggestions::init,
    "_tokenize" => tokenize::init,
    "_zstd" => compression::zstd::init,
    "array" => array::init,
    "binascii" => binascii::init,
    "cmath" => math::complex::init,
    "itertools" => itertools::init,
    "marshal" => marshal::init,
    "math" => math::init,
    "unicodedata" => unicodedata::init,
    "zlib" => zlib::init,
};
