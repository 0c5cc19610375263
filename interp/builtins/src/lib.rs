//! Python's built-in functions and the methods of its built-in data types.
//!
//! The layouts of the core types are in `hotloop-vm`; this crate gives them their behaviour, in safe Rust.

#![forbid(unsafe_code)]

pub mod buffer;
pub mod bytes;
pub mod codecs;
pub mod complex;
pub mod dict;
pub mod element;
pub mod float;
pub mod functions;
pub mod int;
pub mod iterators;
pub mod list;
pub mod memoryview;
pub mod protocol;
pub mod range;
pub mod sequence;
pub mod set;
mod slice;
pub mod strings;
mod tuple;

use hotloop_model::GenericAlias;
use hotloop_vm::Gc;
use hotloop_vm::Module;
use hotloop_vm::types::*;
use iterators::adapters::{ENUMERATE, FILTER, MAP, ZIP};

/// Gives the data types their methods, and adds them and the functions to the `builtins` module.
pub fn install(builtins: Gc<Module>) {
    int::install();
    float::install();
    complex::install();
    strings::install();
    bytes::install();
    tuple::install();
    list::install();
    dict::install();
    set::install();
    range::install();
    slice::install();
    for generic in [&TUPLE, &LIST, &DICT, &SET, &FROZENSET, &ENUMERATE] {
        generic.extend(GenericAlias::CLASS_GETITEM);
    }
    let data = [
        &BOOL, &INT, &FLOAT, &COMPLEX, &STR, &BYTES, &BYTEARRAY, &TUPLE, &LIST, &DICT, &SET, &FROZENSET, &RANGE, &SLICE,
    ];
    let others = [&memoryview::MEMORYVIEW, &ENUMERATE, &FILTER, &MAP, &ZIP, &iterators::indexed::REVERSED];
    data.into_iter().chain(others).for_each(|class| builtins.add_type(class));
    functions::add_to(builtins);
}
