//! The register bytecode: what the compiler produces, the interpreter runs and the JIT records.

mod instruction;
mod intrinsic;
mod liveness;
mod operand;
mod unit;

pub use instruction::*;
pub use intrinsic::*;
pub use liveness::*;
pub use operand::*;
pub use unit::*;
