//! Taking the next item of an iteration.
//!
//! That is recorded in two phases. First come the guards, down through every adapter to the sequence that has the
//! item; then the stores that advance them all. So when a sequence has ended, the interpreter can simply take the step
//! again.

use hotloop_builtins::dict::iterator::DictIterator;
use hotloop_builtins::iterators::Source;
use hotloop_builtins::iterators::adapters::{Enumerate, Lockstep, Zip};
use hotloop_builtins::iterators::indexed::{IndexIterator, Reversed};
use hotloop_builtins::range::RangeIterator;
use hotloop_builtins::set::SetIterator;
use hotloop_compiler::bytecode::{Pc, Reg};
use hotloop_native_modules::itertools::combinatoric;
use hotloop_vm::ops::Iter;
use hotloop_vm::types::CoreShape;
use hotloop_vm::{CompareOp, Gc, Generator, Range, Special, Tuple, Value};

use super::iterators::{check_lockstep, empty_source, lockstep_source, source_offsets};
use super::sequences::Sequence;
use super::stand_ins::MAX_PIPELINE_DEPTH;
use super::{adapters, calls, generators, hashed, numbers};
use crate::builder::layout::{self, Field, IteratorFields, at};
use crate::builder::{Effects, ExitKind, Guards, OrDecline, Ruled, Step, Val};
use crate::codegen::Activation;
use crate::coverage::exercised;
use crate::deopt::{Repr, Sym};
use crate::helpers;
use crate::ir::{Alias, Claim, Id, Known, Op, Width};

const NO_RULE: &str = "the iterator has no fast path";

/// One step of an iteration, while its guards are being emitted.
pub struct Advance {
    /// The kind of exit for when a sequence has ended.
    end: ExitKind,
    stores: Vec<(Sym, Field, Sym)>,
}

/// `None` if the iteration has ended.
pub type Item = Option<Sym>;

impl Advance {
    fn new(end: ExitKind) -> Advance {
        Advance { end, stores: Vec::new() }
    }

    /// Leaves a store for the second phase.
    pub fn store(&mut self, object: Sym, field: Field, value: Sym) {
        self.stores.push((object, field, value));
    }

    /// Guards whether there is another item, as there is now or not. If so, gives `subject` with the claim.
    pub fn check_has_next(
        &self,
        guards: &mut Guards<'_>,
        subject: Id,
        condition: Id,
        has_next: bool,
        claim: Claim,
    ) -> Id {
        let (claim, kind) = if has_next { (claim, self.end) } else { (Claim::NOTHING, ExitKind::Branch) };
        guards.guard(condition, has_next, subject, claim, kind)
    }

