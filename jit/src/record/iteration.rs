//! `for` loops and unpacking.
//!
//! Taking an item is recorded in two phases. First come the guards, down through every adapter to the
//! sequence that has the item; then the stores that advance them all. So when a sequence has ended, the
//! interpreter can simply take the step again.

use hotloop_builtins::dict::iterator::DictIterator;
use hotloop_builtins::iterators::Source;
use hotloop_builtins::iterators::adapters::{Enumerate, Lockstep, Zip};
use hotloop_builtins::iterators::indexed::{IndexIterator, Reversed};
use hotloop_builtins::range::RangeIterator;
use hotloop_builtins::set::SetIterator;
use hotloop_compiler::bytecode::{Instr, Pc, Reg};
use hotloop_native_modules::itertools::combinatoric;
use hotloop_vm::ops::Iter;
use hotloop_vm::types::CoreShape;
use hotloop_vm::{CompareOp, Generator, List, Range, Special, Str, Tuple, Value};

use super::iterators::*;
use super::layout::{self, Field, source_fields};
use super::state::{Repr, Sym};
use super::values::Val;
use super::{ExitKind, Recorder, Step};
use crate::ir::{Id, Op};
use crate::runtime::activation::Activation;
use crate::runtime::helpers;
use crate::runtime::stand_ins::MAX_PIPELINE_DEPTH;

/// One step of an iteration, while its guards are being emitted.
pub struct Advance {
    /// The kind of exit for when a sequence has ended.
    end: ExitKind,
    pub stores: Vec<(Sym, Field, Sym)>,
}

/// `None` if the iteration has ended.
pub type Item = Option<Sym>;

/// Whether both phases of a step of this iterator can be recorded, with adapters nested at most `depth` deep.
pub fn advances_in_line(iterator: Value, depth: usize) -> bool {
    let is_plain = |source: &Source| {
        !source.cursor.get().is_none() || (depth > 0 && advances_in_line(source.source.get(), depth - 1))
    };
    match iterator {
        _ if iterator.class().builtin.is_none() => false,
        _ if let Some(enumerate) = iterator.downcast::<Enumerate>() => is_plain(&enumerate.source),
        _ if let Some(zip) = iterator.downcast::<Zip>() => {
            // Two sources that are iterators could be the same one, which the first phase would not see move.
            let sources = zip.sources.first.get(..zip.sources.count).unwrap_or_default();
            let iterators = sources.iter().filter(|source| source.cursor.get().is_none()).count();
            !sources.is_empty() && iterators <= 1 && sources.iter().all(is_plain)
        }
        _ if let Some(entries) = iterator.downcast::<DictIterator>() => !entries.backwards,
        _ => {
            iterator.downcast::<RangeIterator>().is_some()
                || iterator.downcast::<IndexIterator>().is_some()
                || iterator.downcast::<Reversed>().is_some()
                || iterator.downcast::<SetIterator>().is_some()
        }
    }
}

impl Recorder {
    pub fn for_iter(&mut self, dst: Reg, state: Reg, exit: Pc) -> Option<Step> {
        let (source, cursor) = (self.register(state), self.register(state.plus(1)));
        if cursor.actual.is_none() {
            self.promote(cursor);
            if source.actual.exact::<Generator>().is_some() {
                let nothing = self.constant_val(Value::NONE);
                return self.resume(source, nothing);
            }
            if !advances_in_line(source.actual, MAX_PIPELINE_DEPTH) {
                return (self.for_iter_by_helper(source))
                    .or_else(|| self.enter_adapter(source))
                    .or_else(|| self.enter_special(Special::Next, &[source]))
                    .or_else(|| self.for_iter_by_call(dst, state, source));
            }
        }
        let mut after = self.state.clone();
        after.go_to(exit);
        let end = if self.is_outside_region(&after) { ExitKind::Boundary } else { ExitKind::LoopEnd };
        let mut advance = Advance { end, stores: Vec::new() };
        let (item, cursor) = self.advance_state(source, cursor, &mut advance)?;
        self.commit(advance);
        let Some(item) = item else {
            self.state.go_to(exit);
            return Some(Step::Done);
        };
        self.state.set(state.plus(1), cursor);
        Some(self.give(dst, item))
    }

    fn commit(&mut self, advance: Advance) {
        advance.stores.into_iter().for_each(|(object, field, value)| self.store(object, field, value));
        self.shared_snapshot = None;
    }

