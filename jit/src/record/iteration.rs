//! `for` loops and unpacking.
//!
//! Taking an item is recorded in two phases. First come the guards, down through every adapter to the
//! sequence that has the item; then the stores that advance them all. So when a sequence has ended, the
//! interpreter can simply take the step again.

use hotloop_builtins::dict::iterator::{DictIterator, Part};
use hotloop_builtins::iterators::Source;
use hotloop_builtins::iterators::adapters::{ENUMERATE, Enumerate, Lockstep, ZIP, Zip};
use hotloop_builtins::iterators::indexed::{IndexIterator, LIST_REVERSE_ITERATOR, Reversed};
use hotloop_builtins::range::RangeIterator;
use hotloop_compiler::bytecode::{Pc, Reg};
use hotloop_vm::ops::Iter;
use hotloop_vm::types::CoreShape;
use hotloop_vm::{CompareOp, Generator, List, Range, Special, Str, Tuple, Value};

use super::layout::{self, Field, at};
use super::objects::header_of;
use super::state::{Repr, Sym};
use super::values::Val;
use super::{ExitKind, Recorder, Step};
use crate::ir::{Alias, Id, Op, Width};
use crate::runtime::activation::Activation;
use crate::runtime::helpers;

const ENUMERATE_SOURCE: usize = at!(Enumerate, source);
const ENUMERATE_COUNT: Field = iterator_field(at!(Enumerate, count));
const ZIP_COUNT: Field = Field::raw(at!(Zip, sources.count), Width::Length, Alias::IMMUTABLE);
const ZIP_SOURCES: usize = at!(Zip, sources.first);
const ZIP_OTHERS: Field = Field::value(at!(Zip, sources.others), Alias::IMMUTABLE);
const ZIP_STRICT: Field = Field::raw(at!(Zip, sources.strict), Width::U8, Alias::STABLE);
const RANGE_NEXT: Field = counter_field(at!(RangeIterator, next));
const RANGE_STEP: Field = Field::raw(at!(RangeIterator, step), Width::Word, Alias::IMMUTABLE);
const RANGE_REMAINING: Field = counter_field(at!(RangeIterator, remaining));
const INDEX_SOURCE: Field = Field::value(at!(IndexIterator, source), Alias::IMMUTABLE);
const INDEX_NEXT: Field = counter_field(at!(IndexIterator, index));
const REVERSED_SOURCE: Field = iterator_field(at!(Reversed, source));
const REVERSED_REMAINING: Field = counter_field(at!(Reversed, remaining));
const DICT_PART: Field = Field::raw(at!(DictIterator, part), Width::U8, Alias::IMMUTABLE);

const fn iterator_field(offset: usize) -> Field {
    Field::value(offset, Alias::keyed(0x1_7e4a + offset as u64))
}

const fn counter_field(offset: usize) -> Field {
    Field { repr: Repr::RawWord, ..iterator_field(offset) }
}

/// The two fields of the [`Source`] at `offset`.
fn source_fields(offset: usize) -> [Field; 2] {
    [offset + std::mem::offset_of!(Source, source), offset + std::mem::offset_of!(Source, cursor)].map(iterator_field)
}

/// One step of an iteration, while its guards are being emitted.
struct Advance {
    /// The kind of exit for when a sequence has ended.
    end: ExitKind,
    stores: Vec<(Sym, Field, Sym)>,
}

/// `None` if the iteration has ended.
type Item = Option<Sym>;

impl Recorder {
    /// The iteration state for an iterable that needs no call for one.
    pub fn iterate(&mut self, iterable: Val) -> Option<(Sym, Sym)> {
        if Iter::direct(iterable.actual).is_none() {
            let class = iterable.actual.class();
            let is_own_iterator = iterable.actual.exact::<Generator>().is_some()
                || (class.builtin.is_some() && self.can_advance(iterable.actual));
            return is_own_iterator.then(|| (self.specialize_class(iterable).sym, self.constant(Value::NONE)));
        }
        let source = self.specialize_class(iterable).sym;
        let Some(range) = iterable.actual.exact::<Range>() else { return Some((source, self.constant(0.into()))) };
        let fields =
            [(layout::RANGE_STEP, range.step), (layout::RANGE_STOP, range.stop), (layout::RANGE_START, range.start)];
        let bounds = fields.map(|(field, actual)| {
            let sym = self.load(source, field);
            let bound = self.as_int(Val { sym, actual })?;
            let shifted = self.emit_with(Op::Add, bound, Range::COMPACT_LIMIT - 1);
            self.check_below(shifted, 2 * Range::COMPACT_LIMIT - 1, "a range was very large");
            Some(bound)
        });
        Some((source, Sym::Held(bounds[2]?, Repr::Int)))
    }

