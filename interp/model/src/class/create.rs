//! `type.__new__`

use hotloop_vm::interpreter::FrameRef;
use hotloop_vm::native::NativeDef;
use hotloop_vm::ops::attribute::find_super_attr;
use hotloop_vm::prelude::*;

use super::hierarchy;
use crate::{INSTANCE_DICT, MappingProxy, exception, getters, weakref};

const WEAK_REFERENCE_LIST: &[NativeDef] =
    getters!(Value, |this| { __weakref__: weakref::references_to(this).first().copied() });

/// `type(name, bases, namespace)`, where the name includes the module.
pub fn new_class(dotted_name: &str, bases: &[Value], namespace: Gc<Dict>) -> PyResult<Gc<Type>> {
    let (module, name) = dotted_name.rsplit_once('.').unwrap_or(("builtins", dotted_name));
    namespace.set_str("__module__", Str::intern(module));
    create(types::TYPE.get(), Str::intern(name), Tuple::new(bases), namespace, Args::new(&[], None))
}

/// An exception class that Python code can change, as it can one of its own.
pub fn new_exception_class(dotted_name: &str, bases: &[Value]) -> PyResult<Gc<Type>> {
    new_class(dotted_name, bases, Dict::new())
}

pub(super) fn from_arguments(metaclass: Gc<Type>, args: Args) -> PyResult {
    let &[name, bases, namespace] = args.positional() else {
        return Err(match args.positional().len() {
            _ if metaclass == types::TYPE.get() => type_error!("type() takes 1 or 3 arguments"),
            count => type_error!("type.__new__() takes exactly 3 arguments ({count} given)"),
        });
    };
    let wrong = |index, wanted, got: Value| {
        type_error!("type.__new__() argument {index} must be {wanted}, not {}", got.type_name())
    };
    let name = name.downcast().ok_or_else(|| wrong(1, "str", name))?;
    let bases: Gc<Tuple> = bases.downcast().ok_or_else(|| wrong(2, "tuple", bases))?;
    let namespace = namespace.downcast().ok_or_else(|| wrong(3, "dict", namespace))?;
    for base in bases.iter().filter(|base| base.downcast::<Type>().is_none()) {
        if base.find_attr(intern!("__mro_entries__"))?.is_some() {
            return Err(type_error!("type() doesn't support MRO entry resolution; use types.new_class()"));
        }
    }
    let winner = hierarchy::most_derived_metaclass(metaclass, bases)?;
    if winner != metaclass && !winner.inherits(Special::New, &types::TYPE) {
        return args.with_receiver(winner.into(), |args| winner.value().get_attr(intern!("__new__"))?.call_with(args));
    }
    create(winner, name, bases, namespace, args.after(3)).map(Value::from)
}

fn check_encodable(text: Gc<Str>) -> PyResult<()> {
    if text.to_utf8().is_none() { text.value().call_method(intern!("encode"), &[]).map(drop) } else { Ok(()) }
}

pub(super) fn check_name(name: Gc<Str>) -> PyResult<Gc<Str>> {
    check_encodable(name)?;
    if name.to_lossy().contains('\0') {
        Err(value_error!("type name must not contain null characters"))
    } else {
        Ok(name)
    }
}

fn create(
    metaclass: Gc<Type>,
    name: Gc<Str>,
    bases: Gc<Tuple>,
    namespace: Gc<Dict>,
    keywords: Args,
) -> PyResult<Gc<Type>> {
    let bases = if bases.is_empty() { Tuple::new(&[types::OBJECT.get().into()]) } else { bases };
    let (base, dict) = (hierarchy::best_base(bases)?, class_dict(namespace, name)?);
    let take = |key: Gc<Str>| dict.remove(key.into());
    let (qualified_name, class_cell, dict_cell) =
        (take(intern!("__qualname__"))?, take(intern!("__classcell__"))?, take(intern!("__classdictcell__"))?);
    let (flags, members) = layout(dict, check_name(name)?, base, bases)?;
    let class = Type::new(metaclass, name, base, dict, flags.with(TypeFlags::SUBCLASSABLE));
    if let Some(given) = qualified_name {
        class.qualified_name.set(
            given
                .downcast()
                .ok_or_else(|| type_error!("type __qualname__ must be a str, not {}", given.type_name()))?,
        );
    }
    for member in members.iter().filter_map(|name| name.downcast()) {
        dict.set(Value::from(member), Member::new(member, class).into())?;
    }
    add_standard_entries(class, base)?;
    let attribute_count = dict
        .get_str(intern!("__static_attributes__"))
        .and_then(Value::downcast::<Tuple>)
        .map_or(0, |names| names.len());
    if attribute_count + members.len() > 0 {
        class.expect_slots(expected_attributes(class, bases) + members.len());
    }
    fill_cell(class_cell, "__classcell__", class.into())?;
    fill_cell(dict_cell, "__classdictcell__", MappingProxy::of_class(class).into())?;
    class.set_bases(bases);
    hierarchy::update_mro(class)?;
    inherit_collection_kind(class);
    announce_names(class)?;
    if let Some(hook) = find_super_attr(class, class.into(), class, intern!("__init_subclass__"))? {
        hook.call_with(keywords)?;
    }
    Ok(class)
}

