//! The register bytecode: what the compiler produces, the interpreter runs and the JIT records.

mod constant;
mod encoding;
mod flow;
mod instruction;
mod intrinsic;
mod liveness;
mod operand;
mod print;
mod unit;
mod verify;

pub use encoding::FORMAT_VERSION;
pub(crate) use flow::for_each_reachable;
pub use instruction::*;
pub use intrinsic::*;
pub use liveness::*;
pub use operand::*;
pub use unit::*;
