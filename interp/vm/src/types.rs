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
    OBJECT = "object" as INSTANCE, subclassable(), natives(ObjectAccess::NATIVES),
        doc("The base of all classes. An instance of it has no attributes of its own.");
    TYPE = "type" as TYPE, subclassable(), weakly_referable(), natives(TypeAccess::NATIVES),
        doc("type(object) is the class of an object. type(name, bases, dict, **kwds) makes a new class.");
    INTERNAL = "internal";
    NONE = "NoneType",
        doc("The type of None.");
    NOT_IMPLEMENTED = "NotImplementedType";
    ELLIPSIS = "ellipsis";
    INT = "int" as INT, subclassable(), matches_self(),
        doc("int(x=0) or int(text, base=10)\n\nA whole number of any size. Converting a float truncates it towards zero.");
    BOOL = "bool", base(&INT), matches_self(),
        doc("True or False, by the truth of the argument. It is a subclass of int.");
    FLOAT = "float" as FLOAT, subclassable(), matches_self(),
        doc("A floating-point number of double precision, from a number or a string.");
    COMPLEX = "complex" as COMPLEX, subclassable(),
        doc("complex(real=0, imag=0) or complex(text)\n\nA pair of floats as a complex number.");
    STR = "str" as STR, subclassable(), matches_self(), concatenates(),
        doc("str(object='') or str(buffer, encoding, errors)\n\nAn immutable sequence of Unicode code points.");
    BYTES = "bytes" as BYTES, subclassable(), matches_self(), concatenates(),
        doc("bytes(iterable_of_ints), bytes(text, encoding) or bytes(count)\n\nAn immutable sequence of bytes.");
    BYTEARRAY = "bytearray" as BYTEARRAY, subclassable(), matches_self(), concatenates(), unhashable(),
        doc("bytearray(iterable_of_ints), bytearray(text, encoding) or bytearray(count)\n\nA mutable sequence of bytes.");
    TUPLE = "tuple" as TUPLE, subclassable(), matches_self(), concatenates(), sequence(),
        doc("An immutable sequence of the items of an iterable.");
    LIST = "list" as LIST, subclassable(), matches_self(), concatenates(), sequence(), unhashable(),
        doc("A mutable sequence of the items of an iterable.");
    DICT = "dict" as DICT, subclassable(), matches_self(), mapping(), unhashable(),
        doc("dict(mapping_or_pairs, **items)\n\nA mapping from hashable keys to values, in order of insertion.");
    SET = "set" as SET, subclassable(), weakly_referable(), matches_self(), unhashable(),
        doc("A mutable collection of distinct, hashable members.");
    FROZENSET = "frozenset" as SET, subclassable(), weakly_referable(), matches_self(),
        doc("An immutable collection of distinct, hashable members.");
    RANGE = "range" as RANGE, sequence(),
        doc("range(stop) or range(start, stop, step=1)\n\nThe integers from start up to, but not including, stop.");
    SLICE = "slice" as SLICE,
        doc("slice(stop) or slice(start, stop, step=None)\n\nWhat a subscript such as a[1:9:2] passes.");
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
pub static CLASSMETHOD: BuiltinType = BuiltinType::new("classmethod")
    .doc("Makes a function into a method that receives the class in place of an instance.")
    .subclassable()
    .with_dict();
pub static STATICMETHOD: BuiltinType = BuiltinType::new("staticmethod")
    .doc("Makes a function into a method that receives no instance.")
    .subclassable()
    .with_dict();
pub static SUPER: BuiltinType = BuiltinType::new("super").doc("super() or super(type, object)\n\nLooks attributes up in the classes that follow a type in the method resolution order.").subclassable();
pub static SEQUENCE_ITERATOR: BuiltinType = BuiltinType::new("iterator").natives(crate::ops::SequenceIterator::NATIVES);
