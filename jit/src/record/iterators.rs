//! Making iterators. They start virtual, so a loop that drives one keeps its state in registers.

use std::mem::offset_of;

use hotloop_builtins::iterators::Source;
use hotloop_builtins::iterators::adapters::{ENUMERATE, Enumerate, FILTER, Filter, Lockstep, MAP, Map, ZIP, Zip};
use hotloop_builtins::iterators::indexed::{
    IndexIterator, LIST_ITERATOR, LIST_REVERSE_ITERATOR, Reversed, TUPLE_ITERATOR,
};
use hotloop_builtins::range::RangeIterator;
use hotloop_vm::gc::Object;
use hotloop_vm::ops::Iter;
use hotloop_vm::types::CoreShape;
use hotloop_vm::{CompareOp, List, Range, Tuple, Value};

use super::Recorder;
use super::adapters::is_traceable;
use super::layout::{self, Field, at, counter_field, iterator_field, source_fields};
use super::state::{Repr, Sym};
use super::values::Val;
use crate::ir::{Alias, Id, Op, Width};

pub const ENUMERATE_SOURCE: usize = at!(Enumerate, source);
pub const ENUMERATE_COUNT: Field = iterator_field(at!(Enumerate, count));
pub const RANGE_NEXT: Field = counter_field(at!(RangeIterator, next));
pub const RANGE_STEP: Field = Field::raw(at!(RangeIterator, step), Width::Word, Alias::IMMUTABLE);
pub const RANGE_REMAINING: Field = counter_field(at!(RangeIterator, remaining));
pub const INDEX_SOURCE: Field = iterator_field(at!(IndexIterator, source));
pub const INDEX_NEXT: Field = counter_field(at!(IndexIterator, index));
pub const REVERSED_SOURCE: Field = iterator_field(at!(Reversed, source));
pub const REVERSED_REMAINING: Field = counter_field(at!(Reversed, remaining));
pub const ZIP_LOCKSTEP: usize = at!(Zip, sources);

fn lockstep_count(offset: usize) -> Field {
    Field::raw(offset + offset_of!(Lockstep, count), Width::Length, Alias::IMMUTABLE)
}

fn lockstep_strict(offset: usize) -> Field {
    Field::raw(offset + offset_of!(Lockstep, strict), Width::U8, Alias::STABLE)
}

/// The offset of a source of the [`Lockstep`] at `offset`.
pub fn lockstep_source(offset: usize, index: usize) -> usize {
    offset + offset_of!(Lockstep, first) + index * size_of::<Source>()
}

/// The fields of a [`Source`] at `offset` that has this iteration state.
fn source_with(offset: usize, (source, cursor): (Sym, Sym)) -> [(Field, Sym); 2] {
    let [source_field, cursor_field] = source_fields(offset);
    [(source_field, source), (cursor_field, cursor)]
}

