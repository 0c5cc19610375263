//! Between the compiler's tree and objects of the `ast` module.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock};

use hotloop_compiler::Mode;
use hotloop_compiler::ast::{self as tree, Class, DEPTH_LIMIT, Dynamic, FieldType, Mod, Node, Position, Reflect};
use hotloop_vm::prelude::*;

use super::{POSITION_NAMES, classes};
use crate::to_constant;

static DECLARATIONS: LazyLock<HashMap<&str, &Class>> =
    LazyLock::new(|| tree::classes().map(|class| (class.name, class)).collect());

pub(crate) fn from_tree(tree: Mod) -> PyResult {
    let constants = Code::new(Arc::default(), Str::empty());
    Export { classes: classes()?, constants }.value(&tree.into_dynamic())
}

struct Export {
    classes: Gc<Dict>,
    /// Any code object knows how to make a value of a constant.
    constants: Gc<Code>,
}

impl Export {
    fn value(&self, value: &Dynamic) -> PyResult {
        hotloop_vm::thread::check_stack(" during ast construction")?;
        Ok(match value {
            Dynamic::Absent => Value::NONE,
            Dynamic::Int(number) => (*number).into(),
            Dynamic::Text(text) => Str::intern(text).into(),
            Dynamic::Constant(constant) => self.constants.constant(constant),
            Dynamic::List(items) => items.iter().map(|item| self.value(item)).collect::<PyResult<Gc<List>>>()?.into(),
            Dynamic::Node(node) => self.node(node)?,
        })
    }

    fn node(&self, Node { class, fields, at }: &Node) -> PyResult {
        let (declaration, name) = (DECLARATIONS[class], Str::intern(class));
        if fields.is_empty() && !declaration.located {
            return self.classes.get((name,).into()).map(Value::from);
        }
        let object = Instance::new(Gc::from_value(self.classes.get_str(name).into())?)?;
        for (field, value) in declaration.fields.iter().zip(fields) {
            object.set(Str::intern(field.name()), self.value(value)?)?;
        }
        let mut position = POSITION_NAMES
            .into_iter()
            .zip([at.line, at.column, at.end_line, at.end_column])
            .filter(|_| declaration.located);
        position.try_for_each(|(name, number)| object.set(Str::intern(name), number.into()))?;
        Ok(object.into())
    }
}

pub(crate) fn to_tree(object: Value, mode: Mode) -> PyResult<Mod> {
    let import = Import { classes: classes()? };
    let wanted = match mode {
        Mode::Exec => "Module",
        Mode::Eval => "Expression",
        Mode::Single => "Interactive",
    };
    if !import.is_instance(object, wanted) {
        return Err(type_error!("expected {wanted} node, got {}", object.class().name()));
    }
    Mod::from_dynamic(import.node(object, "mod", 0)?).ok_or_else(|| value_error!("the tree does not fit the grammar"))
}

struct Import {
    classes: Gc<Dict>,
}

fn integer(value: Value) -> PyResult<i32> {
    if value.as_int().is_some() {
        i32::from_value(value)
    } else {
        Err(value_error!("invalid integer value: {}", value.repr()?))
    }
}

impl Import {
    fn is_instance(&self, object: Value, class: &str) -> bool {
        self.classes
            .get_str(Str::intern(class))
            .and_then(Value::downcast)
            .is_some_and(|class| object.class().is_subclass_of(class))
    }

    fn declaration_of(&self, object: Value, kind: &str) -> Option<&'static Class> {
        let mut ancestors =
            object.class().mro_types().filter(|class| self.classes.get_str(class.name()) == Some(class.value()));
        ancestors.find_map(|class| {
            let declaration = *DECLARATIONS.get(&*class.name().to_lossy())?;
            (!declaration.is_abstract && declaration.base.unwrap_or(declaration.name) == kind).then_some(declaration)
        })
    }

    fn node(&self, object: Value, kind: &'static str, depth: usize) -> PyResult<Dynamic> {
        let plain = Some(DECLARATIONS[kind]).filter(|declaration| !declaration.is_abstract);
        let Some(class) = plain.or_else(|| self.declaration_of(object, kind)) else {
            return Err(type_error!("expected some sort of {kind}, but got {}", object.repr()?));
        };
        hotloop_vm::thread::check_stack("")?;
        if depth > DEPTH_LIMIT {
            return Err(error!(
                RECURSION_ERROR,
                "maximum recursion depth exceeded while traversing '{}' node", class.name
            ));
        }
        let at = if class.located { position(object, kind)? } else { Position::default() };
        let fields = class.fields.iter().map(|field| self.field(object, class.name, field.name(), field.of, depth + 1));
        Ok(Dynamic::Node(Box::new(Node { class: class.name, fields: fields.collect::<PyResult<_>>()?, at })))
    }

    fn field(&self, object: Value, class: &str, name: &str, of: FieldType, depth: usize) -> PyResult<Dynamic> {
        let is_absent = |value: Value| value.is_none() && of.name != "constant";
        match object.find_attr(Str::intern(name))? {
            None if of.list => Ok(Dynamic::List(Vec::new())),
            None if of.optional => Ok(Dynamic::Absent),
            None => Err(type_error!("required field \"{name}\" missing from {class}")),
            Some(value) if of.list => {
                let items = value.downcast::<List>().ok_or_else(|| {
                    type_error!("{class} field \"{name}\" must be a list, not a {}", value.type_name())
                })?;
                let item = |item| match is_absent(item) {
                    true if of.optional => Ok(Dynamic::Absent),
                    true => Err(value_error!(
                        "None disallowed in {} list",
                        if of.name == "stmt" { "statement" } else { "expression" }
                    )),
                    false => self.single(item, of.name, depth),
                };
                items.to_tuple().iter().map(item).collect::<PyResult<_>>().map(Dynamic::List)
            }
            Some(value) if is_absent(value) && of.optional => Ok(Dynamic::Absent),
            Some(value) if is_absent(value) && of.name != "int" => {
                Err(value_error!("field '{name}' is required for {class}"))
            }
            Some(value) => self.single(value, of.name, depth),
        }
    }

    fn single(&self, value: Value, kind: &'static str, depth: usize) -> PyResult<Dynamic> {
        match kind {
            "int" => integer(value).map(Dynamic::Int),
            "identifier" | "string" => value
                .exact::<Str>()
                .map(|text| Dynamic::Text(text.to_lossy().into()))
                .ok_or_else(|| type_error!("AST {kind} must be of type str")),
            "constant" => {
                let constant = to_constant(value)?.filter(|_| value.downcast::<Code>().is_none());
                constant
                    .map(Dynamic::Constant)
                    .ok_or_else(|| type_error!("got an invalid type in Constant: {}", value.type_name()))
            }
            _ => self.node(value, kind, depth),
        }
    }
}

fn position(object: Value, kind: &str) -> PyResult<Position> {
    let part = |name: &str, default: Option<u32>| match (object.find_attr(Str::intern(name))?, default) {
        (None | Some(Value::NONE), Some(default)) => Ok(default),
        (None, None) => Err(type_error!("required field \"{name}\" missing from {kind}")),
        (Some(value), _) => integer(value).map(|number| number as u32),
    };
    let (line, column) = (part("lineno", None)?, part("col_offset", None)?);
    Ok(Position {
        line,
        column,
        end_line: part("end_lineno", Some(line))?,
        end_column: part("end_col_offset", Some(column))?,
    })
}
