//! `_functools`.

pub mod cache;
pub mod partial;

use hotloop_builtins::comparisons;
use hotloop_vm::prelude::*;

static KEY_WRAPPER: BuiltinType = BuiltinType::new("functools.KeyWrapper")
    .unhashable()
    .natives(KeyWrapper::NATIVES)
    .setup(|_| KEY_WRAPPER.extend(KeyComparisons::NATIVES));

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    module.add_functions(Functions::NATIVES);
    [&partial::PARTIAL, &partial::PLACEHOLDER_TYPE, &cache::CACHE_WRAPPER]
        .into_iter()
        .for_each(|class| module.add_type(class));
    module.add("Placeholder", partial::placeholder());
    Ok(())
}

/// `__get__` for a callable that binds as a function does.
fn bind_like_a_function(callable: Value, instance: Value) -> Value {
    instance.non_none().map_or(callable, |instance| Method::new(callable, instance).into())
}

struct Functions;

#[natives]
impl Functions {
    /// Folds the items from the left with a function of two arguments.
    fn reduce(function: Value, iterable: Value, #[named] initial: Option<Value>) -> PyResult {
        if !iterable.is_iterable() {
            return Err(type_error!("reduce() arg 2 must support iteration"));
        }
        let mut items = iterable.iterate()?;
        let first = initial.map(Ok).or_else(|| items.next());
        let first = first.ok_or_else(|| type_error!("reduce() of empty iterable with no initial value"))??;
        items.try_fold(first, |total, item| function.call(&[total, item?]))
    }

    /// Makes a key function out of a function that compares two items and returns a number.
    fn cmp_to_key(#[named] mycmp: Value) -> Gc<KeyWrapper> {
        Gc::new(KeyWrapper { compare: mycmp, object: None })
    }
}

#[derive(Object)]
#[class(KEY_WRAPPER)]
struct KeyWrapper {
    compare: Value,
    object: Option<Value>,
}

fn compare(left: Gc<KeyWrapper>, op: CompareOp, right: Value) -> PyResult {
    let right = right.downcast::<KeyWrapper>().ok_or_else(|| type_error!("other argument must be K instance"))?;
    let (first, second) = left.object.zip(right.object).ok_or_else(|| error!(ATTRIBUTE_ERROR, "object"))?;
    left.compare.call(&[first, second])?.compare(op, Value::small_int(0))
}

comparisons!(KeyComparisons, Gc<KeyWrapper>, compare);

#[natives]
impl KeyWrapper {
    fn __call__(this: Gc<Self>, #[named] obj: Value) -> Gc<Self> {
        Gc::new(KeyWrapper { compare: this.compare, object: Some(obj) })
    }

    #[getter]
    fn obj(this: Gc<Self>) -> Option<Value> {
        this.object
    }

    #[getter]
    fn __text_signature__(_this: Value) -> &'static str {
        "(obj)"
    }
}