    /// A step of `yield from` over an iterator that is no generator.
    pub fn delegate_to_iterator(&mut self, value: Reg, iterator: Val) -> Option<Step> {
        let sent = Some(self.register(value)).filter(|sent| sent.actual.is_none())?;
        let nothing = self.promote(sent).sym;
        let mut advance = Advance { end: ExitKind::LoopEnd, stores: Vec::new() };
        let item = self.advance(iterator, &mut advance)?;
        self.commit(advance);
        Some(item.map_or_else(|| self.give(value, nothing), Step::Delegated))
    }

    fn for_iter_by_call(&mut self, dst: Reg, state: Reg, iterator: Val) -> Option<Step> {
        (dst.index().max(state.index() + 1) < Activation::MAX_SCRATCH).then_some(())?;
        let (iterator, nothing) = (self.boxed(iterator.sym), self.word_of(Value::NONE));
        self.reserve_scratch(dst.index());
        let scratch = self.fill_scratch([(state.index() + 1, nothing)]);
        let (place, target) =
            (self.emit_with(Op::Add, scratch, 8 * dst.index() as i64), self.address(helpers::next as *const ()));
        Some(Step::Executed(self.call_python(ExitKind::AfterExecute, target, &[iterator, place])))
    }

    /// For the iterators that run no Python code, but are too much to inline.
    fn for_iter_by_helper(&mut self, iterator: Val) -> Option<Step> {
        helpers::advances_by_helper(iterator.actual).then_some(())?;
        let (object, size) = (self.specialize_class(iterator).sym, combinatoric::tuple_size(iterator.actual));
        let words = [self.boxed(object), self.int(size.unwrap_or(0) as i64)];
        let first = match size {
            Some(_) => self.call_or_leave(&helpers::NEXT_CHOICE, &words, "a tuple had another length"),
            None => self.call_or_leave(&helpers::NEXT_IN_DEQUE, &words[..1], "a deque changed during iteration"),
        };
        let item = size.map_or(Sym::Held(first, Repr::ANY), |size| {
            let choice = Sym::Held(self.address(helpers::CHOICE.as_ptr().cast()), Repr::RawWord);
            let field = Field::value(0, helpers::ITERATORS);
            let items: Vec<_> = (0..size).map(|place| self.load(choice, field.nth(place))).collect();
            self.new_tuple(&items)
        });
        Some(Step::Advanced { ended: self.compare_with(CompareOp::Eq, first, Value::END.bits() as i64), item })
    }

    pub fn finish_advanced(&mut self, instr: Instr, ended: Id, item: Sym, has_ended: bool) {
        let Instr::ForIter { dst, exit, .. } = instr else { return };
        let go = |state: &mut super::State, has_ended: bool| match has_ended {
            true => state.go_to(exit),
            false => {
                state.set(dst, item);
                state.go_to_next();
            }
        };
        self.branch_for(ended, ended, has_ended, |state| go(state, !has_ended));
        go(&mut self.state, has_ended);
    }

    /// Guards whether there is another item, as there is now or not, and gives `subject` for reading it.
    pub fn check_has_next(&mut self, subject: Id, condition: Id, has_next: bool, advance: &Advance) -> Id {
        self.guard_for(subject, condition, has_next, if has_next { advance.end } else { ExitKind::Branch })
    }

