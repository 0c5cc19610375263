//! The native halves of the library's `xml` package: `pyexpat`, which hands the parser's events to a program, and
//! `_elementtree`, which makes a tree of them.

mod expat;
mod input;
mod tree;

use hotloop_model::NativeModule;
use hotloop_vm::prelude::*;

pub static MODULES: &[NativeModule] =
    &[NativeModule { name: "_elementtree", init: tree::init }, NativeModule { name: "pyexpat", init: expat::init }];

/// The version of Expat whose interface and behaviour the parser has. Programs look at it to know its defences.
const EXPAT_VERSION: (u32, u32, u32) = (2, 7, 2);

fn assigned(value: Option<Value>) -> PyResult {
    value.ok_or_else(|| error!(ATTRIBUTE_ERROR, "cannot delete attribute"))
}

fn refuse_pickling(object: Value) -> PyResult {
    Err(type_error!("cannot pickle '{}' object", object.type_name()))
}
