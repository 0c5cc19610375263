//! `OrderedDict`. A dict keeps its order already, so this adds only the methods that use it, and the habit of going
//! through a subclass's own item methods.

use hotloop_builtins::dict::iterator::Part;
use hotloop_builtins::dict::view::{self, DictView};
use hotloop_builtins::protocol::{equality, recursive_repr};
use hotloop_builtins::{comparisons, dict};
use hotloop_vm::error::key_error;
use hotloop_vm::prelude::*;

pub(super) static ORDERED_DICT: BuiltinType = BuiltinType::new("collections.OrderedDict")
    .doc("A dict whose order counts in comparisons, and can be changed.")
    .base(&types::DICT)
    .subclassable()
    .with_dict()
    .weakly_referable()
    .unhashable()
    .natives(OrderedDict::NATIVES)
    .setup(|_| {
        [OrderedComparisons::NATIVES, hotloop_model::INSTANCE_DICT].into_iter().for_each(|it| ORDERED_DICT.extend(it))
    });
static VIEWS: [BuiltinType; 3] = [
    BuiltinType::new("odict_keys").base(&view::KEYS),
    BuiltinType::new("odict_values").base(&view::VALUES),
    BuiltinType::new("odict_items").base(&view::ITEMS),
];

fn view_of(dict: Gc<Dict>, part: Part) -> Gc<DictView> {
    Gc::new_as(VIEWS[part as usize].get(), DictView { dict, part })
}

fn compare(left: Gc<Dict>, op: CompareOp, right: Value) -> PyResult {
    let Some(other) = right.downcast::<Dict>() else { return Ok(Value::NOT_IMPLEMENTED) };
    let same_order = || {
        let mut keys = view_of(left, Part::Keys).value().iterate()?.zip(view_of(other, Part::Keys).value().iterate()?);
        keys.try_fold(true, |same, (ours, theirs)| Ok(same && ours?.equals(theirs?)?))
    };
    equality(op, || Ok(dict::equal(left, other)? && (!right.is_a(&ORDERED_DICT) || same_order()?)))
}

fn update(target: Value, source: Value) -> PyResult<()> {
    if source.for_each_mapping_item(|key, value| target.set_item(key, value))? {
        return Ok(());
    }
    let pairs = source.find_attr(intern!("items"))?.map_or(Ok(source), |items| items.call(&[]))?;
    pairs.iterate()?.try_for_each(|pair| match *pair?.iterate()?.take(3).collect::<PyResult<Values>>()? {
        [key, value] => target.set_item(key, value),
        ref few @ ([] | [_]) => {
            Err(value_error!("need more than {} value{} to unpack", few.len(), if few.is_empty() { "s" } else { "" }))
        }
        _ => Err(value_error!("too many values to unpack (expected 2)")),
    })
}

fn update_from_arguments(target: Value, args: Args<'_>) -> PyResult<()> {
    args.positional().iter().try_for_each(|&source| update(target, source))?;
    args.keywords().try_for_each(|(key, value)| target.set_item(key.into(), value))
}

fn union(class: Gc<Type>, first: Value, second: Value) -> PyResult {
    if first.downcast::<Dict>().and(second.downcast::<Dict>()).is_none() {
        return Ok(Value::NOT_IMPLEMENTED);
    }
    let union = class.value().call(&[first])?;
    update(union, second).map(|()| union)
}

comparisons!(OrderedComparisons, Gc<Dict>, compare);

struct OrderedDict;

#[natives]
impl OrderedDict {
    fn __init__(this: Value, args: Args) -> PyResult<()> {
        match args.positional().len() {
            0 | 1 => update_from_arguments(this, args),
            count => Err(type_error!("expected at most 1 argument, got {count}")),
        }
    }

