//! Types, attributes and iterators.

use hotloop_vm::ops::plan::StorePlan;
use hotloop_vm::types::CoreShape;
use hotloop_vm::{BuiltinType, CompareOp, Gc, Range, Special, Str, Tuple, Type, TypeFlags, Value, types};

use super::{CALL, Table};
use crate::record::attributes::Found;
use crate::record::objects::header_of;
use crate::record::state::{Repr, Sym};
use crate::record::values::Val;
use crate::record::{Recorder, layout};

pub const TABLE: Table = &[
    ("builtins", "isinstance", is_instance),
    ("builtins", "issubclass", is_subclass),
    ("builtins", "getattr", get_attribute),
    ("builtins", "hasattr", has_attribute),
    ("builtins", "setattr", |recorder, args| set_attribute(recorder, args, StorePlan::of)),
    ("builtins", "len", |recorder, args| Some(Sym::Held(recorder.length(only(args)?)?, Repr::Int))),
    ("object", "__setattr__", |recorder, args| set_attribute(recorder, args, StorePlan::of_generic)),
    ("object", "__init__", initialize_object),
    ("type", CALL, type_of),
    ("bool", CALL, |recorder, args| Some(Sym::Held(recorder.truth(only(args)?)?, Repr::Bool))),
    ("range", CALL, range),
    ("list", CALL, |recorder, args| args.is_empty().then(|| recorder.new_empty_list(types::LIST.get()))),
    ("zip", CALL, |recorder, args| recorder.new_zip(args, false)),
    ("builtins", "iter", |recorder, args| recorder.new_iterator(only(args)?)),
    ("map", CALL, |recorder, args| recorder.new_map(*args.first()?, &args[1..])),
    ("filter", CALL, |recorder, args| (args.len() == 2).then(|| recorder.new_filter(args[0], args[1]))?),
    ("tuple", CALL, |recorder, args| Some(recorder.specialize(only(args).filter(is_exact_tuple)?).sym)),
    ("tuple", "__new__", allocate_tuple),
    ("object", "__new__", allocate_instance),
    ("reversed", CALL, |recorder, args| recorder.new_reversed(only(args)?)),
    ("enumerate", CALL, |recorder, args| {
        (1..=2).contains(&args.len()).then(|| recorder.new_enumerate(args[0], args.get(1).copied()))?
    }),
];

pub fn only(args: &[Val]) -> Option<Val> {
    <[Val; 1]>::try_from(args).ok().map(|[only]| only)
}

fn is_exact_tuple(val: &Val) -> bool {
    val.actual.shape_id() == CoreShape::TUPLE
}

/// Guards the class that a `__new__` is given, if its instances need nothing but their memory.
fn plain_class(recorder: &mut Recorder, class: Val, base: &'static BuiltinType) -> Option<Gc<Type>> {
    let actual =
        class.actual.downcast::<Type>().filter(|it| it.builtin.is_none() && std::ptr::eq(it.native_base(), base))?;
    (!actual.has_finalizer() && !actual.has(TypeFlags::ABSTRACT)).then_some(())?;
    recorder.promote(class);
    recorder.rely_on(actual);
    Some(actual)
}

fn allocate_instance(recorder: &mut Recorder, args: &[Val]) -> Option<Sym> {
    let class = plain_class(recorder, only(args)?, &types::OBJECT)?;
    class.has_instance_layout().then(|| recorder.new_instance(class))
}

fn allocate_tuple(recorder: &mut Recorder, args: &[Val]) -> Option<Sym> {
    let &[class, items] = args else { return None };
    items.actual.exact::<Tuple>().filter(|items| items.len() <= 16)?;
    let class = plain_class(recorder, class, &types::TUPLE).filter(|class| !class.instances_have_attributes())?;
    let items: Vec<_> = recorder.tuple_items(items)?.iter().map(|item| item.sym).collect();
    Some(recorder.new_tuple_as(class.plain_shape_id(), &items))
}

fn type_of(recorder: &mut Recorder, args: &[Val]) -> Option<Sym> {
    let object = recorder.specialize_class(only(args)?);
    Some(recorder.constant(object.actual.class().into()))
}

