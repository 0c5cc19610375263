//! Floating-point algorithms whose results must equal CPython's to the last bit.

pub mod bits;
pub mod complex;
pub mod elementary;
pub mod real;
pub mod summation;

/// Why a function has no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MathError {
    Domain,
    Range,
}
