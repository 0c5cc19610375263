//! What a `class` statement calls.

use hotloop_compiler::bytecode::flags;
use hotloop_vm::interpreter::run_code;
use hotloop_vm::prelude::*;

use super::hierarchy::most_derived_metaclass;

/// Replaces each base that is no class with its `__mro_entries__`.
fn resolve_bases(original: Gc<Tuple>) -> PyResult<Gc<Tuple>> {
    let (mut resolved, mut has_changed) = (Values::new(), false);
    for base in original.iter() {
        let method = if base.downcast::<Type>().is_some() { None } else { base.find_attr(intern!("__mro_entries__"))? };
        let Some(method) = method else {
            resolved.push(base);
            continue;
        };
        let entries = method.call(&[original.into()])?.downcast::<Tuple>();
        resolved.extend_from_slice(entries.ok_or_else(|| type_error!("__mro_entries__ must return a tuple"))?.items());
        has_changed = true;
    }
    Ok(if has_changed { Tuple::new(&resolved) } else { original })
}

/// Checks that `type.__new__` got to fill the `__class__` cell.
fn check_class_cell(cell: Gc<ClosureCell>, name: Value, class: Value) -> PyResult<()> {
    match cell.value.get().bound() {
        Some(content) if content == class => Ok(()),
        Some(content) => {
            Err(type_error!("__class__ set to {} defining {} as {}", content.repr()?, name.repr()?, class.repr()?))
        }
        None => Err(error!(
            RUNTIME_ERROR,
            "__class__ not set defining {} as {}. Was __classcell__ propagated to type.__new__?",
            name.repr()?,
            class.repr()?
        )),
    }
}

pub(crate) struct ClassBuilder;

#[natives]
impl ClassBuilder {
    /// __build_class__(func, name, /, *bases, [metaclass], **kwds) -> class
    ///
    /// Internal helper function used by the class statement.
    fn __build_class__(args: Args) -> PyResult {
        let [body, name, bases @ ..] = args.positional() else {
            return Err(type_error!("__build_class__: not enough arguments"));
        };
        let body =
            body.downcast::<Function>().ok_or_else(|| type_error!("__build_class__: func must be a function"))?;
        name.downcast::<Str>().ok_or_else(|| type_error!("__build_class__: name is not a string"))?;
        let (original, keywords) = (Tuple::new(bases), args.keywords_as_dict()?);
        let bases = resolve_bases(original)?;
        let declared = keywords.remove(intern!("metaclass").into())?;
        let metaclass =
            declared.unwrap_or_else(|| bases.iter().next().map_or_else(|| types::TYPE.get(), Value::class).into());
        let metaclass = metaclass
            .downcast()
            .map_or(Ok(metaclass), |class| most_derived_metaclass(class, bases).map(Value::from))?;
        let namespace = match metaclass.find_attr(intern!("__prepare__"))? {
            Some(prepare) => prepare.call_unpacked(&[*name, bases.into()], Some(keywords))?,
            None => Dict::new().into(),
        };
        if namespace.class().special(Special::GetItem).is_none() {
            let owner = metaclass.downcast::<Type>().map_or("<metaclass>".into(), |class| class.display_name());
            return Err(type_error!("{owner}.__prepare__() must return a mapping, not {}", namespace.type_name()));
        }
        let cell = if body.code().has_flag(flags::OPTIMIZED) {
            body.value().call(&[])?
        } else {
            run_code(body.code(), body.environment, body.closure, namespace)?
        };
        if bases != original {
            namespace.set_item(intern!("__orig_bases__").into(), original.into())?;
        }
        let class = metaclass.call_unpacked(&[*name, bases.into(), namespace], Some(keywords))?;
        if let Some(cell) = cell.downcast().filter(|_| class.downcast::<Type>().is_some()) {
            check_class_cell(cell, *name, class)?;
        }
        Ok(class)
    }
}