    /// Gives the item and the new cursor.
    fn advance_state(&mut self, source: Val, cursor: Val, advance: &mut Advance) -> Option<(Item, Sym)> {
        let Some(position) = cursor.actual.as_small_int() else {
            let cursor = self.promote(cursor).sym;
            return Some((self.advance(source, advance)?, cursor));
        };
        let has_next = Iter { source: source.actual, cursor: cursor.actual }.step_cursor(position).is_some();
        let index = self.as_int(cursor)?;
        let Some(range) = source.actual.exact::<Range>() else {
            let (item, index) = self.item_if_any(source, index, has_next, advance)?;
            return Some((item, Sym::Held(self.emit_with(Op::Add, index, 1), Repr::Int)));
        };
        // Only a compact range has a cursor, so its bounds are small and the sum cannot overflow.
        let object = self.specialize(source).sym;
        let [stop, step] = [layout::RANGE_STOP, layout::RANGE_STEP].map(|field| match self.load(object, field) {
            Sym::Held(int, Repr::Int) => int,
            sym => {
                let word = self.boxed(sym);
                self.emit(Op::Untag, &[word])
            }
        });
        let (rises, actual_step) = (self.compare_with(CompareOp::Gt, step, 0), range.step.as_small_int()?);
        let step = match (actual_step, self.attempt()) {
            (1, 0) => {
                let is_one = self.compare_with(CompareOp::Eq, step, 1);
                self.check(is_one, true, "a range had another step");
                self.int(1)
            }
            _ => self.check_for(step, rises, actual_step > 0, "a range went the other way"),
        };
        let goes_on =
            self.emit(Op::Compare(if actual_step > 0 { CompareOp::Lt } else { CompareOp::Gt }), &[index, stop]);
        let index = self.check_has_next(index, goes_on, has_next, advance);
        Some((
            has_next.then_some(Sym::Held(index, Repr::Int)),
            Sym::Held(self.emit(Op::Add, &[index, step]), Repr::Int),
        ))
    }

    /// The item at an index that may be past the end, and the index.
    fn item_if_any(&mut self, sequence: Val, index: Id, has_next: bool, advance: &Advance) -> Option<(Item, Id)> {
        let sequence = self.sequence(sequence)?;
        let is_inside = self.emit(Op::Below, &[index, sequence.len]);
        let index = self.check_has_next(index, is_inside, has_next, advance);
        Some((has_next.then(|| self.read_item(&sequence, index)), index))
    }

    fn advance_source(&mut self, owner: Sym, offset: usize, actual: &Source, advance: &mut Advance) -> Option<Item> {
        let [source_field, cursor_field] = source_fields(offset);
        let source = Val { sym: self.load(owner, source_field), actual: actual.source.get() };
        let cursor = Val { sym: self.load(owner, cursor_field), actual: actual.cursor.get() };
        let (item, next) = self.advance_state(source, cursor, advance)?;
        match item {
            _ if cursor.actual.is_none() => {}
            Some(_) => advance.stores.push((owner, cursor_field, next)),
            None => advance.stores.extend(self.empty_source(offset).map(|(field, sym)| (owner, field, sym))),
        }
        Some(item)
    }

    pub fn empty_source(&mut self, offset: usize) -> [(Field, Sym); 2] {
        let [source, cursor] = source_fields(offset);
        [(source, self.constant(Tuple::empty().into())), (cursor, self.constant(0.into()))]
    }

