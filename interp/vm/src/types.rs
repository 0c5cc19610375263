//! The types that the interpreter itself knows. Their methods are added from outside, with
//! [`BuiltinType::extend`].

use crate::gc::CoreLayout;
use crate::ops::attribute::{ModuleAccess, ObjectAccess, TypeAccess};
use crate::{BuiltinType, ShapeId};

/// The shapes of exact instances of the core types, which are constants.
pub struct CoreShape;

macro_rules! core_types {
    ($($name:ident = $python_name:literal $(as $layout:ident)? $(, $option:ident($($argument:expr)?))*;)*) => {
        #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
        enum Number { Unassigned, $($name,)* Count }

        impl CoreShape {
            $(pub const $name: ShapeId = ShapeId(Number::$name as u32);)*
            pub(crate) const COUNT: u32 = Number::Count as u32 + Number::Unassigned as u32;
        }

        impl ShapeId {
            /// The layout that every object of this shape has, if the shape alone settles it.
            pub fn core_layout(self) -> Option<u16> {
                match self {
                    $($(CoreShape::$name => Some(CoreLayout::$layout),)?)*
                    _ => None,
                }
            }
        }

        $(pub static $name: BuiltinType = BuiltinType::new($python_name).core(CoreShape::$name)$(.$option($($argument)?))*;)*

        pub(crate) fn initialize() {
            $($name.get();)*
        }
    };
}

core_types! {
    OBJECT = "object" as INSTANCE, subclassable(), natives(ObjectAccess::NATIVES);
    TYPE = "type" as TYPE, subclassable(), weakly_referable(), natives(TypeAccess::NATIVES);
    INTERNAL = "internal";
    NONE = "NoneType";
    NOT_IMPLEMENTED = "NotImplementedType";
    ELLIPSIS = "ellipsis";
    INT = "int" as INT, subclassable(), matches_self();
    BOOL = "bool", base(&INT), matches_self();
    FLOAT = "float" as FLOAT, subclassable(), matches_self();
    COMPLEX = "complex" as COMPLEX, subclassable();
    STR = "str" as STR, subclassable(), matches_self(), concatenates();
    BYTES = "bytes" as BYTES, subclassable(), matches_self(), concatenates();
    BYTEARRAY = "bytearray" as BYTEARRAY, subclassable(), matches_self(), concatenates(), unhashable();
    TUPLE = "tuple" as TUPLE, subclassable(), matches_self(), concatenates(), sequence();
    LIST = "list" as LIST, subclassable(), matches_self(), concatenates(), sequence(), unhashable();
    DICT = "dict" as DICT, subclassable(), matches_self(), mapping(), unhashable();
    SET = "set" as SET, subclassable(), weakly_referable(), matches_self(), unhashable();
    FROZENSET = "frozenset" as SET, subclassable(), weakly_referable(), matches_self();
    RANGE = "range" as RANGE, sequence();
    SLICE = "slice" as SLICE;
    CELL = "cell" as CELL, unhashable();
    FUNCTION = "function" as FUNCTION, with_dict(), weakly_referable();
    METHOD = "method" as METHOD, weakly_referable();
    BUILTIN_FUNCTION = "builtin_function_or_method" as NATIVE_FUNCTION, weakly_referable();
    METHOD_DESCRIPTOR = "method_descriptor" as NATIVE_FUNCTION;
    WRAPPER_DESCRIPTOR = "wrapper_descriptor" as NATIVE_FUNCTION;
    METHOD_WRAPPER = "method-wrapper" as NATIVE_FUNCTION;
    CLASSMETHOD_DESCRIPTOR = "classmethod_descriptor" as NATIVE_FUNCTION;
    GENERATOR = "generator" as GENERATOR, weakly_referable();
    COROUTINE = "coroutine" as GENERATOR, weakly_referable();
    ASYNC_GENERATOR = "async_generator" as GENERATOR, weakly_referable();
    GETSET_DESCRIPTOR = "getset_descriptor";
}

pub static MODULE: BuiltinType =
    BuiltinType::new("module").subclassable().with_dict().weakly_referable().natives(ModuleAccess::NATIVES);
pub static CODE: BuiltinType = BuiltinType::new("code").weakly_referable();
pub static FRAME: BuiltinType = BuiltinType::new("frame");
pub static TRACEBACK: BuiltinType = BuiltinType::new("traceback");
pub static MEMBER_DESCRIPTOR: BuiltinType = BuiltinType::new("member_descriptor");
pub static PROPERTY: BuiltinType = BuiltinType::new("property").subclassable();
pub static CLASSMETHOD: BuiltinType = BuiltinType::new("classmethod").subclassable().with_dict();
pub static STATICMETHOD: BuiltinType = BuiltinType::new("staticmethod").subclassable().with_dict();
pub static SUPER: BuiltinType = BuiltinType::new("super").subclassable();
pub static SEQUENCE_ITERATOR: BuiltinType = BuiltinType::new("iterator").natives(crate::ops::SequenceIterator::NATIVES);
