//! Calls of classes.

use hotloop_vm::gc::CoreLayout;
use hotloop_vm::ops::plan::Construction;
use hotloop_vm::{Function, Gc, Instance, Shape, Special, Type, Value, types};

use super::calls::{self, Call};
use super::{builtins, lists, parameters, protocols};
use crate::builder::{Builder, Guards, OrDecline, Ruled, Val, header};
use crate::coverage::exercised;
use crate::deopt::Sym;
use crate::helpers;

const NOT_PLAIN: &str = "the class makes its instances in its own way";

pub fn call_class(mut guards: Guards<'_>, callee: Val, class: Gc<Type>, call: Call<'_>) -> Ruled {
    let is_bare = |base| call.args.is_empty() && Construction::is_bare(class, base) && !class.has_finalizer();
    match Construction::of(class) {
        Construction::Builtin if !class.has_instance_layout() => {
            guards.promote(callee);
            builtins::construct(guards.lend(), class, call).or_else(|_| {
                guards.require(callee.actual.class() == types::TYPE.get(), NOT_PLAIN)?;
                let class = guards.word_of(class);
                Ok(calls::call_with_array(guards, helpers::construct as *const (), class, call))
            })
        }
        Construction::Initializer(initializer) => enter_initializer(guards, callee, class, initializer, call),
        Construction::Metaclass => guards.decline(NOT_PLAIN),
        _ if is_bare(&types::LIST) => {
            exercised!("rule: an instance of a subclass of list");
            check_class(&mut guards, callee, class);
            let list = lists::new_empty_list(&mut guards, class);
            guards.give(call.dst, list)
        }
        _ if is_bare(&types::OBJECT) && class.has_instance_layout() => {
            exercised!("rule: an instance with no __init__");
            check_class(&mut guards, callee, class);
            let instance = new_instance_with(&mut guards, class.instance_shape());
            guards.give(call.dst, instance)
        }
        Construction::Builtin | Construction::Ordinary => enter_new(guards, callee, class, call),
    }
}

fn check_class(guards: &mut Guards<'_>, callee: Val, class: Gc<Type>) -> Val {
    guards.rely_on(class);
    guards.rely_on(callee.actual.class());
    guards.promote(callee)
}

fn enter_initializer(
    mut guards: Guards<'_>,
    callee: Val,
    class: Gc<Type>,
    initializer: Gc<Function>,
    call: Call<'_>,
) -> Ruled {
    guards.require(!class.has_finalizer(), "the class has a __del__")?;
    calls::inlinable(&guards, initializer.into())?;
    exercised!("rule: an instance and its __init__");
    check_class(&mut guards, callee, class);
    let instance = new_instance_with(&mut guards, class.instance_shape());
    // Binding looks only at symbols, so the instance needs no actual value yet.
    let args = [&[Val { sym: instance, actual: Value::NONE }], call.args].concat();
    let initializer = guards.constant_val(initializer);
    let (function, parameters) = parameters::bind(&mut guards, initializer, &args, call.names)?;
    Ok(guards.commit().push_frame(function, &parameters, instance))
}

/// An instance whose slots are yet to be filled, of a class that the caller has relied on.
pub fn new_instance_with(builder: &mut Builder, shape: Gc<Shape>) -> Sym {
    builder.keep(shape);
    let size = size_of::<Instance>() + 8 * usize::from(shape.inline_slots);
    builder.new_object(header(shape.id, CoreLayout::INSTANCE, shape.inline_slots, false), size, &[])
}

/// The call of a class that has its own `__new__` or a native base, and some Python code in `__new__` or `__init__`.
fn enter_new(mut guards: Guards<'_>, callee: Val, class: Gc<Type>, call: Call<'_>) -> Ruled {
    // The stand-in reads the class's `__init__` again.
    let is_plain = call.names.is_none() && callee.actual.class().inherits(Special::GetAttribute, &types::TYPE);
    let (new, initializer) = Construction::steps(class).filter(|_| is_plain).or_decline(&guards, NOT_PLAIN)?;
    exercised!("rule: an instance from __new__");
    let mut args = vec![guards.constant_val(new)];
    args.extend(initializer.map(|initializer| guards.constant_val(initializer)));
    args.push(check_class(&mut guards, callee, class));
    args.extend(call.args);
    let stand_in = if initializer.is_some() { "construct_by_methods" } else { "construct_by_method" };
    protocols::substitute_stand_in(guards, stand_in, &args)
}
