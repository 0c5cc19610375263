//! `list[int]` and its kin.

use hotloop_vm::native::NativeDef;
use hotloop_vm::ops::attribute::{attribute_name, missing};
use hotloop_vm::ops::hash;
use hotloop_vm::prelude::*;
use hotloop_vm::thread::check_stack;

use crate::support::{joined, or_not_implemented};
use crate::{getters, union};

pub(crate) static GENERIC_ALIAS: BuiltinType = BuiltinType::new("types.GenericAlias").subclassable().weakly_referable().natives(GenericAlias::NATIVES).setup(|_| {
    GENERIC_ALIAS.extend(union::UnionOperators::NATIVES);
    GENERIC_ALIAS.extend(getters!(Gc<GenericAlias>, |this| {
        __origin__: this.origin,
        __args__: this.args,
        __unpacked__: this.is_starred,
        __parameters__: parameters_of(this.args),
        __typing_unpacked_tuple_args__: Some(this.args).filter(|_| this.is_starred && this.origin == Value::from(&types::TUPLE)),
    }));
});

/// What the alias answers for itself, and does not ask its origin.
const OWN_ATTRIBUTES: [&str; 10] = [
    "__class__",
    "__origin__",
    "__args__",
    "__unpacked__",
    "__parameters__",
    "__typing_unpacked_tuple_args__",
    "__mro_entries__",
    "__reduce_ex__",
    "__reduce__",
    "__bases__",
];

#[derive(Object)]
#[class(GENERIC_ALIAS)]
pub struct GenericAlias {
    origin: Value,
    args: Gc<Tuple>,
    is_starred: bool,
}

pub(crate) fn as_tuple(items: Value) -> Gc<Tuple> {
    items.downcast().unwrap_or_else(|| Tuple::new(&[items]))
}

impl GenericAlias {
    /// Makes a type subscriptable.
    pub const CLASS_GETITEM: &[NativeDef] = Subscription::NATIVES;

    pub fn new(origin: Value, args: Value) -> Gc<GenericAlias> {
        Gc::new(GenericAlias { origin, args: as_tuple(args), is_starred: false })
    }
}

static UNPACKING: BuiltinType = BuiltinType::new("generic_alias_iterator").natives(Unpacking::NATIVES);

/// Gives the one item of `*alias`.
#[derive(Object)]
#[class(UNPACKING)]
struct Unpacking {
    alias: Field<Option<Gc<GenericAlias>>>,
}

#[natives]
impl Unpacking {
    fn __iter__(this: Value) -> Value {
        this
    }

    fn __next__(this: Gc<Self>) -> PyResult<Option<Value>> {
        Ok(this.alias.replace(None).map(|alias| Gc::new(GenericAlias { is_starred: true, ..*alias }).into()))
    }

    fn __reduce__(this: Gc<Self>) -> PyResult {
        Ok((crate::import::builtin("iter")?, (this.alias.get().map_or(Tuple::empty().value(), Value::from),)).into())
    }
}

struct Subscription;

#[natives]
impl Subscription {
    /// See PEP 585
    #[classmethod]
    fn __class_getitem__(class: Value, object: Value) -> Gc<GenericAlias> {
        GenericAlias::new(class, object)
    }
}

/// A type as it is written in an annotation.
pub fn type_repr(item: Value) -> PyResult<String> {
    let has = |name| item.find_attr(name).map(|found| found.is_some());
    if item == Value::ELLIPSIS || item == Value::from(&types::NONE) {
        return Ok(if item == Value::ELLIPSIS { "..." } else { "None" }.into());
    }
    if !(has(intern!("__origin__"))? && has(intern!("__args__"))?)
        && let Some(name) = item.find_attr(intern!("__qualname__"))?
        && let Some(module) = item.find_attr(intern!("__module__"))?.and_then(Value::non_none)
    {
        let (module, name) = (module.str()?, name.str()?);
        return Ok(if module.equals_str("builtins") { name.to_string() } else { format!("{module}.{name}") });
    }
    Ok(item.repr()?.to_string())
}

fn is_list_or_tuple(value: Value) -> bool {
    value.is_a(&types::LIST) || value.is_a(&types::TUPLE)
}

fn own_parameters(argument: Value) -> PyResult<Option<Gc<Tuple>>> {
    Ok(argument.find_attr(intern!("__parameters__"))?.and_then(Value::downcast))
}

