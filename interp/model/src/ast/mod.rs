//! The classes of the `ast` module, made from the compiler's own declaration of its tree.

mod convert;

pub(crate) use convert::{from_tree, to_tree};
use hotloop_compiler::ast::{self as tree, FieldType};
use hotloop_vm::gc::Root;
use hotloop_vm::prelude::*;

use crate::evaluate::flags;
use crate::support::{joined, strings, with_repr_guard};
use crate::{GenericAlias, INSTANCE_DICT, new_class};

pub static AST: BuiltinType = BuiltinType::new("ast.AST")
    .subclassable()
    .with_dict()
    .without_payload()
    .mutable()
    .natives(NodeMethods::NATIVES)
    .setup(|class| {
        AST.extend(INSTANCE_DICT);
        ["_fields", "_attributes", "__match_args__"]
            .into_iter()
            .for_each(|name| class.dict.set_str(name, Tuple::empty()));
    });

const POSITION_NAMES: [&str; 4] = ["lineno", "col_offset", "end_lineno", "end_col_offset"];

/// The classes by name, and under its name in a tuple the one instance of each class that is a mere choice.
static CLASSES: Root = Root::new();

fn classes() -> PyResult<Gc<Dict>> {
    if let Some(known) = CLASSES.get().and_then(Value::downcast) {
        return Ok(known);
    }
    let all = Dict::new();
    for class in tree::classes() {
        let base = class.base.and_then(|base| all.get_str(Str::intern(base))).unwrap_or_else(|| (&AST).into());
        let made = new_class(&format!("ast.{}", class.name), &[base], namespace_of(class))?;
        all.set_str(class.name, made);
        if class.fields.is_empty() && !class.located && !class.is_abstract {
            all.set((class.name,).into(), Instance::new(made)?.into())?;
        }
    }
    for class in tree::classes().filter(|class| !class.is_abstract) {
        let field_types = Dict::new();
        class
            .fields
            .iter()
            .try_for_each(|field| annotation(all, field.of).map(|of| field_types.set_str(field.name(), of)))?;
        let made = Value::from(all.get_str(Str::intern(class.name)));
        [intern!("_field_types"), intern!("__annotations__")]
            .into_iter()
            .try_for_each(|name| made.set_attr(name, field_types.into()))?;
    }
    CLASSES.set(all);
    Ok(all)
}

fn namespace_of(class: &tree::Class) -> Gc<Dict> {
    let (namespace, names) = (Dict::new(), strings(class.fields.iter().map(tree::Field::name)));
    namespace.set_str("_fields", names);
    namespace.set_str("__match_args__", names);
    let optional = class.fields.iter().filter(|field| field.of.optional && !field.of.list);
    optional.for_each(|field| namespace.set_str(field.name(), Value::NONE));
    if class.base.is_none() {
        namespace.set_str("_attributes", strings(POSITION_NAMES.into_iter().filter(|_| class.located)));
        if class.located && !matches!(class.name, "pattern" | "type_param") {
            POSITION_NAMES[2..].iter().for_each(|name| namespace.set_str(name, Value::NONE));
        }
    }
    namespace
}

fn annotation(classes: Gc<Dict>, of: FieldType) -> PyResult {
    let single = match of.name {
        "identifier" | "string" => (&types::STR).into(),
        "int" => (&types::INT).into(),
        name => classes.get_str(Str::intern(name)).unwrap_or_else(|| (&types::OBJECT).into()),
    };
    let item = if of.optional { single.binary(BinaryOp::Or, Value::NONE)? } else { single };
    Ok(if of.list { GenericAlias::new((&types::LIST).into(), item).into() } else { item })
}

/// Fills in the module `_ast`.
pub fn init(module: Gc<Module>) -> PyResult<()> {
    module.add_type(&AST);
    module.add("PyCF_ONLY_AST", flags::ONLY_AST);
    module.add("PyCF_OPTIMIZED_AST", flags::OPTIMIZED_AST);
    module.add("PyCF_TYPE_COMMENTS", flags::TYPE_COMMENTS);
    module.add("PyCF_ALLOW_TOP_LEVEL_AWAIT", flags::ALLOW_TOP_LEVEL_AWAIT);
    classes()?
        .iter()
        .filter(|(name, _)| name.downcast::<Str>().is_some())
        .try_for_each(|(name, class)| module.dict.set(name, class))
}

fn listed(node: Value, name: Gc<Str>) -> PyResult<Gc<Tuple>> {
    node.class().value().get_attr(name)?.to_tuple()
}

fn deprecate(message: String) -> PyResult<()> {
    error::warn(&exceptions::DEPRECATION_WARNING, message)
}

