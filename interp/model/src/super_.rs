//! `super`

use hotloop_compiler::bytecode::{LocalKind, Reg};
use hotloop_vm::interpreter::FrameRef;
use hotloop_vm::ops::attribute::{attribute_name, find_super_attr, missing, super_class_of};
use hotloop_vm::prelude::*;

use crate::descriptor::get_arguments;
use crate::frame_locals::variable;

/// The arguments that a bare `super()` finds in its caller.
fn implicit_arguments() -> PyResult<(Gc<Type>, Value)> {
    let fail = |problem: &str| error!(RUNTIME_ERROR, "super(): {problem}");
    let frame =
        FrameRef::current().filter(|frame| frame.code.unit.positional_count > 0).ok_or_else(|| fail("no arguments"))?;
    let object = variable(frame, Reg(0)).ok_or_else(|| fail("arg[0] deleted"))?;
    let cell =
        frame.code.body().locals.iter().position(|local| local.kind == LocalKind::Free && &*local.name == "__class__");
    let class = variable(frame, Reg(cell.ok_or_else(|| fail("__class__ cell not found"))? as u16))
        .ok_or_else(|| fail("empty __class__ cell"))?;
    Ok((class.downcast().ok_or_else(|| fail(&format!("__class__ is not a type ({})", class.type_name())))?, object))
}

fn initialize(proxy: Gc<Super>, start: Gc<Type>, object: Option<Value>) -> PyResult<Gc<Super>> {
    proxy.object_class.set(object.map(|object| super_class_of(start, object)).transpose()?);
    proxy.start.set(Some(start));
    proxy.object.set(object);
    Ok(proxy)
}

pub(crate) struct SuperMethods;

#[natives]
impl SuperMethods {
    fn __new__(class: Gc<Type>, _args: Args) -> Gc<Super> {
        Gc::new_as(class, Super::default())
    }

    fn __init__(this: Gc<Super>, args: Args) -> PyResult<()> {
        args.reject_keywords("super")?;
        let (start, object) = match args.values {
            [] => implicit_arguments()?,
            [start] | [start, _] => {
                let wrong = || type_error!("super() argument 1 must be a type, not {}", start.type_name());
                (start.downcast().ok_or_else(wrong)?, args.values.get(1).copied().into())
            }
            all => return Err(type_error!("super() expected at most 2 arguments, got {}", all.len())),
        };
        initialize(this, start, object.non_none()).map(drop)
    }

    fn __getattribute__(this: Gc<Super>, name: Value) -> PyResult {
        let name = attribute_name(name)?.interned();
        if let (Some(start), Some(object), Some(class)) = (this.start.get(), this.object.get(), this.object_class.get())
            && name != intern!("__class__")
            && let Some(found) = find_super_attr(start, object, class, name)?
        {
            return Ok(found);
        }
        this.value().generic_find_attr(name)?.ok_or_else(|| missing(this.into(), name))
    }

    fn __get__(this: Gc<Super>, instance: Value, #[or_none] owner: Option<Value>) -> PyResult {
        match (this.start.get(), this.object.get(), get_arguments(instance, owner)?.0) {
            (Some(start), None, Some(instance)) => this.value().class().value().call(&[start.into(), instance]),
            _ => Ok(this.into()),
        }
    }

    fn __repr__(this: Gc<Super>) -> String {
        let start = this.start.get().map_or("NULL".into(), |class| class.display_name());
        let object =
            this.object_class.get().map_or("NULL".into(), |class| format!("<{} object>", class.display_name()));
        format!("<super: <class '{start}'>, {object}>")
    }

    #[getter]
    fn __thisclass__(this: Gc<Super>) -> Option<Gc<Type>> {
        this.start.get()
    }

    #[getter]
    fn __self__(this: Gc<Super>) -> Option<Value> {
        this.object.get()
    }

    #[getter]
    fn __self_class__(this: Gc<Super>) -> Option<Gc<Type>> {
        this.object_class.get()
    }
}
