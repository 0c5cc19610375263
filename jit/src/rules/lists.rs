//! Making lists, and changing their length.

use hotloop_vm::gc::{Array, CoreLayout};
use hotloop_vm::types::CoreShape;
use hotloop_vm::{CompareOp, Gc, List, ListStorage, Type, Value, types};

use super::Changed;
use super::sequences::{Items, OTHER_STORAGE, Sequence};
use crate::builder::{
    Builder, Guards, MAX_VIRTUAL_WORDS, OrDecline, Ruled, Val, header, header_of, layout, size_with_trailer,
};
use crate::coverage::exercised;
use crate::deopt::{Repr, Sym};
use crate::helpers;
use crate::ir::{Alias, Claim, Id, Known, Op};

const NO_LIST: &str = "the container was no list";
const OUT_OF_RANGE: &str = "an index was out of range";

/// The value as a list with this storage holds it, if it can.
pub fn encode_item(guards: &mut Guards<'_>, storage: ListStorage, item: Val) -> Ruled<Sym> {
    guards.require(storage == ListStorage::Values || ListStorage::for_item(item.actual) == storage, OTHER_STORAGE)?;
    Ok(match storage {
        ListStorage::Values => guards.current(item.sym),
        ListStorage::Floats => Sym::Held(guards.as_float(item)?, Repr::RawDouble),
        ListStorage::Ints => {
            let mut int = guards.as_int(item)?;
            if !guards.is_known(int, Known::SMALL) {
                let is_large = guards.emit(Op::AddOverflows, &[int, int]);
                int = guards.prove(is_large, false, int, Known::SMALL, OTHER_STORAGE);
            }
            Sym::Held(guards.emit(Op::Tag, &[int]), Repr::ANY)
        }
    })
}

pub fn new_list(guards: &mut Guards<'_>, items: &[Val]) -> Ruled<Sym> {
    if items.is_empty() {
        return Ok(new_empty_list(guards, types::LIST.get()));
    }
    guards.require(items.len() < MAX_VIRTUAL_WORDS / 4, "the list is long")?;
    exercised!("rule: a new list");
    let storage = ListStorage::for_items(items.iter().map(|item| item.actual));
    let capacity = items.len().next_multiple_of(2);
    let mut words = vec![(layout::ARRAY_CAPACITY.offset, Sym::Fixed(capacity as u64))];
    for (index, &item) in items.iter().enumerate() {
        words.push((layout::list_items(storage).nth(index).offset, encode_item(guards, storage, item)?));
    }
    let array_layout = if storage == ListStorage::Values { CoreLayout::ARRAY } else { CoreLayout::RAW_ARRAY };
    let array = guards.new_object(
        header(CoreShape::INTERNAL, array_layout, 0, false),
        size_of::<Array>() + 8 * capacity,
        &words,
    );
    let words = [
        (layout::LIST_LEN.offset, Sym::Fixed(items.len() as u64)),
        (layout::LIST_ARRAY.offset, array),
        (layout::LIST_STORAGE.offset, Sym::Fixed(storage as u64)),
    ];
    Ok(guards.new_object(header_of::<List>(CoreShape::LIST), size_of::<List>(), &words))
}

/// It is allocated at once: it is about to be filled, most likely by a loop whose first turn would force it.
pub fn new_empty_list(builder: &mut Builder, class: Gc<Type>) -> Sym {
    let list = virtual_empty_list(builder, class);
    builder.boxed(list);
    builder.current(list)
}

pub fn virtual_empty_list(builder: &mut Builder, class: Gc<Type>) -> Sym {
    let (has_trailer, array) = (class.instances_have_attributes(), builder.constant(List::empty_array()));
    let header = header(class.plain_shape_id(), CoreLayout::LIST, 0, has_trailer);
    let size = if has_trailer { size_with_trailer::<List>() } else { size_of::<List>() };
    builder.new_object(header, size, &[(layout::LIST_ARRAY.offset, array)])
}