    /// Whether [`advance`](Self::advance) knows this kind of iterator.
    fn can_advance(&self, iterator: Value) -> bool {
        iterator.exact::<Enumerate>().is_some()
            || iterator.exact::<Zip>().is_some()
            || iterator.downcast::<RangeIterator>().is_some()
            || iterator.downcast::<IndexIterator>().is_some()
            || iterator.downcast::<Reversed>().is_some()
            || helpers::advances_plainly(iterator)
    }

    pub fn for_iter(&mut self, dst: Reg, state: Reg, exit: Pc) -> Option<Step> {
        let (source, cursor) = (self.register(state), self.register(state.plus(1)));
        if cursor.actual.is_none() {
            self.promote(cursor);
            if source.actual.exact::<Generator>().is_some() {
                let nothing = self.constant_val(Value::NONE);
                return self.resume(source, nothing);
            }
            if helpers::advances_plainly(source.actual) {
                return self.for_iter_by_helper(dst, source, exit);
            }
            if !self.can_advance(source.actual) {
                return self
                    .enter_special(Special::Next, &[source])
                    .or_else(|| self.for_iter_by_call(dst, state, source));
            }
        }
        let mut after = self.state.clone();
        after.go_to(exit);
        let end = if self.is_outside_region(&after) { ExitKind::Boundary } else { ExitKind::LoopEnd };
        let mut advance = Advance { end, stores: Vec::new() };
        let (item, cursor) = self.advance_state(source, cursor, &mut advance)?;
        advance.stores.into_iter().for_each(|(object, field, value)| self.store(object, field, value));
        self.shared_snapshot = None;
        let Some(item) = item else {
            self.state.go_to(exit);
            return Some(Step::Done);
        };
        self.state.set(state.plus(1), cursor);
        Some(self.give(dst, item))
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

    /// For the iterators of dicts and sets, which run no Python code but are too much to inline.
    fn for_iter_by_helper(&mut self, dst: Reg, iterator: Val, exit: Pc) -> Option<Step> {
        let has_next = helpers::peek_plainly(iterator.actual)?;
        let object = self.specialize_class(iterator).sym;
        let part = iterator.actual.downcast::<DictIterator>().map(|it| it.part);
        if let Some(part) = part {
            let found = self.load_raw(object, DICT_PART);
            let is_same = self.compare_with(CompareOp::Eq, found, part as i64);
            self.check(is_same, true, "another kind of iterator was used");
        }
        let word = self.boxed(object);
        let first = self.call_or_leave(&helpers::ADVANCE_PLAINLY, &[word], "a container changed during iteration");
        let ended = self.compare_with(CompareOp::Eq, first, helpers::ENDED.bits() as i64);
        let mut item = Sym::Held(first, Repr::ANY);
        if part == Some(Part::Items) {
            let place = self.address(helpers::SECOND_RESULT.as_ptr().cast());
            let second = self.load(Sym::Held(place, Repr::RawWord), Field::value(0, helpers::ITERATORS));
            item = self.new_tuple(&[item, second]);
        }
        let go = |state: &mut super::State, has_item: bool| match has_item {
            true => {
                state.set(dst, item);
                state.go_to_next();
            }
            false => state.go_to(exit),
        };
        self.branch_for(ended, ended, !has_next, |state| go(state, !has_next));
        go(&mut self.state, has_next);
        Some(Step::Done)
    }

    /// Guards whether there is another item, as there is now or not, and gives `subject` for reading it.
    fn check_has_next(&mut self, subject: Id, condition: Id, has_next: bool, advance: &Advance) -> Id {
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

    fn empty_source(&mut self, offset: usize) -> [(Field, Sym); 2] {
        let [source, cursor] = source_fields(offset);
        [(source, self.constant(Tuple::empty().into())), (cursor, self.constant(0.into()))]
    }

    fn advance(&mut self, iterator: Val, advance: &mut Advance) -> Option<Item> {
        (iterator.actual.class().builtin.is_some() && self.can_advance(iterator.actual)).then_some(())?;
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
                Val { sym: self.load(object, INDEX_SOURCE), actual: indexed.source },
                self.load_raw(object, INDEX_NEXT),
            );
            let has_next = (indexed.index.get() as usize) < helpers::length_plainly(indexed.source)?;
            let (item, index) = self.item_if_any(source, index, has_next, advance)?;
            let next = if has_next { self.emit_with(Op::Add, index, 1) } else { self.int(-1) };
            advance.stores.push((object, INDEX_NEXT, raw(next)));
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
        // Two sources that are iterators could be the same one, which the first phase would not see move.
        let sources = actual.first.get(..actual.count).filter(|sources| !sources.is_empty() && !actual.strict.get())?;
        (sources.iter().filter(|source| source.cursor.get().is_none()).count() <= 1).then_some(())?;
        for (field, expected) in [(ZIP_COUNT, actual.count), (ZIP_STRICT, 0)] {
            let found = self.load_raw(object, field);
            let is_same = self.compare_with(CompareOp::Eq, found, expected as i64);
            self.check(is_same, true, "another kind of zip was used");
        }
        let mut items = Vec::new();
        for (index, source) in sources.iter().enumerate() {
            let Some(item) = self.advance_source(object, ZIP_SOURCES + index * size_of::<Source>(), source, advance)?
            else {
                return Some(None);
            };
            items.push(item);
        }
        Some(Some(self.new_tuple(&items)))
    }

    fn new_source(&mut self, offset: usize, iterable: Val) -> Option<[(Field, Sym); 2]> {
        let ((source, cursor), [source_field, cursor_field]) = (self.iterate(iterable)?, source_fields(offset));
        Some([(source_field, source), (cursor_field, cursor)])
    }

    pub fn new_enumerate(&mut self, iterable: Val, start: Option<Val>) -> Option<Sym> {
        let count = Sym::Held(start.map_or(Some(self.int(0)), |start| self.as_int(start))?, Repr::Int);
        let [source, cursor] = self.new_source(ENUMERATE_SOURCE, iterable)?;
        Some(self.new_object(
            header_of::<Enumerate>(ENUMERATE.get().plain_shape_id()),
            size_of::<Enumerate>(),
            &[source, cursor, (ENUMERATE_COUNT, count)],
        ))
    }

    pub fn new_zip(&mut self, iterables: &[Val]) -> Option<Sym> {
        (iterables.len() <= Lockstep::INLINE).then_some(())?;
        let mut fields =
            vec![(ZIP_COUNT, Sym::Fixed(iterables.len() as u64)), (ZIP_OTHERS, self.constant(Tuple::empty().into()))];
        for index in 0..Lockstep::INLINE {
            let offset = ZIP_SOURCES + index * size_of::<Source>();
            fields.extend(match iterables.get(index) {
                Some(&iterable) => self.new_source(offset, iterable)?,
                None => self.empty_source(offset),
            });
        }
        Some(self.new_object(header_of::<Zip>(ZIP.get().plain_shape_id()), size_of::<Zip>(), &fields))
    }

    pub fn new_reversed(&mut self, sequence: Val) -> Option<Sym> {
        if let Some([_, _, 1]) = sequence.actual.exact::<Range>().and_then(|range| range.compact()) {
            return self.new_reversed_range(sequence);
        }
        sequence.actual.exact::<List>()?;
        let (len, list) = (self.length(sequence)?, self.specialize(sequence).sym);
        let fields = [(REVERSED_SOURCE, list), (REVERSED_REMAINING, Sym::Held(len, Repr::RawWord))];
        Some(self.new_object(
            header_of::<Reversed>(LIST_REVERSE_ITERATOR.get().plain_shape_id()),
            size_of::<Reversed>(),
            &fields,
        ))
    }

    fn new_reversed_range(&mut self, range: Val) -> Option<Sym> {
        let (actual, (object, Sym::Held(start, _))) = (range.actual.exact::<Range>()?, self.iterate(range)?) else {
            return None;
        };
        let step = Val { sym: self.load(object, layout::RANGE_STEP), actual: actual.step };
        self.promote(step);
        let stop = Val { sym: self.load(object, layout::RANGE_STOP), actual: actual.stop };
        let stop = self.as_int(stop)?;
        let (distance, zero) = (self.emit(Op::Sub, &[stop, start]), self.int(0));
        let is_empty = self.compare_with(CompareOp::Lt, distance, 0);
        let values =
            [self.emit_with(Op::Sub, stop, 1), self.int(-1), self.emit(Op::Select, &[is_empty, zero, distance])];
        let fields: Vec<_> = [RANGE_NEXT, RANGE_STEP, RANGE_REMAINING]
            .into_iter()
            .zip(values.map(|id| Sym::Held(id, Repr::RawWord)))
            .collect();
        let shape = <RangeIterator as hotloop_vm::gc::Object>::builtin_type().get().plain_shape_id();
        Some(self.new_object(header_of::<RangeIterator>(shape), size_of::<RangeIterator>(), &fields))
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
