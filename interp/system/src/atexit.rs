//! The module `atexit`.

use hotloop_vm::gc::Root;
use hotloop_vm::prelude::*;

/// Triples of a function, its arguments and its keywords.
static CALLBACKS: Root = Root::new();

fn callbacks() -> Gc<List> {
    CALLBACKS.get_or_init(List::new)
}

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    module.add_functions(Functions::NATIVES);
    Ok(())
}

pub(crate) fn run_callbacks() {
    for entry in callbacks().to_tuple().iter().rev().filter_map(Value::downcast::<Tuple>) {
        let &[function, arguments, keywords] = entry.items() else { continue };
        if let Err(raised) =
            arguments.to_tuple().and_then(|arguments| function.call_unpacked(arguments.items(), keywords.downcast()))
        {
            let name = function.repr().unwrap_or_else(|_| Str::empty());
            error::report_unraisable(raised, &format!("Exception ignored in atexit callback {name}"), None);
        }
    }
    callbacks().clear();
}

struct Functions;

#[natives]
impl Functions {
    /// Register a function to be executed upon normal program termination.
    fn register(func: Value, args: &[Value], keywords: Keywords) -> PyResult {
        if !func.is_callable() {
            return Err(type_error!("the first argument must be callable"));
        }
        callbacks().push((func, Tuple::new(args), keywords.to_dict()?));
        Ok(func)
    }

    /// Unregister an exit function which was previously registered.
    fn unregister(func: Value) -> PyResult<()> {
        for entry in callbacks().to_tuple().iter() {
            // The comparison may itself register or unregister.
            if entry.get_item(0.into())?.equals(func)?
                && let Some(index) = callbacks().iter().position(|listed| listed == entry)
            {
                callbacks().remove(index);
            }
        }
        Ok(())
    }

    fn _run_exitfuncs() {
        run_callbacks();
    }

    fn _clear() {
        callbacks().clear();
    }

    fn _ncallbacks() -> usize {
        callbacks().len()
    }
}