fn is_instance(recorder: &mut Recorder, args: &[Val]) -> Option<Sym> {
    let &[object, classes] = args else { return None };
    recorder.is_instance(object, classes).map(|answer| recorder.constant(answer.into()))
}

fn is_subclass(recorder: &mut Recorder, args: &[Val]) -> Option<Sym> {
    let &[class, base] = args else { return None };
    let (ours, theirs) = (class.actual.downcast::<Type>()?, base.actual.downcast::<Type>()?);
    (base.actual.class() == types::TYPE.get()).then_some(())?;
    for val in [class, base] {
        let constant = recorder.promote(val);
        recorder.specialize_class(constant);
    }
    Some(recorder.constant(ours.is_subclass_of(theirs).into()))
}

impl Recorder {
    /// Guards what `isinstance(object, classes)` depends on, and gives the answer.
    pub fn is_instance(&mut self, object: Val, classes: Val) -> Option<bool> {
        let actuals =
            classes.actual.exact::<Tuple>().map_or(std::slice::from_ref(&classes.actual), |tuple| tuple.items());
        let is_plain = |class: &Value| {
            class.downcast::<Type>().is_some() && class.class().inherits(Special::InstanceCheck, &types::TYPE)
        };
        let own_class = object.actual.class();
        (actuals.len() <= 8
            && (classes.actual == own_class.value() || actuals.iter().all(is_plain) && !own_class.may_disguise()))
        .then_some(())?;
        let candidates =
            if classes.actual.exact::<Tuple>().is_some() { self.tuple_items(classes)? } else { vec![classes] };
        for candidate in candidates {
            self.promote(candidate);
            self.rely_on(candidate.actual.class());
        }
        self.specialize_class(object);
        Some(actuals.iter().filter_map(|class| class.downcast()).any(|class| own_class.is_subclass_of(class)))
    }
}

fn constant_name(recorder: &mut Recorder, name: Val) -> Option<hotloop_vm::Gc<Str>> {
    let text = name.actual.exact::<Str>().filter(|text| text.is_interned())?;
    recorder.promote(name);
    Some(text)
}

fn get_attribute(recorder: &mut Recorder, args: &[Val]) -> Option<Sym> {
    let (&[object, name] | &[object, name, _]) = args else { return None };
    let name = constant_name(recorder, name)?;
    recorder.plain_attribute(object, name)
}

fn has_attribute(recorder: &mut Recorder, args: &[Val]) -> Option<Sym> {
    let &[object, name] = args else { return None };
    let name = constant_name(recorder, name)?;
    match recorder.attribute(object, name)? {
        Found::Value(_) | Found::Method(..) => Some(recorder.constant(Value::TRUE)),
        Found::Property(..) => None,
    }
}

fn set_attribute(recorder: &mut Recorder, args: &[Val], plan: fn(Value, Gc<Str>) -> StorePlan) -> Option<Sym> {
    let &[object, name, value] = args else { return None };
    let name = constant_name(recorder, name)?;
    recorder.store_slot(plan(object.actual, name), object, name, value.sym)?;
    Some(recorder.constant(Value::NONE))
}

fn initialize_object(recorder: &mut Recorder, args: &[Val]) -> Option<Sym> {
    only(args).map(|_| recorder.constant(Value::NONE))
}

fn range(recorder: &mut Recorder, args: &[Val]) -> Option<Sym> {
    let ints = args.iter().map(|&arg| recorder.as_int(arg)).collect::<Option<Vec<_>>>()?;
    let bounds = match ints[..] {
        [stop] => [recorder.int(0), stop, recorder.int(1)],
        [start, stop] => [start, stop, recorder.int(1)],
        [start, stop, step] if args[2].actual.as_i64() != Some(0) => {
            let is_zero = recorder.compare_with(CompareOp::Eq, step, 0);
            recorder.check(is_zero, false, "a range's step was zero");
            [start, stop, step]
        }
        _ => return None,
    };
    let fields: Vec<_> = [layout::RANGE_START, layout::RANGE_STOP, layout::RANGE_STEP]
        .into_iter()
        .zip(bounds.map(|id| Sym::Held(id, Repr::Int)))
        .collect();
    Some(recorder.new_object(header_of::<Range>(CoreShape::RANGE), size_of::<Range>(), &fields))
}