fn fill_in_default(node: Value, name: Value) -> PyResult<()> {
    let Some(field_types) = node.class().value().find_attr(intern!("_field_types"))? else { return Ok(()) };
    let (class, shown, error) = (node.type_name(), name.repr()?, "This will become an error in Python 3.15.");
    let default = match field_types.find_item(name)? {
        None => return deprecate(format!("Field {shown} is missing from {class}._field_types. {error}")),
        Some(optional) if optional.is_a(&crate::UNION) => return Ok(()),
        Some(list) if list.downcast::<GenericAlias>().is_some() => List::new().into(),
        Some(other) if Some(other) == classes()?.get_str(intern!("expr_context")) => {
            classes()?.get(("Load",).into())?.into()
        }
        Some(_) => {
            return deprecate(format!("{class}.__init__ missing 1 required positional argument: {shown}. {error}"));
        }
    };
    node.set_attr(Gc::from_value(name)?, default)
}

/// Shows `depth` levels of a tree, and only the ends of a long list.
fn outline(value: Value, depth: usize) -> PyResult<String> {
    if let Some(items) = value.downcast::<List>().filter(|items| !items.is_empty()) {
        let ends = [0, items.len() - 1].into_iter().take(items.len().min(2)).filter_map(|index| items.get(index));
        let ends = ends.map(|item| if item.is_a(&AST) { outline(item, depth) } else { Ok(item.repr()?.to_string()) });
        return Ok(format!("[{}]", joined(ends, if items.len() > 2 { ", ..., " } else { ", " })?));
    }
    if !value.is_a(&AST) {
        return Ok(value.repr()?.to_string());
    }
    let field =
        |name: Value| Ok(format!("{}={}", name.str()?, outline(value.get_attr(Gc::from_value(name)?)?, depth - 1)?));
    let fields = || with_repr_guard(value, || joined(listed(value, intern!("_fields"))?.iter().map(field), ", "));
    Ok(format!(
        "{}({})",
        value.class().name(),
        (depth > 0).then(fields).transpose()?.flatten().as_deref().unwrap_or("...")
    ))
}

struct NodeMethods;

#[natives]
impl NodeMethods {
    fn __init__(this: Value, args: Args) -> PyResult<()> {
        let (fields, class) = (listed(this, intern!("_fields"))?, this.class().name());
        if args.positional().len() > fields.len() {
            let (count, s) = (fields.len(), if fields.len() == 1 { "" } else { "s" });
            return Err(type_error!(
                "{class} constructor takes {}{count} positional argument{s}",
                if count == 0 { "" } else { "at most " }
            ));
        }
        let (given, remaining) = fields.items().split_at(args.positional().len());
        given
            .iter()
            .zip(args.positional())
            .try_for_each(|(&name, &value)| this.set_attr(Gc::from_value(name)?, value))?;
        let is_among = |name: Gc<Str>, names: &[Value]| {
            names.iter().any(|known| known.downcast().is_some_and(|known| name.equals(known)))
        };
        for (name, value) in args.keywords() {
            if is_among(name, given) {
                return Err(type_error!("{class} got multiple values for argument '{name}'"));
            }
            if !is_among(name, remaining) && !is_among(name, listed(this, intern!("_attributes"))?.items()) {
                deprecate(format!(
                    "{class}.__init__ got an unexpected keyword argument '{name}'. Support for arbitrary keyword arguments \
                     is deprecated and will be removed in Python 3.15."
                ))?;
            }
            this.set_attr(name, value)?;
        }
        let omitted = remaining.iter().filter(|&&field| !args.keywords().any(|(name, _)| is_among(name, &[field])));
        omitted.copied().try_for_each(|name| fill_in_default(this, name))
    }

    fn __repr__(this: Value) -> PyResult<String> {
        outline(this, 3)
    }

    /// Placeholders for the fields keep the constructor from warning; the state then replaces them.
    fn __reduce__(this: Value) -> PyResult {
        let fields = listed(this, intern!("_fields"))?.iter().filter_map(Value::downcast::<Str>);
        let present = fields.take_while(|name| this.own_attribute(name.interned()).is_some()).count();
        Ok((this.class(), Tuple::from_fn(present, |_| Value::NONE), this.own_dict()).into())
    }

    /// Return a copy of the node with new values for the specified fields.
    fn __replace__(this: Value, changes: Keywords) -> PyResult {
        let (values, changes, class) = (Dict::new(), changes.to_dict()?, this.class().name());
        for name in listed(this, intern!("_fields"))?.iter().chain(listed(this, intern!("_attributes"))?.iter()) {
            let current = this.own_attribute(Gc::<Str>::from_value(name)?.interned());
            changes.remove(name)?.or(current).map_or(Ok(()), |value| values.set(name, value))?;
        }
        match changes.iter().next() {
            Some((name, _)) => {
                Err(type_error!("{class}.__replace__ got an unexpected keyword argument {}.", name.repr()?))
            }
            None => this.class().value().call_unpacked(&[], Some(values)),
        }
    }
}
