//! Types, attributes and iterators.

use hotloop_vm::ops::plan::StorePlan;
use hotloop_vm::types::CoreShape;
use hotloop_vm::{BuiltinType, CompareOp, Gc, Range, Str, Tuple, Type, TypeFlags, Value, types};

use super::FastPath::{Changes, Computes};
use super::{CALL, OTHER_ARGUMENTS, Table, exactly};
use crate::builder::{Guards, OrDecline, Ruled, Val, header_of, layout};
use crate::coverage::exercised;
use crate::deopt::{Repr, Sym};
use crate::rules::attributes::{self, Found};
use crate::rules::{Changed, construction, iterators, lists, patterns, protocols, sequences, unpacking};

pub const TABLE: Table = &[
    ("builtins", "isinstance", Computes(is_instance)),
    ("builtins", "issubclass", Computes(is_subclass)),
    ("builtins", "getattr", Computes(get_attribute)),
    ("builtins", "hasattr", Computes(has_attribute)),
    ("builtins", "setattr", Changes(|guards, args| set_attribute(guards, args, StorePlan::of))),
    ("builtins", "len", Computes(length)),
    ("builtins", "iter", Computes(|guards, args| of_one(guards, args, iterators::new_iterator))),
    ("object", "__setattr__", Changes(|guards, args| set_attribute(guards, args, StorePlan::of_generic))),
    ("object", "__init__", Computes(|guards, args| of_one(guards, args, |guards, _| Ok(guards.constant(Value::NONE))))),
    ("object", "__new__", Computes(allocate_instance)),
    ("tuple", "__new__", Computes(allocate_tuple)),
    ("type", CALL, Computes(type_of)),
    ("bool", CALL, Computes(truth)),
    ("range", CALL, Computes(range)),
    ("list", CALL, Computes(empty_list)),
    ("tuple", CALL, Computes(same_tuple)),
    ("zip", CALL, Computes(|guards, args| iterators::new_zip(guards, args, false))),
    ("map", CALL, Computes(map)),
    ("filter", CALL, Computes(filter)),
    ("reversed", CALL, Computes(|guards, args| of_one(guards, args, iterators::new_reversed))),
    ("enumerate", CALL, Computes(enumerate)),
];

fn of_one(guards: &mut Guards<'_>, args: &[Val], rule: fn(&mut Guards<'_>, Val) -> Ruled<Sym>) -> Ruled<Sym> {
    let [only] = exactly(guards, args)?;
    rule(guards, only)
}

fn length(guards: &mut Guards<'_>, args: &[Val]) -> Ruled<Sym> {
    let [container] = exactly(guards, args)?;
    Ok(Sym::Held(sequences::length(guards, container)?, Repr::Int))
}

fn truth(guards: &mut Guards<'_>, args: &[Val]) -> Ruled<Sym> {
    let [object] = exactly(guards, args)?;
    exercised!("rule: bool()");
    Ok(Sym::Held(protocols::truth(guards, object)?, Repr::Bool))
}

fn empty_list(guards: &mut Guards<'_>, args: &[Val]) -> Ruled<Sym> {
    let [] = exactly(guards, args)?;
    Ok(lists::new_empty_list(guards, types::LIST.get()))
}

fn same_tuple(guards: &mut Guards<'_>, args: &[Val]) -> Ruled<Sym> {
    let [tuple] = exactly(guards, args)?;
    guards.require(tuple.actual.shape_id() == CoreShape::TUPLE, OTHER_ARGUMENTS)?;
    Ok(guards.specialize(tuple).sym)
}

fn map(guards: &mut Guards<'_>, args: &[Val]) -> Ruled<Sym> {
    let (&function, iterables) = args.split_first().or_decline(guards, OTHER_ARGUMENTS)?;
    iterators::new_map(guards, function, iterables)
}

fn filter(guards: &mut Guards<'_>, args: &[Val]) -> Ruled<Sym> {
    let [predicate, iterable] = exactly(guards, args)?;
    iterators::new_filter(guards, predicate, iterable)
}

fn enumerate(guards: &mut Guards<'_>, args: &[Val]) -> Ruled<Sym> {
    let (&[iterable] | &[iterable, _]) = args else { return guards.decline(OTHER_ARGUMENTS) };
    iterators::new_enumerate(guards, iterable, args.get(1).copied())
}

/// Guards the class that a `__new__` is given, if its instances need nothing but their memory.
fn plain_class(guards: &mut Guards<'_>, class: Val, base: &'static BuiltinType) -> Ruled<Gc<Type>> {
    let is_plain = |it: &Gc<Type>| {
        it.builtin.is_none()
            && std::ptr::eq(it.native_base(), base)
            && !it.has_finalizer()
            && !it.has(TypeFlags::ABSTRACT)
    };
    let actual = class.actual.downcast().filter(is_plain).or_decline(guards, OTHER_ARGUMENTS)?;
    guards.promote(class);
    guards.rely_on(actual);
    Ok(actual)
}

