//! Tuples with named fields, such as `os.stat_result`.

use hotloop_vm::gc::Root;
use hotloop_vm::native::NativeDef;
use hotloop_vm::prelude::*;

use crate::support::{joined, strings};

static FIELD: BuiltinType = BuiltinType::new("member_descriptor").natives(FieldAccess::NATIVES);
const HIDDEN: Value = Value::marker(7);

/// The declaration of such a type, in a static.
pub struct StructSequence {
    dotted_name: &'static str,
    /// Separated by spaces. `_` is an item with no name; those after `|` are not among the items.
    fields: &'static str,
    class: Root,
}

impl StructSequence {
    pub const fn new(dotted_name: &'static str, fields: &'static str) -> StructSequence {
        StructSequence { dotted_name, fields, class: Root::new() }
    }

    pub fn class(&'static self) -> Gc<Type> {
        self.class.get_or_init(|| {
            let (module, name) = self.dotted_name.rsplit_once('.').unwrap_or(("builtins", self.dotted_name));
            let names: Vec<_> = self.fields.split(' ').filter(|&field| field != "|").collect();
            let visible = self.fields.split(' ').take_while(|&field| field != "|").count();
            let class =
                Type::new(types::TYPE.get(), Str::intern(name), types::TUPLE.get(), Dict::new(), TypeFlags::SLOTS);
            let add = |name: &str, value: Value| class.dict.set_str(name, value);
            add("__module__", module.into());
            add("__doc__", Value::NONE);
            add("__match_args__", strings(names[..visible].iter().copied().filter(|&name| name != "_")).into());
            add("_field_names", strings(names.iter().copied()).into());
            add("n_fields", names.len().into());
            add("n_sequence_fields", visible.into());
            add("n_unnamed_fields", names.iter().filter(|&&name| name == "_").count().into());
            for (index, name) in names.iter().enumerate().filter(|(_, name)| **name != "_") {
                add(name, Gc::new(FieldAccess { index }).into());
            }
            SequenceMethods::NATIVES
                .iter()
                .for_each(|def: &NativeDef| add(def.name, NativeFunction::in_class(def, types::TUPLE.get())));
            class.modified();
            class
        })
    }

    /// Takes a value for every field.
    pub fn make(&'static self, values: &[Value]) -> Value {
        make(self.class(), values)
    }
}

fn visible_count(class: Gc<Type>) -> usize {
    class.lookup(intern!("n_sequence_fields")).and_then(Value::as_small_int).map_or(0, |count| count as usize)
}

fn field_names(class: Gc<Type>) -> PyResult<Gc<Tuple>> {
    Gc::from_value(class.value().get_attr(intern!("_field_names"))?)
}

fn make(class: Gc<Type>, values: &[Value]) -> Value {
    let (items, hidden) = values.split_at(visible_count(class).min(values.len()));
    let object = Tuple::new_as(class, items).value();
    if let Some(holder) = (!hidden.is_empty()).then(|| object.ensure_attribute_holder()).flatten() {
        holder.set_slot(HIDDEN, Tuple::new(hidden).into());
    }
    object
}

fn all_values(object: Gc<Tuple>) -> impl Iterator<Item = Value> {
    let hidden = object.value().attribute_holder().and_then(|holder| holder.get_slot(HIDDEN)?.downcast::<Tuple>());
    object.iter().chain(hidden.into_iter().flat_map(Gc::<Tuple>::iter))
}

#[derive(Object)]
#[class(FIELD)]
struct FieldAccess {
    index: usize,
}

#[natives]
impl FieldAccess {
    fn __get__(this: Gc<Self>, instance: Value, #[or_none] _owner: Option<Value>) -> PyResult {
        instance
            .non_none()
            .map_or(Ok(this.into()), |instance| Ok(all_values(Gc::from_value(instance)?).nth(this.index).into()))
    }

    fn __set__(_this: Value, _instance: Value, _value: Value) -> PyResult<()> {
        Err(error!(ATTRIBUTE_ERROR, "readonly attribute"))
    }
}

struct SequenceMethods;

#[natives]
impl SequenceMethods {
    fn __new__(
        class: Gc<Type>,
        #[named] sequence: Value,
        #[named]
        #[or_none]
        dict: Option<Value>,
    ) -> PyResult {
        let (names, least, name) = (field_names(class)?, visible_count(class), class.full_name());
        if !sequence.is_iterable() {
            return Err(type_error!("constructor requires a sequence"));
        }
        let mut values = Values::from(sequence.to_tuple()?.items());
        let named = crate::support::nullable::<Dict>(dict, &format!("{name}() takes a dict as second arg, if any"))?
            .unwrap_or_else(Dict::new)
            .copy();
        if !(least..=names.len()).contains(&values.len()) {
            let (bound, count) =
                if values.len() < least { ("an at least", least) } else { ("an at most", names.len()) };
            let bound = if least == names.len() { "a" } else { bound };
            return Err(type_error!("{name}() takes {bound} {count}-sequence ({}-sequence given)", values.len()));
        }
        for field in names.iter().skip(values.len()) {
            values.push(named.remove(field)?);
        }
        if named.is_empty() {
            Ok(make(class, &values))
        } else {
            Err(type_error!("{name}() got duplicate or unexpected field name(s)"))
        }
    }

    fn __repr__(this: Gc<Tuple>) -> PyResult<String> {
        let class = this.value().class();
        let names = field_names(class)?.iter().filter(|&name| name != intern!("_").value());
        let fields = names.zip(this.iter()).map(|(name, value)| Ok(format!("{}={}", name.str()?, value.repr()?)));
        Ok(format!("{}({})", class.full_name(), joined(fields, ", ")?))
    }

    fn __reduce__(this: Gc<Tuple>) -> PyResult {
        let (class, hidden) = (this.value().class(), Dict::new());
        field_names(class)?
            .iter()
            .zip(all_values(this))
            .skip(this.len())
            .try_for_each(|(name, value)| hidden.set(name, value))?;
        Ok((class, (Tuple::new(this.items()), hidden)).into())
    }

    fn __replace__(this: Gc<Tuple>, changes: Keywords) -> PyResult {
        let (class, changes) = (this.value().class(), changes.to_dict()?);
        if field_names(class)?.items().contains(&intern!("_").value()) {
            return Err(type_error!(
                "__replace__() is not supported for {} because it has unnamed field(s)",
                class.full_name()
            ));
        }
        let values = field_names(class)?
            .iter()
            .zip(all_values(this))
            .map(|(name, value)| Ok(changes.remove(name)?.unwrap_or(value)));
        let values = values.collect::<PyResult<Values>>()?;
        if changes.is_empty() {
            Ok(make(class, &values))
        } else {
            Err(type_error!("got unexpected field name(s): {}", changes.value().to_list()?.value().repr()?))
        }
    }
}
