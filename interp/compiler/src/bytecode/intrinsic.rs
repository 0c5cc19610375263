//! Rare operations, each a function from its arguments to one result.

use super::operand::operand_enum;

operand_enum!(Intrinsic {
    /// `() -> builtins.__build_class__`
    LoadBuildClass,
});