/// The type variables in `args`, in order of first appearance.
pub(crate) fn parameters_of(args: Gc<Tuple>) -> PyResult<Gc<Tuple>> {
    check_stack(" in __parameter__ calculation")?;
    let mut found = Values::new();
    for argument in args.iter().filter(|argument| argument.downcast::<Type>().is_none()) {
        let inner = match argument.find_attr(intern!("__typing_subst__"))? {
            Some(_) => Tuple::new(&[argument]),
            None if is_list_or_tuple(argument) => parameters_of(argument.to_tuple()?)?,
            None => own_parameters(argument)?.unwrap_or_else(Tuple::empty),
        };
        inner.iter().for_each(|parameter| found.extend(Some(parameter).filter(|parameter| !found.contains(parameter))));
    }
    Ok(Tuple::new(&found))
}

/// Replaces each `*tuple[A, B]` with `A, B`.
fn spread(items: Value) -> PyResult<Gc<Tuple>> {
    let mut spread = Values::new();
    for item in as_tuple(items).iter() {
        let inner = if item.downcast::<Type>().is_some() {
            None
        } else {
            item.find_attr(intern!("__typing_unpacked_tuple_args__"))?
        };
        match inner.and_then(Value::downcast::<Tuple>).filter(|inner| inner.items().last() != Some(&Value::ELLIPSIS)) {
            Some(inner) => spread.extend_from_slice(inner.items()),
            None => spread.push(item),
        }
    }
    Ok(Tuple::new(&spread))
}

/// The arguments of `alias[items]`.
pub(crate) fn substitute(alias: Value, args: Gc<Tuple>, items: Value) -> PyResult<Gc<Tuple>> {
    let (parameters, mut items) = (parameters_of(args)?, spread(items)?);
    if parameters.is_empty() {
        return Err(type_error!("{} is not a generic class", alias.repr()?));
    }
    for parameter in parameters.iter() {
        if let Some(prepare) = parameter.find_attr(intern!("__typing_prepare_subst__"))?.and_then(Value::non_none) {
            items = as_tuple(prepare.call(&[alias, items.into()])?);
        }
    }
    let (given, wanted) = (items.len(), parameters.len());
    if given != wanted {
        let amount = if given > wanted { "many" } else { "few" };
        return Err(type_error!("Too {amount} arguments for {}; actual {given}, expected {wanted}", alias.repr()?));
    }
    Substitution { parameters, items }.apply(args)
}

struct Substitution {
    parameters: Gc<Tuple>,
    items: Gc<Tuple>,
}

impl Substitution {
    fn item_for(&self, parameter: Value) -> Option<Value> {
        self.parameters.iter().zip(self.items.iter()).find_map(|(known, item)| (known == parameter).then_some(item))
    }

    fn apply(&self, args: Gc<Tuple>) -> PyResult<Gc<Tuple>> {
        check_stack("")?;
        let mut result = Values::new();
        for argument in args.iter() {
            if argument.downcast::<Type>().is_some() {
                result.push(argument);
            } else if is_list_or_tuple(argument) {
                let inner = self.apply(argument.to_tuple()?)?;
                result.push(if argument.is_a(&types::LIST) {
                    List::from_slice(inner.items()).value()
                } else {
                    inner.value()
                });
            } else {
                let is_unpacked = argument
                    .find_attr(intern!("__typing_is_unpacked_typevartuple__"))?
                    .map_or(Ok(false), Value::is_true)?;
                let replacement = self.replace(argument)?;
                match replacement.downcast::<Tuple>() {
                    _ if !is_unpacked => result.push(replacement),
                    Some(several) => result.extend_from_slice(several.items()),
                    None => {
                        let (owner, got) = (argument.class().full_name(), replacement.class().full_name());
                        return Err(type_error!(
                            "expected __typing_subst__ of {owner} objects to return a tuple, not {got}"
                        ));
                    }
                }
            }
        }
        Ok(Tuple::new(&result))
    }

