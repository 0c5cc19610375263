//! The macros that declare nodes, and the untyped view through which the `ast` module reads and builds them.

use super::{Comment, Constant, Name, Position, descend};

/// A class of the `ast` module.
#[derive(Debug)]
pub struct Class {
    pub name: &'static str,
    /// The abstract class above it, if that is not `AST` itself.
    pub base: Option<&'static str>,
    pub fields: &'static [Field],
    /// Whether its nodes have a position.
    pub located: bool,
    pub is_abstract: bool,
}

#[derive(Debug)]
pub struct Field {
    pub(super) rust_name: &'static str,
    pub of: FieldType,
}

impl Field {
    pub fn name(&self) -> &'static str {
        self.rust_name.trim_start_matches("r#")
    }
}

#[derive(Clone, Copy, Debug)]
pub struct FieldType {
    /// The name of a class, or `identifier`, `string`, `int` or `constant`.
    pub name: &'static str,
    /// Whether the value, or each item of a list, may be `None`.
    pub optional: bool,
    pub list: bool,
}

impl FieldType {
    pub const fn one(name: &'static str) -> FieldType {
        FieldType { name, optional: false, list: false }
    }
}

/// The value of any field.
#[derive(Debug)]
pub enum Dynamic {
    Absent,
    Int(i32),
    Text(Name),
    Constant(Constant),
    List(Vec<Dynamic>),
    Node(Box<Node>),
}

#[derive(Debug)]
pub struct Node {
    pub class: &'static str,
    /// In the order of [`Class::fields`].
    pub fields: Vec<Dynamic>,
    pub at: Position,
}

impl Dynamic {
    pub(super) fn node(class: &'static str, fields: Vec<Dynamic>, at: Position) -> Dynamic {
        Dynamic::Node(Box::new(Node { class, fields, at }))
    }

    pub(super) fn into_node(self) -> Option<Node> {
        match self {
            Dynamic::Node(node) => Some(*node),
            _ => None,
        }
    }
}

pub trait Reflect: Sized {
    const TYPE: FieldType;

    fn into_dynamic(self) -> Dynamic;

    /// Fails unless the value fits [`Self::TYPE`].
    fn from_dynamic(value: Dynamic) -> Option<Self>;
}

macro_rules! leaf {
    ($type:ty, $name:literal, $variant:ident, $value:ident => $outward:expr, $inward:expr) => {
        impl Reflect for $type {
            const TYPE: FieldType = FieldType::one($name);

            fn into_dynamic(self) -> Dynamic {
                let $value = self;
                Dynamic::$variant($outward)
            }

            fn from_dynamic(value: Dynamic) -> Option<Self> {
                let Dynamic::$variant($value) = value else { return None };
                Some($inward)
            }
        }
    };
}

leaf!(i32, "int", Int, value => value, value);
leaf!(Name, "identifier", Text, value => value, value);
leaf!(Comment, "string", Text, value => value.into(), (*value).into());
leaf!(Constant, "constant", Constant, value => value, value);

impl<T: Reflect> Reflect for Box<T> {
    const TYPE: FieldType = T::TYPE;

    fn into_dynamic(self) -> Dynamic {
        descend(|| T::into_dynamic(*self))
    }

    fn from_dynamic(value: Dynamic) -> Option<Self> {
        descend(|| T::from_dynamic(value).map(Box::new))
    }
}

impl<T: Reflect> Reflect for Option<T> {
    const TYPE: FieldType = FieldType { optional: true, ..T::TYPE };

    fn into_dynamic(self) -> Dynamic {
        self.map_or(Dynamic::Absent, T::into_dynamic)
    }

    fn from_dynamic(value: Dynamic) -> Option<Self> {
        if matches!(value, Dynamic::Absent) { Some(None) } else { T::from_dynamic(value).map(Some) }
    }
}

impl<T: Reflect> Reflect for Vec<T> {
    const TYPE: FieldType = FieldType { list: true, ..T::TYPE };

    fn into_dynamic(self) -> Dynamic {
        descend(|| Dynamic::List(self.into_iter().map(T::into_dynamic).collect()))
    }

    fn from_dynamic(value: Dynamic) -> Option<Self> {
        let Dynamic::List(items) = value else { return None };
        descend(|| items.into_iter().map(T::from_dynamic).collect())
    }
}

