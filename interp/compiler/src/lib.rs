//! Compiles Python 3.14 source to hotloop's register bytecode.

pub mod bytecode;