/// A copy of the namespace, with interned keys and with the methods that are implicitly static wrapped.
fn class_dict(namespace: Gc<Dict>, class_name: Gc<Str>) -> PyResult<Gc<Dict>> {
    let dict = Dict::with_capacity(namespace.len() + 3);
    let mut has_odd_key = false;
    namespace.value().for_each_mapping_item(|key, value| {
        let name = key.exact::<Str>().map(Gc::interned);
        has_odd_key |= key.downcast::<Str>().is_none();
        let value = match name.filter(|_| value.downcast::<Function>().is_some()) {
            Some(name) if name == intern!("__new__") => StaticMethod::new(value).into(),
            Some(name) if name == intern!("__init_subclass__") || name == intern!("__class_getitem__") => {
                ClassMethod::new(value).into()
            }
            _ => value,
        };
        dict.set(name.map_or(key, Value::from), value)
    })?;
    if has_odd_key {
        error::warn(
            &exceptions::RUNTIME_WARNING,
            format_args!("non-string key in the __dict__ of class {class_name}"),
        )?;
    }
    if dict.get_str(intern!("__module__")).is_none()
        && let Some(module) =
            FrameRef::current().and_then(|frame| frame.function.environment.globals.get_str(intern!("__name__")))
    {
        dict.set_str("__module__", module);
    }
    dict.get_str(intern!("__doc__")).and_then(Value::downcast).map_or(Ok(()), check_encodable)?;
    Ok(dict)
}

/// What instances have room for, and the names of their members.
fn layout(dict: Gc<Dict>, class_name: Gc<Str>, base: Gc<Type>, bases: Gc<Tuple>) -> PyResult<(TypeFlags, Values)> {
    let optional_parts = [("__dict__", TypeFlags::DICT), ("__weakref__", TypeFlags::WEAK_REFERENCES)];
    let is_variable = hierarchy::varies_in_size(base);
    let Some(declared) = dict.get_str(intern!("__slots__")) else {
        let refuses_weak_references = is_variable || base.is_subclass_of(types::TUPLE.get());
        return Ok((
            TypeFlags::DICT.with(if refuses_weak_references { TypeFlags::NONE } else { TypeFlags::WEAK_REFERENCES }),
            Values::new(),
        ));
    };
    let declared = if declared.downcast::<Str>().is_some() { Tuple::new(&[declared]) } else { declared.to_tuple()? };
    if is_variable && !declared.is_empty() {
        return Err(type_error!("nonempty __slots__ not supported for subtype of '{}'", base.display_name()));
    }
    let (mut flags, mut members) = (TypeFlags::NONE, Values::new());
    for slot in declared.iter() {
        let name = slot
            .downcast::<Str>()
            .ok_or_else(|| type_error!("__slots__ items must be strings, not '{}'", slot.type_name()))?
            .to_exact();
        if !name.value().call_method(intern!("isidentifier"), &[])?.is_true()? {
            return Err(type_error!("__slots__ must be identifiers"));
        }
        if let Some(&(part, flag)) = optional_parts.iter().find(|(part, _)| name.equals_str(part)) {
            if base.has(flag) || flags.intersects(flag) {
                return Err(type_error!("{part} slot disallowed: we already got one"));
            }
            flags = flags.with(flag);
            continue;
        }
        let name = mangle(class_name, name);
        if dict.get_str(name).is_some() {
            return Err(value_error!("'{name}' in __slots__ conflicts with class variable"));
        }
        flags = flags.with(TypeFlags::SLOTS);
        members.push(name);
    }
    members.sort_by(|one, other| {
        one.downcast::<Str>().zip(other.downcast()).map_or(std::cmp::Ordering::Equal, |(one, other)| one.compare(other))
    });
    let inherited = optional_parts
        .into_iter()
        .filter(|&(_, flag)| bases.iter().filter_map(Value::downcast::<Type>).any(|base| base.has(flag)));
    Ok((inherited.fold(flags, |flags, (_, flag)| flags.with(flag)), members))
}