    fn commit(self, guards: Guards<'_>) -> Effects<'_> {
        let mut effects = guards.commit();
        for (object, field, value) in self.stores {
            effects.store(object, field, value);
        }
        effects.end_snapshot();
        effects
    }
}

fn raw(id: Id) -> Sym {
    Sym::Held(id, Repr::RawWord)
}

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

pub fn for_iter(mut guards: Guards<'_>, dst: Reg, state: Reg, exit: Pc) -> Ruled {
    let (source, cursor) = (guards.register(state), guards.register(state.plus(1)));
    if cursor.actual.is_none() {
        let nothing = guards.promote(cursor);
        if source.actual.exact::<Generator>().is_some() {
            return generators::resume(guards, source, nothing);
        }
        if !advances_in_line(source.actual, MAX_PIPELINE_DEPTH) {
            return for_iter_by_helper(guards.lend(), source)
                .or_else(|_| adapters::enter_adapter(guards.lend(), source))
                .or_else(|_| calls::enter_special(guards.lend(), Special::Next, &[source]))
                .or_else(|_| for_iter_by_call(guards, dst, state, source));
        }
    }
    let mut advance = Advance::new(guards.end_of_loop(exit));
    let (item, cursor) = advance_state(&mut guards, source, cursor, &mut advance)?;
    let mut effects = advance.commit(guards);
    let Some(item) = item else { return Ok(effects.jump(exit)) };
    effects.set(state.plus(1), cursor);
    Ok(effects.give(dst, item))
}

/// A step of `yield from` over an iterator that is no generator.
pub fn delegate_to_iterator(mut guards: Guards<'_>, value: Reg, iterator: Val) -> Ruled {
    let sent = guards.register(value);
    guards.require(sent.actual.is_none(), "a value was sent to an iterator")?;
    let (nothing, mut advance) = (guards.promote(sent).sym, Advance::new(ExitKind::LoopEnd));
    let item = advance_iterator(&mut guards, iterator, &mut advance)?;
    exercised!("rule: yield from an iterator");
    let effects = advance.commit(guards);
    Ok(item.map_or_else(|| effects.give(value, nothing), Step::Delegated))
}

fn for_iter_by_call(mut guards: Guards<'_>, dst: Reg, state: Reg, iterator: Val) -> Ruled {
    guards.require(dst.index().max(state.index() + 1) < Activation::MAX_SCRATCH, NO_RULE)?;
    exercised!("rule: a step through the runtime");
    let (iterator, nothing) = (guards.boxed(iterator.sym), guards.word_of(Value::NONE));
    // The item is loaded even if there is none.
    let scratch = guards.fill_scratch([(dst.index(), nothing), (state.index() + 1, nothing)]);
    let place = guards.emit_with(Op::Add, scratch, 8 * dst.index() as i64);
    Ok(guards.commit().call_to_execute(helpers::next as *const (), &[iterator, place]))
}

/// For the iterators that run no Python code, but are too much to inline.
fn for_iter_by_helper(mut guards: Guards<'_>, iterator: Val) -> Ruled {
    guards.require(helpers::advances_by_helper(iterator.actual), NO_RULE)?;
    let object = guards.specialized_word(iterator);
    let (mut effects, outcome, item) = match combinatoric::tuple_size(iterator.actual) {
        Some(size) => {
            exercised!("rule: a step through combinations");
            let words = [object, guards.int(size as i64)];
            let (mut effects, outcome) =
                guards.commit_with(&helpers::NEXT_CHOICE, &words, "a tuple had another length");
            let choice = effects.address(helpers::CHOICE.as_ptr());
            let choice = raw(effects.derive(choice, choice, Known::with_extent(helpers::CHOICE.len())));
            let first = Field::slot(Known::ADDRESS, 0, Alias::NATIVE_STATE);
            let items: Vec<_> = (0..size).map(|place| effects.load(choice, first.nth(place))).collect();
            let tuple = effects.new_tuple(&items);
            (effects, outcome, tuple)
        }
        None => {
            exercised!("rule: a step through a deque");
            let (effects, item) =
                guards.commit_with(&helpers::NEXT_IN_DEQUE, &[object], "a deque changed during iteration");
            (effects, item, Sym::Held(item, Repr::ANY))
        }
    };
    Ok(Step::Advanced { ended: effects.compare_with(CompareOp::Eq, outcome, Value::END.bits() as i64), item })
}

/// Gives the item and the new cursor.
fn advance_state(guards: &mut Guards<'_>, source: Val, cursor: Val, advance: &mut Advance) -> Ruled<(Item, Sym)> {
    let Some(position) = cursor.actual.as_small_int() else {
        let cursor = guards.promote(cursor).sym;
        return Ok((advance_iterator(guards, source, advance)?, cursor));
    };
    let has_next = Iter { source: source.actual, cursor: cursor.actual }.step_cursor(position).is_some();
    let index = guards.as_int(cursor)?;
    if let Some(range) = source.actual.exact::<Range>() {
        return Ok(advance_in_range(guards, (source, range), index, has_next, advance));
    }
    let (item, index) = item_if_any(guards, source, index, has_next, advance)?;
    let next = guards.emit_with(Op::Add, index, 1);
    // It is at most the length.
    let next = if has_next { guards.derive(index, next, Known::SMALL) } else { next };
    Ok((item, Sym::Held(next, Repr::Int)))
}

/// Only a compact range has a cursor, so its bounds are small and the sum cannot overflow.
fn advance_in_range(
    guards: &mut Guards<'_>,
    (source, range): (Val, Gc<Range>),
    index: Id,
    has_next: bool,
    advance: &Advance,
) -> (Item, Sym) {
    exercised!("rule: a step through a range");
    let object = guards.specialize(source).sym;
    let [stop, step] = [layout::RANGE_STOP, layout::RANGE_STEP].map(|field| match guards.load(object, field) {
        Sym::Held(int, Repr::Int) => int,
        sym => {
            let word = guards.boxed(sym);
            guards.emit(Op::Untag, &[word])
        }
    });
    let actual_step = range.step.as_small_int().expect("a compact range has a small step");
    let step = if actual_step == 1 && guards.attempt() == 0 {
        let is_one = guards.compare_with(CompareOp::Eq, step, 1);
        guards.check(is_one, true, "a range had another step");
        guards.int(1)
    } else {
        let rises = guards.compare_with(CompareOp::Gt, step, 0);
        guards.check_for(step, rises, actual_step > 0, "a range went the other way")
    };
    let goes_on = guards.emit(Op::Compare(if actual_step > 0 { CompareOp::Lt } else { CompareOp::Gt }), &[index, stop]);
    let index = advance.check_has_next(guards, index, goes_on, has_next, Known::SMALL.into());
    (has_next.then_some(Sym::Held(index, Repr::Int)), Sym::Held(guards.emit(Op::Add, &[index, step]), Repr::Int))
}

/// The item at an index that may be past the end, and the index.
fn item_if_any(
    guards: &mut Guards<'_>,
    sequence: Val,
    index: Id,
    has_next: bool,
    advance: &Advance,
) -> Ruled<(Item, Id)> {
    let mut sequence = Sequence::of(guards, sequence)?;
    exercised!("rule: a step through a sequence");
    if has_next {
        let index = sequence.check_inside(guards, index, advance.end);
        return Ok((Some(sequence.read(guards, index)), index));
    }
    let is_inside = guards.emit(Op::Below, &[index, sequence.len]);
    Ok((None, advance.check_has_next(guards, index, is_inside, false, Claim::NOTHING)))
}

/// A step of the [`Source`] at `offset` in `owner`.
fn advance_source(
    guards: &mut Guards<'_>,
    owner: Val,
    offset: usize,
    actual: &Source,
    advance: &mut Advance,
) -> Ruled<Item> {
    let fields = IteratorFields::of(owner.actual);
    let [source_field, cursor_field] = source_offsets(offset).map(|offset| fields.slot(offset));
    let source = Val { sym: guards.load(owner.sym, source_field), actual: actual.source.get() };
    let cursor = Val { sym: guards.load(owner.sym, cursor_field), actual: actual.cursor.get() };
    let (item, next) = advance_state(guards, source, cursor, advance)?;
    match item {
        _ if cursor.actual.is_none() => {}
        Some(_) => advance.store(owner.sym, cursor_field, next),
        None => {
            for (offset, sym) in empty_source(guards, offset) {
                advance.store(owner.sym, fields.slot(offset), sym);
            }
        }
    }
    Ok(item)
}

fn advance_iterator(guards: &mut Guards<'_>, iterator: Val, advance: &mut Advance) -> Ruled<Item> {
    guards.require(advances_in_line(iterator.actual, MAX_PIPELINE_DEPTH), NO_RULE)?;
    let iterator = guards.specialize_class(iterator);
    match iterator.actual {
        it if let Some(actual) = it.downcast::<Enumerate>() => advance_enumerate(guards, iterator, &actual, advance),
        it if let Some(actual) = it.downcast::<Zip>() => advance_zip(guards, iterator, &actual.sources, advance),
        it if let Some(actual) = it.downcast::<DictIterator>() => {
            hashed::advance_in_dict(guards, iterator, &actual, advance)
        }
        it if let Some(actual) = it.downcast::<SetIterator>() => {
            hashed::advance_in_set(guards, iterator, &actual, advance)
        }
        it if let Some(actual) = it.downcast::<RangeIterator>() => {
            Ok(advance_counter(guards, iterator, &actual, advance))
        }
        it if let Some(actual) = it.downcast::<IndexIterator>() => advance_index(guards, iterator, &actual, advance),
        it if let Some(actual) = it.downcast::<Reversed>() => advance_reversed(guards, iterator, &actual, advance),
        _ => guards.decline(NO_RULE),
    }
}

fn advance_enumerate(guards: &mut Guards<'_>, iterator: Val, actual: &Enumerate, advance: &mut Advance) -> Ruled<Item> {
    exercised!("rule: a step of enumerate()");
    let field = IteratorFields::of(iterator.actual).slot(at!(Enumerate, count));
    let count = Val { sym: guards.load(iterator.sym, field), actual: actual.count.get() };
    let (count, one) = (guards.as_int(count)?, guards.int(1));
    let Some(item) = advance_source(guards, iterator, at!(Enumerate, source), &actual.source, advance)? else {
        return Ok(None);
    };
    advance.store(iterator.sym, field, Sym::Held(numbers::checked(guards, Op::Add, count, one), Repr::Int));
    Ok(Some(guards.new_tuple(&[Sym::Held(count, Repr::Int), item])))
}

fn advance_zip(guards: &mut Guards<'_>, iterator: Val, actual: &Lockstep, advance: &mut Advance) -> Ruled<Item> {
    exercised!("rule: a step of zip()");
    let sources = &actual.first[..actual.count];
    check_lockstep(guards, iterator, at!(Zip, sources), actual.count, actual.strict.get());
    let mut items = Vec::new();
    for (index, source) in sources.iter().enumerate() {
        match advance_source(guards, iterator, lockstep_source(at!(Zip, sources), index), source, advance)? {
            Some(item) => items.push(item),
            None if actual.strict.get() => {}
            None => return Ok(None),
        }
    }
    // If only some sources of a strict zip have ended, the native one is left to raise.
    guards.require(items.is_empty() || items.len() == sources.len(), "the sources of a zip had different lengths")?;
    Ok((!items.is_empty()).then(|| guards.new_tuple(&items)))
}

fn advance_counter(guards: &mut Guards<'_>, iterator: Val, actual: &RangeIterator, advance: &mut Advance) -> Item {
    exercised!("rule: a step of a range's iterator");
    let fields = IteratorFields::of(iterator.actual);
    let [next_field, remaining_field] =
        [at!(RangeIterator, next), at!(RangeIterator, remaining)].map(|it| fields.counter(it));
    let step_field = fields.setting(at!(RangeIterator, step), Width::Word, Alias::IMMUTABLE);
    let [next, step, remaining] =
        [next_field, step_field, remaining_field].map(|field| guards.load_raw(iterator.sym, field));
    let (goes_on, has_next) = (guards.compare_with(CompareOp::Gt, remaining, 0), actual.remaining.get() > 0);
    advance.check_has_next(guards, goes_on, goes_on, has_next, Claim::NOTHING);
    if has_next {
        advance.store(iterator.sym, next_field, raw(guards.emit(Op::Add, &[next, step])));
        advance.store(iterator.sym, remaining_field, raw(guards.emit_with(Op::Sub, remaining, 1)));
    }
    has_next.then_some(Sym::Held(next, Repr::Int))
}

fn advance_index(guards: &mut Guards<'_>, iterator: Val, actual: &IndexIterator, advance: &mut Advance) -> Ruled<Item> {
    let len = helpers::length_plainly(actual.source.get()).or_decline(guards, NO_RULE)?;
    exercised!("rule: a step of a sequence's iterator");
    let fields = IteratorFields::of(iterator.actual);
    let (source_field, index_field) =
        (fields.slot(at!(IndexIterator, source)), fields.counter(at!(IndexIterator, index)));
    let source = Val { sym: guards.load(iterator.sym, source_field), actual: actual.source.get() };
    let (index, has_next) = (guards.load_raw(iterator.sym, index_field), (actual.index.get() as usize) < len);
    let (item, index) = item_if_any(guards, source, index, has_next, advance)?;
    if has_next {
        advance.store(iterator.sym, index_field, raw(guards.emit_with(Op::Add, index, 1)));
    } else {
        advance.store(iterator.sym, index_field, raw(guards.int(-1)));
        advance.store(iterator.sym, source_field, guards.constant(Tuple::empty()));
    }
    Ok(item)
}

fn advance_reversed(guards: &mut Guards<'_>, iterator: Val, actual: &Reversed, advance: &mut Advance) -> Ruled<Item> {
    let is_plain = |source: &Value| matches!(source.shape_id(), CoreShape::LIST | CoreShape::TUPLE | CoreShape::STR);
    let actual_source = actual.source.get().bound().filter(is_plain).or_decline(guards, NO_RULE)?;
    let has_next =
        helpers::length_plainly(actual_source).is_some_and(|len| actual.remaining.get().wrapping_sub(1) < len);
    exercised!("rule: a step of reversed()");
    let fields = IteratorFields::of(iterator.actual);
    let (source_field, remaining_field) =
        (fields.slot(at!(Reversed, source)), fields.counter(at!(Reversed, remaining)));
    let (sym, remaining) = (guards.load(iterator.sym, source_field), guards.load_raw(iterator.sym, remaining_field));
    let (source, index) =
        (guards.check_bound(Val { sym, actual: actual_source }), guards.emit_with(Op::Sub, remaining, 1));
    let (item, index) = item_if_any(guards, source, index, has_next, advance)?;
    if has_next {
        advance.store(iterator.sym, remaining_field, raw(index));
    } else {
        advance.store(iterator.sym, remaining_field, raw(guards.int(0)));
        advance.store(iterator.sym, source_field, guards.constant(Value::UNBOUND));
    }
    Ok(item)
}
