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

use super::adapters::is_traceable;
use super::{hashed, protocols, sequences};
use crate::builder::layout::{self, IteratorFields, at};
use crate::builder::{Builder, Guards, OrDecline, Ruled, Val};
use crate::coverage::exercised;
use crate::deopt::{Repr, Sym};
use crate::ir::{Alias, Id, Op, Width};

const NO_RULE: &str = "the iterable has no fast path";

/// The offsets of the source and the cursor of the [`Source`] at `offset`.
pub fn source_offsets(offset: usize) -> [usize; 2] {
    [offset + offset_of!(Source, source), offset + offset_of!(Source, cursor)]
}

/// The offset of a source of the [`Lockstep`] at `offset`.
pub fn lockstep_source(offset: usize, index: usize) -> usize {
    offset + offset_of!(Lockstep, first) + index * size_of::<Source>()
}

/// The words of a [`Source`] at `offset` that has this iteration state.
fn source_with(offset: usize, (source, cursor): (Sym, Sym)) -> [(usize, Sym); 2] {
    let [source_offset, cursor_offset] = source_offsets(offset);
    [(source_offset, source), (cursor_offset, cursor)]
}

pub fn empty_source(builder: &mut Builder, offset: usize) -> [(usize, Sym); 2] {
    source_with(offset, (builder.constant(Tuple::empty()), builder.constant(0)))
}

/// The iteration state for an iterable that needs no call for one.
pub fn iterate(guards: &mut Guards<'_>, iterable: Val) -> Ruled<(Sym, Sym)> {
    if Iter::direct(iterable.actual).is_none() {
        let iterator = if is_traceable(iterable.actual) {
            guards.specialize_class(iterable).sym
        } else {
            hashed::new_iterator(guards, iterable).or_else(|_| protocols::generator_of_iter_method(guards, iterable))?
        };
        return Ok((iterator, guards.constant(Value::NONE)));
    }
    let source = guards.specialize_class(iterable);
    let cursor = match iterable.actual.exact::<Range>() {
        Some(range) => Sym::Held(compact_bounds(guards, source.sym, &range)?[0], Repr::Int),
        None => guards.constant(0),
    };
    Ok((source.sym, cursor))
}

/// Guards that a range is compact, and gives its start, stop and step.
fn compact_bounds(guards: &mut Guards<'_>, object: Sym, actual: &Range) -> Ruled<[Id; 3]> {
    let mut bound = |field, actual| {
        let sym = guards.load(object, field);
        let bound = guards.as_int(Val { sym, actual })?;
        let shifted = guards.emit_with(Op::Add, bound, Range::COMPACT_LIMIT - 1);
        guards.check_below(shifted, 2 * Range::COMPACT_LIMIT - 1, "a range was very large");
        Ok(bound)
    };
    Ok([
        bound(layout::RANGE_START, actual.start)?,
        bound(layout::RANGE_STOP, actual.stop)?,
        bound(layout::RANGE_STEP, actual.step)?,
    ])
}

pub fn new_enumerate(guards: &mut Guards<'_>, iterable: Val, start: Option<Val>) -> Ruled<Sym> {
    let count = match start {
        Some(start) => guards.as_int(start)?,
        None => guards.int(0),
    };
    let [source, cursor] = source_with(at!(Enumerate, source), iterate(guards, iterable)?);
    exercised!("rule: enumerate()");
    Ok(guards
        .new_builtin::<Enumerate>(&ENUMERATE, &[source, cursor, (at!(Enumerate, count), Sym::Held(count, Repr::Int))]))
}

/// Guards that the [`Lockstep`] at `offset` has this many sources, and whether it is strict.
pub fn check_lockstep(guards: &mut Guards<'_>, iterator: Val, offset: usize, count: usize, strict: bool) {
    let fields = IteratorFields::of(iterator.actual);
    let expectations = [
        (fields.setting(offset + offset_of!(Lockstep, count), Width::Length, Alias::IMMUTABLE), count),
        (fields.setting(offset + offset_of!(Lockstep, strict), Width::U8, Alias::STABLE), strict.into()),
    ];
    for (field, expected) in expectations {
        let found = guards.load_raw(iterator.sym, field);
        let is_same = guards.compare_with(CompareOp::Eq, found, expected as i64);
        guards.check(is_same, true, "another kind of zip or map was used");
    }
}

/// The words of a [`Lockstep`] at `offset`, whose sources are these iteration states.
fn new_lockstep(guards: &mut Guards<'_>, offset: usize, states: &[(Sym, Sym)]) -> Ruled<Vec<(usize, Sym)>> {
    guards.require(states.len() <= Lockstep::INLINE, "a zip or map has many sources")?;
    let mut words = vec![
        (offset + offset_of!(Lockstep, count), Sym::Fixed(states.len() as u64)),
        (offset + offset_of!(Lockstep, others), guards.constant(Tuple::empty())),
    ];
    for index in 0..Lockstep::INLINE {
        let offset = lockstep_source(offset, index);
        words.extend(
            states.get(index).map_or_else(|| empty_source(guards, offset), |&state| source_with(offset, state)),
        );
    }
    Ok(words)
}

