//! `partial` and its `Placeholder`.

use hotloop_builtins::protocol::{push_call, recursive_repr};
use hotloop_model::{GenericAlias, INSTANCE_DICT};
use hotloop_vm::gc::Root;
use hotloop_vm::prelude::*;

pub(super) static PARTIAL: BuiltinType = BuiltinType::new("functools.partial")
    .doc("A function with some of its arguments already given.")
    .subclassable()
    .with_dict()
    .weakly_referable()
    .natives(Partial::NATIVES)
    .setup(|_| [INSTANCE_DICT, GenericAlias::CLASS_GETITEM].into_iter().for_each(|natives| PARTIAL.extend(natives)));
pub(super) static PLACEHOLDER_TYPE: BuiltinType = BuiltinType::new("functools._PlaceholderType")
    .doc("Keeps a place among the arguments of a partial for one that is given later.")
    .natives(Placeholder::NATIVES);

#[derive(Object)]
#[class(PLACEHOLDER_TYPE)]
struct Placeholder;

pub fn placeholder() -> Value {
    static ONLY: Root = Root::new();
    ONLY.get_or_init(|| Gc::new(Placeholder)).into()
}

#[natives]
impl Placeholder {
    fn __new__(_class: Value) -> Value {
        placeholder()
    }

    fn __repr__(_this: Value) -> &'static str {
        "Placeholder"
    }

    fn __reduce__(_this: Value) -> &'static str {
        "Placeholder"
    }
}

#[derive(Object)]
#[class(PARTIAL)]
#[repr(C)]
pub struct Partial {
    pub function: Field,
    pub arguments: Field<Gc<Tuple>>,
    pub keywords: Field<Gc<Dict>>,
}

impl Partial {
    /// The stored arguments with their placeholders filled from `given`, as far as that goes, and then the rest of it.
    #[inline]
    fn merge(&self, given: &[Value]) -> Values {
        let (mut given, gap) = (given.iter().copied(), placeholder());
        let mut merged: Values = self
            .arguments
            .get()
            .iter()
            .map(|stored| if stored == gap { given.next().unwrap_or(gap) } else { stored })
            .collect();
        merged.extend(given);
        merged
    }

    fn merge_keywords(&self, args: Args<'_>) -> PyResult<Gc<Dict>> {
        let keywords = self.keywords.get().copy();
        args.keywords().try_for_each(|(name, value)| keywords.set(name.into(), value)).map(|()| keywords)
    }
}

fn refuse_trailing_placeholder(arguments: &[Value]) -> PyResult<()> {
    if arguments.last() == Some(&placeholder()) {
        Err(type_error!("trailing Placeholders are not allowed"))
    } else {
        Ok(())
    }
}

#[natives]
impl Partial {
    fn __new__(class: Gc<Type>, func: Value, args: Args) -> PyResult<Gc<Self>> {
        if !func.is_callable() {
            return Err(type_error!("the first argument must be callable"));
        }
        refuse_trailing_placeholder(args.positional())?;
        if args.keywords().any(|(_, value)| value == placeholder()) {
            return Err(type_error!("Placeholder cannot be passed as a keyword argument"));
        }
        let is_plain =
            func.class().inherits(Special::Call, &PARTIAL) && func.own_dict().is_none_or(|dict| dict.is_empty());
        let (function, arguments, keywords) = match func.downcast::<Partial>().filter(|_| is_plain) {
            Some(inner) => {
                (inner.function.get(), Tuple::new(&inner.merge(args.positional())), inner.merge_keywords(args)?)
            }
            None => (func, Tuple::new(args.positional()), args.keywords_as_dict()?),
        };
        Ok(Gc::new_as(
            class,
            Partial { function: function.into(), arguments: arguments.into(), keywords: keywords.into() },
        ))
    }

    fn __call__(this: Gc<Self>, args: Args) -> PyResult {
        let (gaps, given) =
            (this.arguments.get().iter().filter(|&stored| stored == placeholder()).count(), args.positional().len());
        if given < gaps {
            return Err(type_error!(
                "missing positional arguments in 'partial' call; expected at least {gaps}, got {given}"
            ));
        }
        match this.keywords.get().is_empty() {
            true => this.function.get().call_with(Args::new(&this.merge(args.values), args.names)),
            false => {
                this.function.get().call_unpacked(&this.merge(args.positional()), Some(this.merge_keywords(args)?))
            }
        }
    }

    fn __get__(this: Value, instance: Value, _owner: Option<Value>) -> Value {
        super::bind_like_a_function(this, instance)
    }

    fn __repr__(this: Gc<Self>) -> PyResult {
        let class = this.value().class();
        let name = format!("{}.{}", class.value().get_attr(intern!("__module__"))?.str()?, class.qualified_name.get());
        let (arguments, keywords) =
            ([this.function.get()].into_iter().chain(this.arguments.get().iter()), this.keywords.get());
        recursive_repr(this.into(), "...", |out| push_call(out, &name, arguments, Some(keywords)))
    }

    fn __reduce__(this: Gc<Self>) -> Value {
        let state = (
            this.function.get(),
            this.arguments.get(),
            this.keywords.get(),
            this.value().own_dict().filter(|dict| !dict.is_empty()),
        );
        (this.value().class(), (this.function.get(),), state).into()
    }

    fn __setstate__(this: Gc<Self>, state: Value) -> PyResult<()> {
        let invalid = || type_error!("invalid partial state");
        let &[function, arguments, keywords, attributes] = state.downcast::<Tuple>().ok_or_else(invalid)?.items()
        else {
            return Err(invalid());
        };
        let dict =
            |value: Value| value.non_none().map_or_else(|| Some(Dict::new()), Value::downcast).ok_or_else(invalid);
        let (keywords, attributes) = (dict(keywords)?, dict(attributes)?);
        let arguments = arguments.downcast::<Tuple>().filter(|_| function.is_callable()).ok_or_else(invalid)?;
        refuse_trailing_placeholder(arguments.items())?;
        this.function.set(function);
        this.arguments.set(arguments.value().to_tuple()?);
        this.keywords.set(if keywords.is_exact() { keywords } else { keywords.copy() });
        this.value().ensure_attribute_holder().into_iter().for_each(|holder| holder.replace_dict(attributes));
        Ok(())
    }

    /// The function that is called.
    #[getter]
    fn func(this: Gc<Self>) -> Value {
        this.function.get()
    }

    /// The positional arguments that come first.
    #[getter]
    fn args(this: Gc<Self>) -> Gc<Tuple> {
        this.arguments.get()
    }

    /// The keyword arguments.
    #[getter]
    fn keywords(this: Gc<Self>) -> Gc<Dict> {
        this.keywords.get()
    }
}