    fn __repr__(this: Gc<Dict>) -> PyResult {
        let copy = Dict::new();
        recursive_repr(this.into(), "...", |out| {
            this.value().iterate()?.try_for_each(|key| copy.set(key?, this.value().get_item(key?)?))?;
            hotloop_builtins::protocol::push_call(
                out,
                &this.value().class().name().to_lossy(),
                (!copy.is_empty()).then_some(copy.value()).into_iter(),
                None,
            )
        })
    }

    fn __or__(this: Value, value: Value) -> PyResult {
        union(this.class(), this, value)
    }

    fn __ror__(this: Value, value: Value) -> PyResult {
        union(this.class(), value, this)
    }

    fn __ior__(this: Value, value: Value) -> PyResult {
        update(this, value).map(|()| this)
    }

    fn __reduce__(this: Value) -> PyResult {
        let (state, items) = (hotloop_model::object_state(this)?, this.call_method(intern!("items"), &[])?.iter()?);
        Ok((this.class(), Tuple::empty(), state, (), items).into())
    }

    /// Sets the items of a mapping or an iterable of pairs, and then those given as keywords.
    fn update(this: Value, args: Args) -> PyResult<()> {
        match args.positional().len() {
            0 | 1 => update_from_arguments(this, args),
            count => Err(type_error!("update() takes at most 1 positional argument ({count} given)")),
        }
    }

    /// A shallow copy.
    fn copy(this: Gc<Dict>) -> PyResult {
        let copy = this.value().class().value().call(&[])?;
        view_of(this, Part::Keys)
            .value()
            .iterate()?
            .try_for_each(|key| copy.set_item(key?, this.value().get_item(key?)?))?;
        Ok(copy)
    }

    /// Moves an existing key to the end, or with `last=False` to the start.
    fn move_to_end(
        this: Gc<Dict>,
        #[named] key: Value,
        #[named]
        #[default(true)]
        last: bool,
    ) -> PyResult<()> {
        if this.move_to_end(key, last)? { Ok(()) } else { Err(key_error(key)) }
    }

    /// Removes and returns the last pair of a key and a value, or with `last=False` the first.
    fn popitem(
        this: Gc<Dict>,
        #[named]
        #[default(true)]
        last: bool,
    ) -> PyResult<(Value, Value)> {
        let first = if last { None } else { this.entry_from(0).map(|(_, entry)| entry) };
        let item = match first {
            Some(DictEntry { hash, key, .. }) => this.remove_hashed(key, hash)?.map(|value| (key, value)),
            None => this.pop_last(),
        };
        item.ok_or_else(|| error!(KEY_ERROR, "dictionary is empty"))
    }

    /// Removes `key` and returns its value. If it is absent, returns `default` or raises KeyError.
    fn pop(this: Gc<Dict>, #[named] key: Value, #[named] default: Option<Value>) -> PyResult {
        this.remove(key)?.or(default).ok_or_else(|| key_error(key))
    }

    /// The value for `key`, which is set to `default` first if there is none.
    fn setdefault(
        this: Value,
        #[named] key: Value,
        #[named]
        #[default(Value::NONE)]
        default: Value,
    ) -> PyResult {
        if this.contains(key)? { this.get_item(key) } else { this.set_item(key, default).map(|()| default) }
    }

    /// A new dictionary that maps each item of `iterable` to `value`.
    #[classmethod]
    fn fromkeys(
        class: Value,
        #[named] iterable: Value,
        #[named]
        #[default(Value::NONE)]
        value: Value,
    ) -> PyResult {
        let mapping = class.call(&[])?;
        iterable.iterate()?.try_for_each(|key| mapping.set_item(key?, value)).map(|()| mapping)
    }

    /// A live, set-like view of the keys.
    fn keys(this: Gc<Dict>) -> Gc<DictView> {
        view_of(this, Part::Keys)
    }

    /// A live view of the values.
    fn values(this: Gc<Dict>) -> Gc<DictView> {
        view_of(this, Part::Values)
    }

    /// A live, set-like view of the pairs of keys and values.
    fn items(this: Gc<Dict>) -> Gc<DictView> {
        view_of(this, Part::Items)
    }
}