pub fn new_zip(guards: &mut Guards<'_>, iterables: &[Val], strict: bool) -> Ruled<Sym> {
    let states = iterables.iter().map(|&iterable| iterate(guards, iterable)).collect::<Ruled<Vec<_>>>()?;
    let mut words = new_lockstep(guards, at!(Zip, sources), &states)?;
    exercised!("rule: zip()");
    words.push((at!(Zip, sources.strict), Sym::Fixed(strict.into())));
    Ok(guards.new_builtin::<Zip>(&ZIP, &words))
}

pub fn new_map(guards: &mut Guards<'_>, function: Val, iterables: &[Val]) -> Ruled<Sym> {
    guards.require(!iterables.is_empty(), NO_RULE)?;
    let nothing = guards.constant(Value::NONE);
    let states = iterables.iter().map(|&it| Ok((new_iterator(guards, it)?, nothing))).collect::<Ruled<Vec<_>>>()?;
    let mut words = new_lockstep(guards, at!(Map, sources), &states)?;
    exercised!("rule: map()");
    words.push((at!(Map, function), function.sym));
    Ok(guards.new_builtin::<Map>(&MAP, &words))
}

pub fn new_filter(guards: &mut Guards<'_>, predicate: Val, iterable: Val) -> Ruled<Sym> {
    let state = (new_iterator(guards, iterable)?, guards.constant(Value::NONE));
    let [source, cursor] = source_with(at!(Filter, source), state);
    exercised!("rule: filter()");
    Ok(guards.new_builtin::<Filter>(&FILTER, &[source, cursor, (at!(Filter, predicate), predicate.sym)]))
}

/// `iter(iterable)`
pub fn new_iterator(guards: &mut Guards<'_>, iterable: Val) -> Ruled<Sym> {
    let class = match iterable.actual.shape_id() {
        CoreShape::LIST => &LIST_ITERATOR,
        CoreShape::TUPLE => &TUPLE_ITERATOR,
        CoreShape::RANGE => return new_range_iterator(guards, iterable, false),
        _ if Iter::direct(iterable.actual).is_some() => return guards.decline(NO_RULE),
        _ => return Ok(iterate(guards, iterable)?.0),
    };
    exercised!("rule: iter() of a sequence");
    let start = Sym::Held(guards.int(0), Repr::RawWord);
    let words = [(at!(IndexIterator, source), guards.specialize(iterable).sym), (at!(IndexIterator, index), start)];
    Ok(guards.new_builtin::<IndexIterator>(class, &words))
}

pub fn new_reversed(guards: &mut Guards<'_>, sequence: Val) -> Ruled<Sym> {
    if sequence.actual.exact::<Range>().is_some() {
        return new_range_iterator(guards, sequence, true);
    }
    sequence.actual.exact::<List>().or_decline(guards, NO_RULE)?;
    exercised!("rule: reversed()");
    let (len, list) = (sequences::length(guards, sequence)?, guards.specialize(sequence).sym);
    let words = [(at!(Reversed, source), list), (at!(Reversed, remaining), Sym::Held(len, Repr::RawWord))];
    Ok(guards.new_builtin::<Reversed>(&LIST_REVERSE_ITERATOR, &words))
}

/// Guards that a range is compact and has a step of 1, and gives its start and its stop.
pub fn unit_range(guards: &mut Guards<'_>, range: Val) -> Ruled<[Id; 2]> {
    let actual = range.actual.exact::<Range>().filter(|range| matches!(range.compact(), Some([_, _, 1])));
    let actual = actual.or_decline(guards, "a range had a step, or was very large")?;
    let object = guards.specialize(range).sym;
    let [start, stop, step] = compact_bounds(guards, object, &actual)?;
    let is_one = guards.compare_with(CompareOp::Eq, step, 1);
    guards.check(is_one, true, "a range had another step");
    Ok([start, stop])
}

fn new_range_iterator(guards: &mut Guards<'_>, range: Val, backwards: bool) -> Ruled<Sym> {
    let [start, stop] = unit_range(guards, range)?;
    exercised!("rule: iter() of a range");
    let (distance, zero) = (guards.emit(Op::Sub, &[stop, start]), guards.int(0));
    let is_empty = guards.compare_with(CompareOp::Lt, distance, 0);
    let len = guards.emit(Op::Select, &[is_empty, zero, distance]);
    // Pickling shows where even an empty iterator stands.
    let end = guards.emit(Op::Add, &[start, len]);
    let (first, step) = if backwards { (guards.emit_with(Op::Sub, end, 1), -1) } else { (start, 1) };
    let words = [
        (at!(RangeIterator, next), first),
        (at!(RangeIterator, step), guards.int(step)),
        (at!(RangeIterator, remaining), len),
    ];
    let words = words.map(|(offset, id)| (offset, Sym::Held(id, Repr::RawWord)));
    Ok(guards.new_builtin::<RangeIterator>(RangeIterator::builtin_type(), &words))
}
