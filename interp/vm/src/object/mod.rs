//! How the core objects are laid out, and the operations on them that run no Python code of their own.
//!
//! Fields are public where compiled code needs their offsets.

mod binding;
mod builtin_type;
mod byte_array;
mod bytes;
mod class;
mod code;
mod descriptor;
mod dict;
mod dict_table;
mod exception;
mod function;
mod generator;
mod instance;
mod int;
mod list;
mod module;
pub(crate) mod native_function;
mod scalar;
mod set;
pub(crate) mod shape;
mod special;
mod str;
mod tuple;

pub use binding::Binding;
pub use builtin_type::BuiltinType;
pub use byte_array::ByteArray;
pub use bytes::Bytes;
pub use class::{Type, TypeFlags};
pub use code::{Code, LoadedCode};
pub use descriptor::{ClassMethod, GetSet, Member, Property, StaticMethod, Super};
pub use dict::{Dict, DictEntry, dict_offsets};
pub use exception::{Exception, Traceback};
pub use function::{ClosureCell, Environment, Function, FunctionDetails, Method};
pub use generator::{Generator, GeneratorState, Resumed};
pub use instance::Instance;
pub use int::{Int, IntView};
pub use list::{List, ListItems, ListStorage};
pub use module::Module;
pub use native_function::NativeFunction;
pub use scalar::{Complex, Float, Range, Slice, SliceIndices};
pub use set::Set;
pub use shape::{Shape, ShapeId};
pub use special::Special;
pub use str::{InternedSlot, Str, Text, TextBuf};
pub use tuple::Tuple;

use crate::gc::{Generation, Tracer};

/// Once marking is over, takes what has died out of the weak tables.
pub(crate) fn forget_dead(tracer: &Tracer<'_>) {
    shape::forget_dead(tracer);
    if tracer.generation() == Generation::All {
        descriptor::forget_dead_member_keys(tracer);
        str::forget_dead_names(tracer);
        class::clear_lookup_cache();
        crate::interpreter::clear_shared_plans();
    }
}