/// Declares a choice among kinds of node. With a name in parentheses, the kind is paired with a position.
macro_rules! sum {
    ($python:literal $name:ident($kind:ident) $variants:tt) => {
        sum!(@kinds $python $name $kind true $variants);

        #[derive(Clone, Debug)]
        pub struct $name {
            pub kind: $kind,
            pub at: Position,
        }

        impl Reflect for $name {
            const TYPE: FieldType = FieldType::one($python);

            fn into_dynamic(self) -> Dynamic {
                self.kind.into_node(self.at)
            }

            fn from_dynamic(value: Dynamic) -> Option<Self> {
                let node = value.into_node()?;
                Some($name { at: node.at, kind: $kind::from_node(node)? })
            }
        }
    };
    ($python:literal $name:ident $variants:tt) => {
        sum!(@kinds $python $name $name false $variants);

        impl Reflect for $name {
            const TYPE: FieldType = FieldType::one($python);

            fn into_dynamic(self) -> Dynamic {
                self.into_node(Position::default())
            }

            fn from_dynamic(value: Dynamic) -> Option<Self> {
                $name::from_node(value.into_node()?)
            }
        }
    };
    (@kinds $python:literal $name:ident $kind:ident $located:literal {
        $($variant:ident { $($field:ident: $type:ty),* })*
    }) => {
        #[derive(Clone, Debug)]
        pub enum $kind { $($variant { $($field: $type),* }),* }

        impl $name {
            const CLASSES: &[Class] = &[
                Class { name: $python, base: None, fields: &[], located: $located, is_abstract: true },
                $(Class {
                    name: stringify!($variant),
                    base: Some($python),
                    fields: &[$(Field { rust_name: stringify!($field), of: <$type>::TYPE }),*],
                    located: $located,
                    is_abstract: false,
                }),*
            ];
        }

        impl $kind {
            pub fn class_name(&self) -> &'static str {
                match self { $($kind::$variant { .. } => stringify!($variant)),* }
            }

            fn into_node(self, at: Position) -> Dynamic {
                match self {
                    $($kind::$variant { $($field),* } => {
                        Dynamic::node(stringify!($variant), vec![$($field.into_dynamic()),*], at)
                    })*
                }
            }

            fn from_node(node: Node) -> Option<Self> {
                let mut fields = node.fields.into_iter();
                match node.class {
                    $(stringify!($variant) => {
                        Some($kind::$variant { $($field: Reflect::from_dynamic(fields.next()?)?),* })
                    })*
                    _ => None,
                }
            }
        }

        impl Walk for $kind {
            fn walk<'a, V: Visitor<'a>>(&'a self, visitor: &mut V) -> Result<(), V::Stop> {
                match self {
                    $($kind::$variant { $($field),* } => { $($field.walk(visitor)?;)* })*
                }
                Ok(())
            }
        }
    };
}

/// Declares a choice among nodes that have no fields.
macro_rules! choices {
    ($python:literal $name:ident { $($variant:ident),* }) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum $name { $($variant),* }

        impl $name {
            const CLASSES: &[Class] = &[
                Class { name: $python, base: None, fields: &[], located: false, is_abstract: true },
                $(Class {
                    name: stringify!($variant), base: Some($python), fields: &[], located: false, is_abstract: false,
                }),*
            ];
        }

        impl Reflect for $name {
            const TYPE: FieldType = FieldType::one($python);

            fn into_dynamic(self) -> Dynamic {
                Dynamic::node(Self::CLASSES[self as usize + 1].name, Vec::new(), Position::default())
            }

            fn from_dynamic(value: Dynamic) -> Option<Self> {
                match value.into_node()?.class {
                    $(stringify!($variant) => Some($name::$variant),)*
                    _ => None,
                }
            }
        }

        impl Walk for $name {}
    };
}

/// Declares a node of one kind, followed by the name of its position if it has one.
macro_rules! product {
    ($python:literal $name:ident { $($field:ident: $type:ty),* } $($at:ident)?) => {
        #[derive(Clone, Debug)]
        pub struct $name {
            $(pub $field: $type,)*
            $(pub $at: Position,)?
        }

        impl $name {
            const CLASSES: &[Class] = &[Class {
                name: $python,
                base: None,
                fields: &[$(Field { rust_name: stringify!($field), of: <$type>::TYPE }),*],
                located: !stringify!($($at)?).is_empty(),
                is_abstract: false,
            }];
        }

        impl Reflect for $name {
            const TYPE: FieldType = FieldType::one($python);

            fn into_dynamic(self) -> Dynamic {
                let at = [$(self.$at,)? Position::default()][0];
                Dynamic::node($python, vec![$(self.$field.into_dynamic()),*], at)
            }

            fn from_dynamic(value: Dynamic) -> Option<Self> {
                let node = value.into_node()?;
                let mut fields = node.fields.into_iter();
                Some($name { $($field: Reflect::from_dynamic(fields.next()?)?,)* $($at: node.at,)? })
            }
        }

        impl Walk for $name {
            fn walk<'a, V: Visitor<'a>>(&'a self, visitor: &mut V) -> Result<(), V::Stop> {
                $(self.$field.walk(visitor)?;)*
                Ok(())
            }
        }
    };
}

pub(super) use {choices, product, sum};