fn mangle(class_name: Gc<Str>, name: Gc<Str>) -> Gc<Str> {
    let (class_name, text) = (class_name.to_lossy(), name.to_lossy());
    let prefix = class_name.trim_start_matches('_');
    if text.starts_with("__") && !text.ends_with("__") && !prefix.is_empty() {
        Str::intern(&format!("_{prefix}{text}"))
    } else {
        name.interned()
    }
}

fn add_standard_entries(class: Gc<Type>, base: Gc<Type>) -> PyResult<()> {
    let lacks = |name| class.dict.get_str(name).is_none();
    for (flag, natives) in [(TypeFlags::DICT, INSTANCE_DICT), (TypeFlags::WEAK_REFERENCES, WEAK_REFERENCE_LIST)] {
        let name = Str::intern(natives[0].name);
        if class.has(flag) && !base.has(flag) && lacks(name) && !base.is_subclass_of(types::TYPE.get()) {
            let attribute = GetSet::new(name, class);
            natives.iter().for_each(|def| attribute.define(def));
            class.dict.set(name.into(), attribute.into())?;
        }
    }
    if lacks(intern!("__doc__")) {
        class.dict.set_str("__doc__", Value::NONE);
    }
    if lacks(intern!("__hash__")) && !lacks(intern!("__eq__")) {
        class.dict.set_str("__hash__", Value::NONE);
    }
    Ok(())
}

/// How many attributes the methods of a class and its ancestors assign, and how many members it inherits.
fn expected_attributes(class: Gc<Type>, bases: Gc<Tuple>) -> usize {
    let ancestors = bases.iter().filter_map(Value::downcast::<Type>).flat_map(|base| base.mro_types());
    let assigned = ancestors
        .chain([class])
        .filter_map(|class| class.dict.get_str(intern!("__static_attributes__"))?.downcast::<Tuple>());
    let is_own_member = |name: &Value| {
        name.downcast()
            .and_then(|name| class.dict.get_str(name))
            .is_some_and(|entry| entry.downcast::<Member>().is_some())
    };
    let mut names: Vec<u64> =
        assigned.flat_map(Gc::<Tuple>::iter).filter(|name| !is_own_member(name)).map(Value::id).collect();
    names.sort_unstable();
    names.dedup();
    let inherited = class.base.get().map_or(0, |base| hierarchy::member_names(base).len());
    if class.has(TypeFlags::DICT) { names.len().max(inherited) } else { inherited }
}

fn fill_cell(cell: Option<Value>, name: &str, content: Value) -> PyResult<()> {
    let Some(cell) = cell else { return Ok(()) };
    match cell.downcast::<ClosureCell>() {
        Some(cell) => cell.value.set(content),
        None => return Err(type_error!("{name} must be a nonlocal cell, not {}", cell.class().value().repr()?)),
    }
    Ok(())
}

/// For `match`, a class is a sequence or a mapping as the first ancestor that is either.
fn inherit_collection_kind(class: Gc<Type>) {
    let either = TypeFlags::SEQUENCE.with(TypeFlags::MAPPING);
    if let Some(first) = class.mro_types().skip(1).find(|ancestor| ancestor.has(either)) {
        let kind = if first.has(TypeFlags::SEQUENCE) { TypeFlags::SEQUENCE } else { TypeFlags::MAPPING };
        class.set_flags(class.flags().without(either).with(kind));
    }
}

fn announce_names(class: Gc<Type>) -> PyResult<()> {
    let entries = class.dict.iter().filter(|(_, value)| value.class().lookup(intern!("__set_name__")).is_some());
    for entry in entries.flat_map(|(name, value)| [name, value]).collect::<Values>().chunks(2) {
        let (name, value) = (entry[0], entry[1]);
        let Some(method) = value.find_special(intern!("__set_name__"))? else { continue };
        if let Err(raised) = method.call(&[class.into(), name]) {
            let note = format!(
                "Error calling __set_name__ on '{}' instance {} in '{}'",
                value.type_name(),
                name.repr()?,
                class.display_name()
            );
            exception::add_note(raised.0, Str::new(&note))?;
            return Err(raised);
        }
    }
    Ok(())
}