fn allocate_instance(guards: &mut Guards<'_>, args: &[Val]) -> Ruled<Sym> {
    let [class] = exactly(guards, args)?;
    let class = plain_class(guards, class, &types::OBJECT)?;
    guards.require(class.has_instance_layout(), OTHER_ARGUMENTS)?;
    exercised!("rule: object.__new__()");
    Ok(construction::new_instance_with(guards, class.instance_shape()))
}

fn allocate_tuple(guards: &mut Guards<'_>, args: &[Val]) -> Ruled<Sym> {
    let [class, items] = exactly(guards, args)?;
    guards.require(items.actual.exact::<Tuple>().is_some_and(|items| items.len() <= 16), OTHER_ARGUMENTS)?;
    let class = plain_class(guards, class, &types::TUPLE)?;
    guards.require(!class.instances_have_attributes(), OTHER_ARGUMENTS)?;
    exercised!("rule: tuple.__new__()");
    let items: Vec<_> = unpacking::tuple_items(guards, items)?.iter().map(|item| item.sym).collect();
    Ok(guards.new_tuple_as(class.plain_shape_id(), &items))
}

fn type_of(guards: &mut Guards<'_>, args: &[Val]) -> Ruled<Sym> {
    let [object] = exactly(guards, args)?;
    guards.specialize_class(object);
    Ok(guards.constant(object.actual.class()))
}

fn is_instance(guards: &mut Guards<'_>, args: &[Val]) -> Ruled<Sym> {
    let [object, classes] = exactly(guards, args)?;
    let answer = patterns::is_instance(guards, object, classes)?;
    Ok(guards.constant(answer))
}

fn is_subclass(guards: &mut Guards<'_>, args: &[Val]) -> Ruled<Sym> {
    let [class, base] = exactly(guards, args)?;
    let classes = class.actual.downcast::<Type>().zip(base.actual.downcast::<Type>());
    let (ours, theirs) =
        classes.filter(|_| base.actual.class() == types::TYPE.get()).or_decline(guards, OTHER_ARGUMENTS)?;
    exercised!("rule: issubclass()");
    for val in [class, base] {
        let constant = guards.promote(val);
        guards.specialize_class(constant);
    }
    Ok(guards.constant(ours.is_subclass_of(theirs)))
}

fn constant_name(guards: &mut Guards<'_>, name: Val) -> Ruled<Gc<Str>> {
    let text = name.actual.exact::<Str>().filter(|text| text.is_interned());
    let text = text.or_decline(guards, "an attribute's name was computed")?;
    guards.promote(name);
    Ok(text)
}

fn get_attribute(guards: &mut Guards<'_>, args: &[Val]) -> Ruled<Sym> {
    let (&[object, name] | &[object, name, _]) = args else { return guards.decline(OTHER_ARGUMENTS) };
    let name = constant_name(guards, name)?;
    exercised!("rule: getattr()");
    attributes::plain_attribute(guards, object, name)
}

fn has_attribute(guards: &mut Guards<'_>, args: &[Val]) -> Ruled<Sym> {
    let [object, name] = exactly(guards, args)?;
    let name = constant_name(guards, name)?;
    exercised!("rule: hasattr()");
    match attributes::find(guards, object, name)? {
        Found::Value(_) | Found::Method(..) => Ok(guards.constant(true)),
        Found::Property(..) => guards.decline(OTHER_ARGUMENTS),
    }
}

fn set_attribute<'a>(mut guards: Guards<'a>, args: &[Val], plan: fn(Value, Gc<Str>) -> StorePlan) -> Changed<'a> {
    let [object, name, value] = exactly(&guards, args)?;
    let (name, nothing) = (constant_name(&mut guards, name)?, guards.constant(Value::NONE));
    exercised!("rule: setattr()");
    Ok((attributes::store_slot(guards, plan(object.actual, name), object, name, value.sym)?, nothing))
}

fn range(guards: &mut Guards<'_>, args: &[Val]) -> Ruled<Sym> {
    let ints = args.iter().map(|&arg| guards.as_int(arg)).collect::<Ruled<Vec<_>>>()?;
    let bounds = match ints[..] {
        [stop] => [guards.int(0), stop, guards.int(1)],
        [start, stop] => [start, stop, guards.int(1)],
        [start, stop, step] if args[2].actual.as_i64() != Some(0) => {
            let is_zero = guards.compare_with(CompareOp::Eq, step, 0);
            guards.check(is_zero, false, "a range's step was zero");
            [start, stop, step]
        }
        _ => return guards.decline(OTHER_ARGUMENTS),
    };
    let offsets = [layout::RANGE_START, layout::RANGE_STOP, layout::RANGE_STEP].map(|field| field.offset);
    let words: Vec<_> = offsets.into_iter().zip(bounds.map(|id| Sym::Held(id, Repr::Int))).collect();
    Ok(guards.new_object(header_of::<Range>(CoreShape::RANGE), size_of::<Range>(), &words))
}
