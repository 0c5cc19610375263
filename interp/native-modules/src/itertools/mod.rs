//! `itertools`.

pub mod combinatoric;
pub mod generate;
pub mod group;
pub mod select;
mod tee;
pub mod transform;

use hotloop_vm::native::NativeDef;
use hotloop_vm::prelude::*;

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    let classes = [combinatoric::TYPES, generate::TYPES, group::TYPES, select::TYPES, tee::TYPES, transform::TYPES];
    classes.into_iter().flatten().for_each(|class| module.add_type(class));
    module.add_functions(tee::TeeFunction::NATIVES);
    Ok(())
}

struct IterSelf;

#[natives]
impl IterSelf {
    fn __iter__(this: Value) -> Value {
        this
    }
}

/// A subclassable type that is its own iterator.
const fn iterator(name: &'static str, doc: &'static str, natives: &'static [NativeDef]) -> BuiltinType {
    BuiltinType::new(name)
        .doc(doc)
        .subclassable()
        .adapter()
        .natives(natives)
        .setup(|class| class.native_base().extend(IterSelf::NATIVES))
}

type Next = PyResult<Option<Value>>;
