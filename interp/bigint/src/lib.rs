//! The arithmetic of big integers, free of objects and the heap. Signs are the caller's business.

pub mod limbs;
