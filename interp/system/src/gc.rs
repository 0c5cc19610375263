//! The module `gc`.

use std::cell::Cell;

use hotloop_vm::gc::{self, Root};
use hotloop_vm::prelude::*;
use hotloop_vm::thread::Shared;

/// The collector is the only thing that frees memory, so it runs whatever these say.
static IS_ENABLED: Shared<Cell<bool>> = Shared::new(Cell::new(true));
static THRESHOLDS: Shared<Cell<[i64; 3]>> = Shared::new(Cell::new([2000, 10, 10]));
static DEBUG_FLAGS: Shared<Cell<i32>> = Shared::new(Cell::new(0));
static CALLBACKS: Root = Root::new();

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    module.add_functions(Functions::NATIVES);
    module.add("garbage", List::new());
    module.add("callbacks", CALLBACKS.get_or_init(List::new));
    let flags = [
        ("DEBUG_STATS", 1),
        ("DEBUG_COLLECTABLE", 2),
        ("DEBUG_UNCOLLECTABLE", 4),
        ("DEBUG_SAVEALL", 32),
        ("DEBUG_LEAK", 38),
    ];
    flags.into_iter().for_each(|(name, bits)| module.add(name, bits));
    let code = crate::importer::embedded_code("_hotloop_gc.py", intern!("<frozen gc>"), true)?;
    hotloop_model::evaluate::run_in(code, module.dict)?;
    // Compiled, they would collect from under native frames that are full of stale pointers.
    let functions = module.dict.iter().filter_map(|(_, value)| value.downcast::<Function>());
    functions.for_each(|function| function.code().call_counter.set(i32::MAX));
    Ok(())
}

/// Frees all that is unreachable, files with unwritten data included. Returns the number of bytes.
pub(crate) fn collect() -> usize {
    crate::io::settle();
    gc::collect_all()
}

fn counts(entries: [(&str, u64); 3]) -> Gc<Dict> {
    let dict = Dict::new();
    entries.into_iter().for_each(|(name, count)| dict.set_str(name, count));
    dict
}

fn announce(phase: &str) {
    for callback in CALLBACKS.get_or_init(List::new).to_tuple().iter() {
        if let Err(raised) =
            callback.call(&[phase.into(), counts([("generation", 2), ("collected", 0), ("uncollectable", 0)]).into()])
        {
            error::report_unraisable(raised, "Exception ignored while calling GC callback", Some(callback));
        }
    }
}

fn cannot_list(function: &str) -> PyResult {
    Err(error!(NOT_IMPLEMENTED_ERROR, "hotloop does not support gc.{function}; see docs/compatibility.md"))
}

struct Functions;

#[natives]
impl Functions {
    fn _begin_collection(generation: i32) -> PyResult<()> {
        if !(0..=2).contains(&generation) {
            return Err(value_error!("invalid generation"));
        }
        announce("start");
        crate::io::settle();
        gc::request_full_collection();
        Ok(())
    }

    /// Estimates the number of objects from the bytes that were freed.
    fn _end_collection() -> usize {
        const TYPICAL_SIZE: usize = 64;
        let freed = gc::finish_requested_collection();
        announce("stop");
        freed.div_ceil(TYPICAL_SIZE)
    }

    fn enable() {
        IS_ENABLED.set(true);
    }

    fn disable() {
        IS_ENABLED.set(false);
    }

    fn isenabled() -> bool {
        IS_ENABLED.get()
    }

    fn get_threshold() -> Gc<Tuple> {
        Tuple::new(&THRESHOLDS.get().map(Value::from))
    }

    fn set_threshold(threshold0: i64, threshold1: Option<i64>, threshold2: Option<i64>) {
        THRESHOLDS.update(|[_, second, third]| [threshold0, threshold1.unwrap_or(second), threshold2.unwrap_or(third)]);
    }

    fn get_debug() -> i32 {
        DEBUG_FLAGS.get()
    }

    fn set_debug(flags: i32) {
        DEBUG_FLAGS.set(flags);
    }

    /// Objects are not counted.
    fn get_count() -> (i32, i32, i32) {
        (0, 0, 0)
    }

    /// Minor collections count as the first generation's, and major ones as the last's.
    fn get_stats() -> Gc<List> {
        let statistics = gc::statistics();
        let generation =
            |collections| counts([("collections", collections), ("collected", 0), ("uncollectable", 0)]).into();
        [statistics.minor_collections, 0, statistics.major_collections].into_iter().map(generation).collect()
    }

    /// Returns true if the object can refer to others.
    fn is_tracked(obj: Value) -> bool {
        let atoms = [&types::INT, &types::FLOAT, &types::COMPLEX, &types::STR, &types::BYTES, &types::OBJECT];
        obj.header().is_some() && !atoms.into_iter().any(|class| obj.class() == class.get())
    }

    /// Makes all objects old, which is as near as this collector comes to ignoring them.
    fn freeze() {
        collect();
    }

    fn unfreeze() {}

    fn get_freeze_count() -> i32 {
        0
    }

    fn get_objects(#[named] _generation: Option<Value>) -> PyResult {
        cannot_list("get_objects")
    }

    fn get_referrers(_objects: &[Value]) -> PyResult {
        cannot_list("get_referrers")
    }

    fn get_referents(_objects: &[Value]) -> PyResult {
        cannot_list("get_referents")
    }
}