    fn advance(&mut self, iterator: Val, advance: &mut Advance) -> Option<Item> {
        advances_in_line(iterator.actual, MAX_PIPELINE_DEPTH).then_some(())?;
        let (object, raw) = (self.specialize_class(iterator).sym, |id| Sym::Held(id, Repr::RawWord));
        if let Some(enumerate) = iterator.actual.downcast::<Enumerate>() {
            let count = Val { sym: self.load(object, ENUMERATE_COUNT), actual: enumerate.count.get() };
            let (count, one) = (self.as_int(count)?, self.int(1));
            let Some(item) = self.advance_source(object, ENUMERATE_SOURCE, &enumerate.source, advance)? else {
                return Some(None);
            };
            advance.stores.push((object, ENUMERATE_COUNT, Sym::Held(self.checked(Op::Add, count, one), Repr::Int)));
            return Some(Some(self.new_tuple(&[Sym::Held(count, Repr::Int), item])));
        }
        if let Some(zip) = iterator.actual.downcast::<Zip>() {
            return self.advance_zip(object, &zip.sources, advance);
        }
        if let Some(entries) = iterator.actual.downcast::<DictIterator>() {
            return self.advance_in_dict(object, &entries, advance);
        }
        if let Some(members) = iterator.actual.downcast::<SetIterator>() {
            return self.advance_in_set(object, &members, advance);
        }
        if let Some(range) = iterator.actual.downcast::<RangeIterator>() {
            let [next, step, remaining] =
                [RANGE_NEXT, RANGE_STEP, RANGE_REMAINING].map(|field| self.load_raw(object, field));
            let (goes_on, has_next) = (self.compare_with(CompareOp::Gt, remaining, 0), range.remaining.get() > 0);
            self.check_has_next(goes_on, goes_on, has_next, advance);
            let stores = [
                (RANGE_NEXT, self.emit(Op::Add, &[next, step])),
                (RANGE_REMAINING, self.emit_with(Op::Sub, remaining, 1)),
            ];
            advance.stores.extend(stores.into_iter().filter(|_| has_next).map(|(field, id)| (object, field, raw(id))));
            return Some(has_next.then_some(Sym::Held(next, Repr::Int)));
        }
        if let Some(indexed) = iterator.actual.downcast::<IndexIterator>() {
            let (source, index) = (
                Val { sym: self.load(object, INDEX_SOURCE), actual: indexed.source.get() },
                self.load_raw(object, INDEX_NEXT),
            );
            let has_next = (indexed.index.get() as usize) < helpers::length_plainly(indexed.source.get())?;
            let (item, index) = self.item_if_any(source, index, has_next, advance)?;
            let next = if has_next { self.emit_with(Op::Add, index, 1) } else { self.int(-1) };
            advance.stores.push((object, INDEX_NEXT, raw(next)));
            advance.stores.extend((!has_next).then(|| (object, INDEX_SOURCE, self.constant(Tuple::empty().into()))));
            return Some(item);
        }
        let reversed = iterator.actual.downcast::<Reversed>()?;
        let actual = reversed.source.get().bound().filter(|source| {
            source.exact::<List>().is_some() || source.exact::<Tuple>().is_some() || source.exact::<Str>().is_some()
        })?;
        let (sym, remaining) = (self.load(object, REVERSED_SOURCE), self.load_raw(object, REVERSED_REMAINING));
        let (source, index) = (self.check_bound(Val { sym, actual }), self.emit_with(Op::Sub, remaining, 1));
        let has_next = reversed.remaining.get().wrapping_sub(1) < helpers::length_plainly(actual)?;
        let (item, index) = self.item_if_any(source, index, has_next, advance)?;
        let (absent, zero) = (self.constant(Value::UNBOUND), self.int(0));
        advance.stores.push((object, REVERSED_REMAINING, raw(if has_next { index } else { zero })));
        advance.stores.extend((!has_next).then_some((object, REVERSED_SOURCE, absent)));
        Some(item)
    }

    fn advance_zip(&mut self, object: Sym, actual: &Lockstep, advance: &mut Advance) -> Option<Item> {
        let sources = actual.first.get(..actual.count)?;
        self.check_lockstep(object, ZIP_LOCKSTEP, actual.count, actual.strict.get());
        let mut items = Vec::new();
        for (index, source) in sources.iter().enumerate() {
            match self.advance_source(object, lockstep_source(ZIP_LOCKSTEP, index), source, advance)? {
                Some(item) => items.push(item),
                None if actual.strict.get() => {}
                None => return Some(None),
            }
        }
        // If only some sources of a strict zip have ended, the native one is left to raise.
        match items.len() {
            0 => Some(None),
            count => (count == sources.len()).then(|| Some(self.new_tuple(&items))),
        }
    }

    /// The items of a tuple, or of an instance of a subclass, which is guarded to have as many as it has now.
    pub fn tuple_items(&mut self, tuple: Val) -> Option<Vec<Val>> {
        let actuals = tuple.actual.downcast::<Tuple>()?.items();
        self.fixed_items(tuple, actuals.len())
            .map(|syms| syms.into_iter().zip(actuals).map(|(sym, &actual)| Val { sym, actual }).collect())
    }

    pub fn unpack(&mut self, sequence: Val, count: usize) -> Option<Vec<Sym>> {
        let is_plain = sequence.actual.shape_id() == CoreShape::LIST
            || sequence.actual.class().inherits(Special::Iter, &hotloop_vm::types::TUPLE);
        (is_plain && helpers::length_plainly(sequence.actual)? == count).then(|| self.fixed_items(sequence, count))?
    }

    fn fixed_items(&mut self, sequence: Val, count: usize) -> Option<Vec<Sym>> {
        let mut sequence = self.sequence(sequence)?;
        let has_count = self.compare_with(CompareOp::Eq, sequence.len, count as i64);
        self.restrict(&mut sequence, has_count, "a sequence had another length");
        Some(
            (0..count as i64)
                .map(|index| self.int(index))
                .collect::<Vec<_>>()
                .into_iter()
                .map(|index| self.read_item(&sequence, index))
                .collect(),
        )
    }
}
