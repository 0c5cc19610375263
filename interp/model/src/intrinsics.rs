//! The operations that are too rare to be instructions.

use hotloop_compiler::bytecode::Intrinsic;
use hotloop_vm::prelude::*;

use crate::async_generator::{call_protocol, is_async_iterator};
use crate::template::{Interpolation, Template};
use crate::{exception, import, matching};

pub(crate) fn run(op: Intrinsic, arguments: &[Value], environment: Gc<Environment>) -> PyResult {
    use Intrinsic::*;
    let argument = |index: usize| Value::from(arguments.get(index).copied());
    let (first, second, third) = (argument(0), argument(1), argument(2));
    let typing = |maker| import::import_from("_typing", maker)?.call(&Values::from(arguments));
    Ok(match op {
        LoadBuildClass => {
            let builder = environment.builtins.find_item(intern!("__build_class__").into())?;
            builder.ok_or_else(|| error!(NAME_ERROR, "__build_class__ not found"))?
        }
        LoadAssertionError => (&exceptions::ASSERTION_ERROR).into(),
        LoadNotImplementedError => (&exceptions::NOT_IMPLEMENTED_ERROR).into(),
        Display => import::sys_attribute(intern!("displayhook"))?.call(&[first])?,
        ImportName => import::import_name(environment, first, second, third)?,
        ImportFrom => import::import_member(first, Gc::from_value(second)?)?,
        ImportStar => import::import_all(first, second)?.into(),
        TypeOf => first.class().into(),
        TracebackOf => Gc::<Exception>::from_value(first)?.traceback.get().into(),
        SplitException => exception::split_for_handler(first, second)?,
        CombineExceptions => exception::combine(Gc::from_value(first)?, Gc::from_value(second)?)?,
        GetAsyncIter => async_iterator(first)?,
        GetAsyncNext => call_protocol(first, intern!("__anext__"))?.ok_or_else(|| {
            type_error!("'async for' requires an iterator with __anext__ method, got {}", first.type_name())
        })?,
        IsStopAsyncIteration => first.is_a(&exceptions::STOP_ASYNC_ITERATION).into(),
        IsSequence => first.class().has(TypeFlags::SEQUENCE).into(),
        IsMapping => first.class().has(TypeFlags::MAPPING).into(),
        Length => first.len()?.into(),
        MatchKeys => matching::values_of_keys(first, Gc::from_value(second)?)?.into(),
        MappingRest => matching::other_items(first, Gc::from_value(second)?)?.into(),
        MatchClass => {
            matching::attributes(first, second, usize::from_value(third)?, Gc::from_value(argument(3))?)?.into()
        }
        BuildInterpolation => Gc::new(Interpolation { parts: [first, second, third, argument(3)] }).into(),
        BuildTemplate => {
            Gc::new(Template { strings: Gc::from_value(first)?, interpolations: Tuple::new(&arguments[1..]) }).into()
        }
        SetUpAnnotations => match first.find_item(intern!("__annotations__").into())? {
            Some(_) => Value::NONE,
            None => first.set_item(intern!("__annotations__").into(), Dict::new().into())?.into(),
        },
        RecordAnnotation => {
            let reached = first.downcast::<Set>().filter(|_| first.is_a(&types::SET));
            reached
                .ok_or_else(|| type_error!("__conditional_annotations__ must be a set, not {}", first.type_name()))?
                .add(second)?
                .into()
        }
        MakeTypeVar | MakeBoundTypeVar => typing("_make_type_variable")?,
        MakeConstrainedTypeVar => typing("_make_constrained_type_variable")?,
        MakeParamSpec => typing("_make_parameter_specification")?,
        MakeTypeVarTuple => typing("_make_type_variable_tuple")?,
        SetTypeParameterDefault => typing("_set_default")?,
        SubscriptGeneric => typing("_subscript_generic")?,
        MakeTypeAlias => typing("_make_alias")?,
    })
}

fn async_iterator(iterable: Value) -> PyResult {
    match call_protocol(iterable, intern!("__aiter__"))? {
        Some(iterator) if is_async_iterator(iterator) => Ok(iterator),
        Some(other) => Err(type_error!(
            "'async for' received an object from __aiter__ that does not implement __anext__: {}",
            other.type_name()
        )),
        None => Err(type_error!("'async for' requires an object with __aiter__ method, got {}", iterable.type_name())),
    }
}
