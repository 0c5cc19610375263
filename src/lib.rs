//! Runs Python 3.14 inside a Rust program, with hotloop's JIT.
//!
//! ```
//! use hotloop::{Runtime, Value};
//!
//! let python = Runtime::new()?;
//! python.register("double", |arguments| Ok(Value::from(2 * i64::try_from(&arguments[0])?)));
//! python.run("def total(n): return sum(double(i) for i in range(n))")?;
//! assert_eq!(python.call("total", &[10.into()])?, Value::Int(90));
//! # Ok::<(), hotloop::Error>(())
//! ```
//!
//! Nothing here exposes the collected heap. A [`Value`] is an ordinary Rust value, copied on its way in and out, and an
//! [`Object`] keeps its Python object alive until it is dropped. All of them may be sent between threads; calls from
//! several threads take turns, as Python's own threads do.

#![warn(missing_docs)]

mod embedding;
mod native_modules;

pub use embedding::{Error, Object, Runtime, Value};
/// What the JIT has done so far. `--jit-stats` prints the same figures.
pub use hotloop_jit::Statistics;