    fn replace(&self, argument: Value) -> PyResult {
        if let Some((method, item)) = argument.find_attr(intern!("__typing_subst__"))?.zip(self.item_for(argument)) {
            return method.call(&[item]);
        }
        let Some(inner) = own_parameters(argument)?.filter(|inner| !inner.is_empty()) else { return Ok(argument) };
        let mut items = Values::new();
        for parameter in inner.iter() {
            let item = self.item_for(parameter).unwrap_or(parameter);
            // Of the type variables, only a `TypeVarTuple` is iterable.
            match item.downcast::<Tuple>().filter(|_| parameter.class().special(Special::Iter).is_some()) {
                Some(several) => items.extend_from_slice(several.items()),
                None => items.push(item),
            }
        }
        argument.get_item(Tuple::new(&items).into())
    }
}

#[natives]
impl GenericAlias {
    fn __new__(class: Gc<Type>, origin: Value, args: Value) -> Gc<GenericAlias> {
        Gc::new_as(class, GenericAlias { origin, args: as_tuple(args), is_starred: false })
    }

    fn __repr__(this: Gc<Self>) -> PyResult<String> {
        let describe = |argument: Value| match argument.exact::<List>() {
            Some(list) => Ok(format!("[{}]", joined(list.iter().map(type_repr), ", ")?)),
            None => type_repr(argument),
        };
        let args = if this.args.is_empty() { "()".into() } else { joined(this.args.iter().map(describe), ", ")? };
        Ok(format!("{}{}[{args}]", if this.is_starred { "*" } else { "" }, type_repr(this.origin)?))
    }

    fn __getitem__(this: Gc<Self>, key: Value) -> PyResult<Gc<GenericAlias>> {
        Ok(Gc::new(GenericAlias { args: substitute(this.into(), this.args, key)?, ..*this }))
    }

    fn __hash__(this: Gc<Self>) -> PyResult<i64> {
        Ok(hash::finish(this.origin.hash()? ^ this.args.value().hash()?))
    }

    fn __eq__(this: Gc<Self>, value: Value) -> PyResult {
        let equal = |other: Gc<Self>| {
            Ok(this.is_starred == other.is_starred
                && this.origin.equals(other.origin)?
                && this.args.value().equals(other.args.into())?)
        };
        value.downcast().map(equal).transpose().map(or_not_implemented)
    }

    fn __call__(this: Gc<Self>, args: Args) -> PyResult {
        check_stack(" while calling a Python object")?;
        let object = this.origin.call_with(args)?;
        match object.set_attr(intern!("__orig_class__"), this.into()) {
            Err(raised) if !raised.is(&exceptions::ATTRIBUTE_ERROR) && !raised.is(&exceptions::TYPE_ERROR) => {
                Err(raised)
            }
            _ => Ok(object),
        }
    }

    fn __getattribute__(this: Gc<Self>, name: Value) -> PyResult {
        check_stack("")?;
        let name = attribute_name(name)?.interned();
        if OWN_ATTRIBUTES.iter().chain(&["__copy__", "__deepcopy__"]).any(|own| name.equals_str(own)) {
            return this.value().generic_find_attr(name)?.ok_or_else(|| missing(this.into(), name));
        }
        this.origin.get_attr(name)
    }

    fn __iter__(this: Gc<Self>) -> Gc<Unpacking> {
        Gc::new(Unpacking { alias: Field::new(Some(this)) })
    }

    fn __mro_entries__(this: Gc<Self>, _bases: Value) -> Value {
        (this.origin,).into()
    }

    fn __instancecheck__(_this: Value, _instance: Value) -> PyResult {
        Err(type_error!("isinstance() argument 2 cannot be a parameterized generic"))
    }

    fn __subclasscheck__(_this: Value, _subclass: Value) -> PyResult {
        Err(type_error!("issubclass() argument 2 cannot be a parameterized generic"))
    }

    fn __reduce__(this: Gc<Self>) -> PyResult {
        if this.is_starred {
            return Ok((
                crate::import::builtin("next")?,
                (Self::__iter__(GenericAlias::new(this.origin, this.args.into())),),
            )
                .into());
        }
        Ok((this.value().class(), (this.origin, this.args)).into())
    }

    fn __dir__(this: Gc<Self>) -> PyResult<Gc<List>> {
        let names = crate::evaluate::directory(this.origin)?;
        for own in OWN_ATTRIBUTES.into_iter().filter(|&own| own != "__bases__").map(Value::from) {
            if !names.value().contains(own)? {
                names.push(own);
            }
        }
        Ok(names)
    }
}