impl Recorder {
    /// The iteration state for an iterable that needs no call for one.
    pub fn iterate(&mut self, iterable: Val) -> Option<(Sym, Sym)> {
        if Iter::direct(iterable.actual).is_none() {
            let iterator = match is_traceable(iterable.actual) {
                true => self.specialize_class(iterable).sym,
                false => self.new_hash_iterator(iterable).or_else(|| self.generator_of_iter_method(iterable))?,
            };
            return Some((iterator, self.constant(Value::NONE)));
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

    pub fn new_enumerate(&mut self, iterable: Val, start: Option<Val>) -> Option<Sym> {
        let count = Sym::Held(start.map_or(Some(self.int(0)), |start| self.as_int(start))?, Repr::Int);
        let [source, cursor] = source_with(ENUMERATE_SOURCE, self.iterate(iterable)?);
        Some(self.new_builtin::<Enumerate>(&ENUMERATE, &[source, cursor, (ENUMERATE_COUNT, count)]))
    }

    /// Guards that the [`Lockstep`] at `offset` has this many sources, and whether it is strict.
    pub fn check_lockstep(&mut self, object: Sym, offset: usize, count: usize, strict: bool) {
        for (field, expected) in [(lockstep_count(offset), count), (lockstep_strict(offset), strict.into())] {
            let found = self.load_raw(object, field);
            let is_same = self.compare_with(CompareOp::Eq, found, expected as i64);
            self.check(is_same, true, "another kind of zip or map was used");
        }
    }

    /// The fields of a [`Lockstep`] at `offset`, whose sources are these iteration states.
    fn new_lockstep(&mut self, offset: usize, states: &[(Sym, Sym)]) -> Option<Vec<(Field, Sym)>> {
        (states.len() <= Lockstep::INLINE).then_some(())?;
        let others = Field::value(offset + offset_of!(Lockstep, others), Alias::IMMUTABLE);
        let mut fields = vec![
            (lockstep_count(offset), Sym::Fixed(states.len() as u64)),
            (others, self.constant(Tuple::empty().into())),
        ];
        for index in 0..Lockstep::INLINE {
            let offset = lockstep_source(offset, index);
            fields.extend(states.get(index).map_or_else(|| self.empty_source(offset), |&it| source_with(offset, it)));
        }
        Some(fields)
    }

    pub fn new_zip(&mut self, iterables: &[Val], strict: bool) -> Option<Sym> {
        let states = iterables.iter().map(|&iterable| self.iterate(iterable)).collect::<Option<Vec<_>>>()?;
        let mut fields = self.new_lockstep(ZIP_LOCKSTEP, &states)?;
        fields.push((lockstep_strict(ZIP_LOCKSTEP), Sym::Fixed(strict.into())));
        Some(self.new_builtin::<Zip>(&ZIP, &fields))
    }

    pub fn new_map(&mut self, function: Val, iterables: &[Val]) -> Option<Sym> {
        let nothing = self.constant(Value::NONE);
        let states = iterables.iter().map(|&it| Some((self.new_iterator(it)?, nothing))).collect::<Option<Vec<_>>>()?;
        let mut fields = self.new_lockstep(at!(Map, sources), &states).filter(|_| !states.is_empty())?;
        fields.push((iterator_field(at!(Map, function)), function.sym));
        Some(self.new_builtin::<Map>(&MAP, &fields))
    }

    pub fn new_filter(&mut self, predicate: Val, iterable: Val) -> Option<Sym> {
        let state = (self.new_iterator(iterable)?, self.constant(Value::NONE));
        let [source, cursor] = source_with(at!(Filter, source), state);
        let predicate = (iterator_field(at!(Filter, predicate)), predicate.sym);
        Some(self.new_builtin::<Filter>(&FILTER, &[source, cursor, predicate]))
    }

    /// `iter(iterable)`
    pub fn new_iterator(&mut self, iterable: Val) -> Option<Sym> {
        let class = match iterable.actual.shape_id() {
            CoreShape::LIST => &LIST_ITERATOR,
            CoreShape::TUPLE => &TUPLE_ITERATOR,
            CoreShape::RANGE => return self.new_range_iterator(iterable, false),
            _ => return Iter::direct(iterable.actual).is_none().then(|| Some(self.iterate(iterable)?.0))?,
        };
        let fields =
            [(INDEX_SOURCE, self.specialize(iterable).sym), (INDEX_NEXT, Sym::Held(self.int(0), Repr::RawWord))];
        Some(self.new_builtin::<IndexIterator>(class, &fields))
    }

    pub fn new_reversed(&mut self, sequence: Val) -> Option<Sym> {
        if sequence.actual.exact::<Range>().is_some() {
            return self.new_range_iterator(sequence, true);
        }
        sequence.actual.exact::<List>()?;
        let (len, list) = (self.length(sequence)?, self.specialize(sequence).sym);
        let fields = [(REVERSED_SOURCE, list), (REVERSED_REMAINING, Sym::Held(len, Repr::RawWord))];
        Some(self.new_builtin::<Reversed>(&LIST_REVERSE_ITERATOR, &fields))
    }

    /// Guards that a range has a step of 1, and gives its start and its stop.
    pub fn unit_range(&mut self, range: Val) -> Option<[Id; 2]> {
        let actual = range.actual.exact::<Range>().filter(|range| matches!(range.compact(), Some([_, _, 1])))?;
        let (object, Sym::Held(start, _)) = self.iterate(range)? else { return None };
        let step = Val { sym: self.load(object, layout::RANGE_STEP), actual: actual.step };
        self.promote(step);
        let stop = Val { sym: self.load(object, layout::RANGE_STOP), actual: actual.stop };
        Some([start, self.as_int(stop)?])
    }

    fn new_range_iterator(&mut self, range: Val, backwards: bool) -> Option<Sym> {
        let [start, stop] = self.unit_range(range)?;
        let (distance, zero) = (self.emit(Op::Sub, &[stop, start]), self.int(0));
        let is_empty = self.compare_with(CompareOp::Lt, distance, 0);
        let (first, step) = if backwards { (self.emit_with(Op::Sub, stop, 1), -1) } else { (start, 1) };
        let fields = [
            (RANGE_NEXT, first),
            (RANGE_STEP, self.int(step)),
            (RANGE_REMAINING, self.emit(Op::Select, &[is_empty, zero, distance])),
        ];
        let fields = fields.map(|(field, id)| (field, Sym::Held(id, Repr::RawWord)));
        Some(self.new_builtin::<RangeIterator>(RangeIterator::builtin_type(), &fields))
    }
}
