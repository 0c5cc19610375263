//! hotloop's values, objects, frames and interpreter.