fn storage_differs(builder: &mut Builder, list: Sym, storage: ListStorage) -> Id {
    let found = builder.load_raw(list, layout::LIST_STORAGE);
    builder.compare_with(CompareOp::Ne, found, storage as i64)
}

pub fn append<'a>(mut guards: Guards<'a>, list: Val, item: Val) -> Changed<'a> {
    let actual = list.actual.downcast::<List>().or_decline(&guards, NO_LIST)?;
    let storage = actual.storage_with(ListStorage::for_item(item.actual));
    guards.require(actual.is_empty() || actual.storage.get() == storage, OTHER_STORAGE)?;
    exercised!("rule: list.append()");
    let item = encode_item(&mut guards, storage, item)?;
    let word = guards.specialized_word(list);
    let object = Sym::Held(word, Repr::ANY);
    // Every list starts as one of integers, so a change at its first item is no reason to leave.
    if storage != ListStorage::Ints {
        let (must_change, wanted) = (storage_differs(&mut guards, object, storage), guards.int(storage as i64));
        guards.prepare(must_change, &helpers::LIST_ADMIT_IF_EMPTY, &[word, wanted]);
    }
    let differs = storage_differs(&mut guards, object, storage);
    let suits = guards.check_for(differs, differs, false, OTHER_STORAGE);

    let (len, array) = (guards.load_raw(object, layout::LIST_LEN), guards.load(object, layout::LIST_ARRAY));
    let capacity = guards.load_raw(array, layout::ARRAY_CAPACITY);
    let is_full = guards.emit(Op::Compare(CompareOp::Ge), &[len, capacity]);
    guards.prepare(is_full, &helpers::LIST_GROW, &[word]);
    let roomy = guards.load_raw(object, layout::LIST_ARRAY);
    let index = guards.derive(roomy, len, Claim::until_written(Known::INDEX, Alias::LIST_LEN));
    let array = guards.derive(suits, roomy, Claim::until_written(Known::READY, Alias::LIST_STORAGE));
    let (longer, nothing) = (guards.emit_with(Op::Add, len, 1), guards.constant(Value::NONE));

    let mut effects = guards.commit();
    effects.store_item(Sym::Held(array, Repr::ANY), layout::list_items(storage), index, item);
    effects.store(object, layout::LIST_LEN, Sym::Held(longer, Repr::RawWord));
    Ok((effects, nothing))
}

/// `list.pop()`
pub fn pop(mut guards: Guards<'_>, list: Val) -> Changed<'_> {
    guards.require(list.actual.downcast::<List>().is_some_and(|list| !list.is_empty()), OUT_OF_RANGE)?;
    exercised!("rule: list.pop()");
    let (object, last) = (Sym::Held(guards.specialized_word(list), Repr::ANY), guards.constant_val(-1));
    let mut sequence = Sequence::of(&mut guards, list)?;
    let index = sequence.check_index(&mut guards, last)?;
    let item = sequence.read(&mut guards, index);
    let mut effects = guards.commit();
    if let Items::List(ListStorage::Values) = sequence.items {
        effects.store_item(sequence.holder, sequence.first_item().holding(Known::SLOT), index, Sym::Absent);
    }
    effects.store(object, layout::LIST_LEN, Sym::Held(index, Repr::RawWord));
    Ok((effects, item))
}

/// `list.pop(index)`
pub fn remove_item<'a>(mut guards: Guards<'a>, list: Val, index: Val) -> Changed<'a> {
    let len = list.actual.downcast::<List>().or_decline(&guards, NO_LIST)?.len() as i64;
    guards.require(index.actual.as_small_int().is_some_and(|index| (-len..len).contains(&index)), OUT_OF_RANGE)?;
    exercised!("rule: list.pop() at an index");
    let words = [guards.specialized_word(list), guards.as_int(index)?];
    let (effects, item) = guards.commit_with(&helpers::LIST_REMOVE, &words, OUT_OF_RANGE);
    Ok((effects, Sym::Held(item, Repr::ANY)))
}
