//! `map`, `filter` and `itertools`, fused into the loop that drives them by inlining a stand-in for `__next__`.

use hotloop_vm::{Generator, Value};

use super::iteration::advances_in_line;
use super::iterators::{check_lockstep, source_offsets};
use super::stand_ins::adapters::{Accessor, Adapted, Slot};
use super::stand_ins::{self, MAX_PIPELINE_DEPTH};
use super::{calls, protocols};
use crate::builder::layout::IteratorFields;
use crate::builder::{Guards, OrDecline, Ruled, Val};
use crate::coverage::exercised;
use crate::deopt::{Repr, Sym};
use crate::helpers;

const NO_RULE: &str = "the iterator has no fast path";

/// Whether this is a built-in iterator that a trace has some way into. It is then its own `iter()`.
pub fn is_traceable(iterator: Value) -> bool {
    iterator.exact::<Generator>().is_some()
        || Adapted::running(iterator).is_some()
        || advances_in_line(iterator, MAX_PIPELINE_DEPTH)
        || helpers::advances_by_helper(iterator)
}

/// Takes an item of an adapter through its stand-in.
pub fn enter_adapter(mut guards: Guards<'_>, iterator: Val) -> Ruled {
    let adapted = Adapted::of(iterator.actual).or_decline(&guards, NO_RULE)?;
    let stand_in = stand_ins::shared(adapted.adapter.stand_in).or_decline(&guards, NO_RULE)?;
    calls::inlinable(&guards, stand_in.into())?;
    let (iterator, fields) = (guards.specialize_class(iterator), IteratorFields::of(iterator.actual));
    if let Some((offset, count)) = adapted.adapter.lockstep {
        check_lockstep(&mut guards, iterator, offset, count, false);
    }
    for (offset, actual) in adapted.sources() {
        let [source, cursor] = source_offsets(offset).map(|offset| guards.load(iterator.sym, fields.slot(offset)));
        // This is guarded either way, so that a `chain` that has not started is not taken for the usual case.
        let has_iterator = guards.is_constant(cursor, Value::NONE);
        guards.check(has_iterator, actual.cursor.get().is_none(), "an iterator started or ended");
        // The stand-in's `for` asks the source for its `iter()`, which a program's own class would notice.
        guards.require(actual.cursor.get().is_none() && is_traceable(actual.source.get()), NO_RULE)?;
        guards.specialize_class(Val { sym: source, actual: actual.source.get() });
    }
    exercised!("rule: an adapter through its stand-in");
    protocols::substitute(guards, stand_in, &[iterator])
}

/// The iterator as it is guarded, the field that `accessor` names in it, and what that holds now.
fn accessed(guards: &mut Guards<'_>, accessor: Val, iterator: Val) -> Ruled<(Sym, Slot, Value)> {
    let found = || {
        let (role, adapted) = (accessor.actual.downcast::<Accessor>()?.role, Adapted::running(iterator.actual)?);
        adapted.member(role).zip(adapted.read(role))
    };
    let (member, actual) = found().or_decline(guards, NO_RULE)?;
    guards.promote(accessor);
    Ok((guards.specialize_class(iterator).sym, member, actual))
}

/// `accessor[iterator]`
pub fn read_member(guards: &mut Guards<'_>, accessor: Val, iterator: Val) -> Ruled<Sym> {
    let (object, member, actual) = accessed(guards, accessor, iterator)?;
    let fields = IteratorFields::of(iterator.actual);
    Ok(match member {
        Slot::Number(offset) => Sym::Held(guards.load_raw(object, fields.counter(offset)), Repr::Int),
        Slot::Value(offset) => {
            let sym = guards.load(object, fields.slot(offset));
            let content = guards.check_bound(Val { sym, actual });
            if actual == Value::UNBOUND { guards.constant(Value::END) } else { content.sym }
        }
    })
}

/// `accessor[iterator] = value`
pub fn write_member(mut guards: Guards<'_>, accessor: Val, iterator: Val, value: Val) -> Ruled {
    let (object, member, _) = accessed(&mut guards, accessor, iterator)?;
    exercised!("rule: a store to an adapter");
    let fields = IteratorFields::of(iterator.actual);
    let (field, content) = match member {
        Slot::Number(offset) => (fields.counter(offset), Sym::Held(guards.as_int(value)?, Repr::RawWord)),
        // A stand-in stores the end only as a constant.
        Slot::Value(offset) if value.actual == Value::END => (fields.slot(offset), guards.constant(Value::UNBOUND)),
        Slot::Value(offset) => (fields.slot(offset), value.sym),
    };
    let mut effects = guards.commit();
    effects.store(object, field, content);
    Ok(effects.next())
}
