//! `dict.keys()`, `dict.values()` and `dict.items()`.

use hotloop_vm::prelude::*;

use super::iterator::{DictIterator, Part};
use crate::protocol::{push_reprs, recursive_repr};
use crate::{comparisons, operators, set};

pub static KEYS: BuiltinType = set_like("dict_keys");
pub static VALUES: BuiltinType = BuiltinType::new("dict_values").natives(DictView::NATIVES);
pub static ITEMS: BuiltinType = set_like("dict_items");

const fn set_like(name: &'static str) -> BuiltinType {
    BuiltinType::new(name).unhashable().natives(DictView::NATIVES).setup(|class| {
        for natives in [SetLike::NATIVES, ViewOperators::NATIVES, ViewComparisons::NATIVES] {
            class.native_base().extend(natives);
        }
    })
}

#[derive(Object)]
#[class(KEYS)]
#[repr(C)]
pub struct DictView {
    pub dict: Gc<Dict>,
    pub part: Part,
}

impl DictView {
    #[inline]
    pub fn new(dict: Gc<Dict>, part: Part) -> Gc<DictView> {
        Gc::new_as([&KEYS, &VALUES, &ITEMS][part as usize].get(), DictView { dict, part })
    }
}

#[natives]
impl DictView {
    fn __len__(this: Gc<Self>) -> usize {
        this.dict.len()
    }

    fn __iter__(this: Gc<Self>) -> Gc<DictIterator> {
        DictIterator::new(this.dict, this.part, false)
    }

    fn __reversed__(this: Gc<Self>) -> Gc<DictIterator> {
        DictIterator::new(this.dict, this.part, true)
    }

    fn __repr__(this: Gc<Self>) -> PyResult {
        let open = format!("{}([", this.value().type_name());
        recursive_repr(this.into(), "...", |out| push_reprs(out, &open, this.value().to_list()?.iter(), "])"))
    }

    /// A read-only proxy of the dictionary.
    #[getter]
    fn mapping(this: Gc<Self>) -> Value {
        hotloop_model::MappingProxy::new(this.dict.into()).into()
    }
}

fn as_set_like(value: Value) -> Option<Gc<DictView>> {
    value.downcast::<DictView>().filter(|view| view.part != Part::Values)
}

fn is_set_like(value: Value) -> bool {
    as_set_like(value).is_some() || value.downcast::<Set>().is_some()
}

/// Whether some item's membership of `container` is `wanted`.
fn any_membership(items: Value, container: Value, wanted: bool) -> PyResult<bool> {
    for item in items.iterate()? {
        if container.contains(item?)? == wanted {
            return Ok(true);
        }
    }
    Ok(false)
}

fn compare(left: Value, op: CompareOp, right: Value) -> PyResult {
    if !is_set_like(right) {
        return Ok(Value::NOT_IMPLEMENTED);
    }
    let (part, whole) = if matches!(op, CompareOp::Gt | CompareOp::Ge) { (right, left) } else { (left, right) };
    set::inclusion(op, left.len()?, right.len()?, || Ok(!any_membership(part, whole, false)?))
}

fn intersection(left: Value, right: Value) -> PyResult {
    let (mut view, mut other) = if as_set_like(left).is_some() { (left, right) } else { (right, left) };
    if other.exact::<Set>().is_some() && view.len()? <= other.len()? {
        return other.call_method(intern!("intersection"), &[view]);
    }
    if as_set_like(other).is_some() && other.len()? > view.len()? {
        (view, other) = (other, view);
    }
    let common = Set::new();
    for item in other.iterate()? {
        let item = item?;
        if view.contains(item)? {
            common.add(item)?;
        }
    }
    Ok(common.into())
}

/// The values need not be hashable where both dicts have the same item.
fn differing_items(left: Gc<Dict>, right: Gc<Dict>) -> PyResult {
    let (unmatched, result) = (left.copy(), Set::new());
    for DictEntry { hash, key, value } in right.entries_in_order() {
        if unmatched.get_hashed(key, hash)?.map_or(Ok(false), |ours| ours.equals(value))? {
            unmatched.remove_hashed(key, hash)?;
        } else {
            result.add((key, value).into())?;
        }
    }
    result.update(DictView::new(unmatched, Part::Items).into()).map(|()| result.into())
}

fn binary(left: Value, op: BinaryOp, right: Value) -> PyResult {
    let dict_with = |part, view: Value| as_set_like(view).filter(|view| view.part == part).map(|view| view.dict);
    match (op, dict_with(Part::Items, left), dict_with(Part::Items, right)) {
        (BinaryOp::And, ..) => intersection(left, right),
        (BinaryOp::Xor, Some(left), Some(right)) => differing_items(left, right),
        _ => {
            let result = Set::new();
            result.update(dict_with(Part::Keys, left).filter(|dict| dict.is_exact()).map_or(left, Value::from))?;
            set::update_with(result, op, right).map(|()| result.into())
        }
    }
}

comparisons!(ViewComparisons, Value, compare);
operators!(ViewOperators, Value, binary, BinaryOp: __sub__/__rsub__ Sub, __and__/__rand__ And, __or__/__ror__ Or, __xor__/__rxor__ Xor);

struct SetLike;

#[natives]
impl SetLike {
    fn __contains__(this: Gc<DictView>, key: Value) -> PyResult<bool> {
        match (this.part, key.downcast::<Tuple>().map(Gc::items)) {
            (Part::Keys, _) => this.dict.contains(key),
            (_, Some(&[key, value])) => this.dict.get(key)?.map_or(Ok(false), |found| found.equals(value)),
            _ => Ok(false),
        }
    }

    /// Whether the view and the iterable have nothing in common.
    fn isdisjoint(this: Value, other: Value) -> PyResult<bool> {
        let (few, many) = if is_set_like(other) && other.len()? > this.len()? { (this, other) } else { (other, this) };
        Ok(!any_membership(few, many, true)?)
    }
}
