//! `_suggestions`, by which `traceback` finds the name or the keyword that a misspelt one was meant to be.

use hotloop_vm::prelude::*;

/// With more names than this, a near one is likely to be a coincidence.
const MOST_CANDIDATES: usize = 750;

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    module.add_functions(Functions::NATIVES);
    Ok(())
}

struct Functions;

#[natives]
impl Functions {
    /// The candidate that is closest to the item, or None if none is close.
    fn _generate_suggestions(candidates: Gc<List>, item: Gc<Str>) -> PyResult {
        let text = |name: Value| name.downcast::<Str>().map(Gc::to_lossy);
        let names: Option<Vec<_>> = candidates.iter().map(text).collect();
        let names = names.ok_or_else(|| type_error!("all elements in 'candidates' must be strings"))?;
        let considered = names.iter().filter(|_| names.len() < MOST_CANDIDATES).map(|name| &**name);
        Ok(hotloop_vm::suggest::closest(&item.to_lossy(), considered).into())
    }
}
