//! `map`, `filter` and `itertools`, fused into the loop that drives them by inlining a stand-in for `__next__`.

use hotloop_vm::{Generator, Value};

use super::iteration::advances_in_line;
use super::layout::{counter_field, iterator_field, source_fields};
use super::state::{Repr, Sym};
use super::values::Val;
use super::{Recorder, Step};
use crate::runtime::helpers;
use crate::runtime::stand_ins::adapters::{Accessor, Adapted, Slot};
use crate::runtime::stand_ins::{self, MAX_PIPELINE_DEPTH};

/// Whether this is a built-in iterator that a trace has some way into. It is then its own `iter()`.
pub fn is_traceable(iterator: Value) -> bool {
    iterator.exact::<Generator>().is_some()
        || Adapted::running(iterator).is_some()
        || advances_in_line(iterator, MAX_PIPELINE_DEPTH)
        || helpers::advances_by_helper(iterator)
}

impl Recorder {
    /// Takes an item of an adapter through its stand-in.
    pub fn enter_adapter(&mut self, iterator: Val) -> Option<Step> {
        let adapted = Adapted::of(iterator.actual)?;
        let stand_in = stand_ins::shared(adapted.adapter.stand_in).and_then(|it| self.inlinable(it.into()))?;
        let iterator = self.specialize_class(iterator);
        if let Some((offset, count)) = adapted.adapter.lockstep {
            self.check_lockstep(iterator.sym, offset, count, false);
        }
        for (offset, actual) in adapted.sources() {
            let [source, cursor] = source_fields(offset).map(|field| self.load(iterator.sym, field));
            // This is guarded either way, so that a `chain` that has not started is not taken for the usual case.
            let has_iterator = self.is_constant(cursor, Value::NONE);
            self.check(has_iterator, actual.cursor.get().is_none(), "an iterator started or ended");
            // The stand-in's `for` asks the source for its `iter()`, which a program's own class would notice.
            (actual.cursor.get().is_none() && is_traceable(actual.source.get())).then_some(())?;
            self.specialize_class(Val { sym: source, actual: actual.source.get() });
        }
        self.substitute(stand_in, &[iterator])
    }

    /// The iterator as it is guarded, and the field that `accessor` names in it.
    fn accessed(&mut self, accessor: Val, iterator: Val) -> Option<(Sym, Slot, Value)> {
        let (role, adapted) = (accessor.actual.downcast::<Accessor>()?.role, Adapted::running(iterator.actual)?);
        self.promote(accessor);
        Some((self.specialize_class(iterator).sym, adapted.member(role)?, adapted.read(role)?))
    }

    /// `accessor[iterator]`
    pub fn read_member(&mut self, accessor: Val, iterator: Val) -> Option<Sym> {
        Some(match self.accessed(accessor, iterator)? {
            (object, Slot::Number(offset), _) => Sym::Held(self.load_raw(object, counter_field(offset)), Repr::Int),
            (object, Slot::Value(offset), actual) => {
                let sym = self.load(object, iterator_field(offset));
                let content = self.check_bound(Val { sym, actual });
                if actual == Value::UNBOUND { self.constant(Value::END) } else { content.sym }
            }
        })
    }

    /// `accessor[iterator] = value`
    pub fn write_member(&mut self, accessor: Val, iterator: Val, value: Val) -> Option<()> {
        let (object, member, _) = self.accessed(accessor, iterator)?;
        let (field, content) = match member {
            Slot::Number(offset) => (counter_field(offset), Sym::Held(self.as_int(value)?, Repr::RawWord)),
            Slot::Value(offset) if value.actual == Value::END => {
                (iterator_field(offset), self.constant(Value::UNBOUND))
            }
            Slot::Value(offset) => (iterator_field(offset), value.sym),
        };
        self.store(object, field, content);
        Some(())
    }
}
