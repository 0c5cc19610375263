//! `threading.local`

use hotloop_model::thread_storage;
use hotloop_vm::ops::attribute::{attribute_name, missing};
use hotloop_vm::prelude::*;

use hotloop_model::weakref::WeakRef;

pub(super) static LOCAL: BuiltinType =
    BuiltinType::new("_thread._local").subclassable().with_dict().weakly_referable().natives(Local::NATIVES);

#[derive(Object)]
#[class(LOCAL)]
struct Local {
    /// Each thread's attributes, by the address of its storage.
    dicts: Gc<Dict>,
    arguments: Gc<Tuple>,
    keywords: Gc<Dict>,
}

fn own_key() -> Value {
    thread_storage().address().into()
}

/// Weak references to the objects in which this thread has attributes.
fn visited() -> Gc<List> {
    thread_storage().get_str(intern!("locals")).and_then(Value::downcast).unwrap_or_else(|| {
        let list = List::new();
        thread_storage().set_str("locals", list);
        list
    })
}

pub(super) fn drop_own_values() {
    for local in visited().iter().filter_map(|reference| reference.downcast::<WeakRef>()?.target()?.downcast::<Local>())
    {
        _ = local.dicts.remove(own_key());
        Local::show(local, Dict::new());
    }
}

impl Local {
    fn show(this: Gc<Local>, dict: Gc<Dict>) {
        this.value().ensure_attribute_holder().into_iter().for_each(|holder| holder.replace_dict(dict));
    }

    fn add_dict(this: Gc<Local>) -> PyResult<Gc<Dict>> {
        let (dict, visited) = (Dict::new(), visited());
        if visited.len().is_power_of_two() {
            visited.swap_contents(
                &visited
                    .iter()
                    .filter(|reference| reference.downcast::<WeakRef>().is_some_and(|it| it.target().is_some()))
                    .collect::<Gc<List>>(),
            );
        }
        visited.push(WeakRef::to(this.into())?);
        this.dicts.set(own_key(), dict.into()).map(|()| dict)
    }

    /// Makes this thread's dict the object's `__dict__`.
    fn enter(this: Gc<Local>) -> PyResult<Gc<Dict>> {
        let dict = match this.dicts.get(own_key())?.and_then(Value::downcast) {
            Some(dict) => dict,
            None => {
                let dict = Local::add_dict(this)?;
                let initializer = this.value().find_special(intern!("__init__"))?.filter(|_| !this.is_exact());
                let initialized = initializer
                    .map(|initializer| initializer.call_unpacked(this.arguments.items(), Some(this.keywords)));
                initialized.transpose().inspect_err(|_| _ = this.dicts.remove(own_key()))?;
                dict
            }
        };
        Local::show(this, dict);
        Ok(dict)
    }

    fn assign(this: Gc<Local>, name: Value, value: Option<Value>) -> PyResult<()> {
        let name = attribute_name(name)?;
        if name.equals_str("__dict__") {
            return Err(error!(
                ATTRIBUTE_ERROR,
                "'{}' object attribute '__dict__' is read-only",
                this.value().type_name()
            ));
        }
        Local::enter(this).and_then(|_| this.value().generic_set_attr(name, value))
    }
}

#[natives]
impl Local {
    fn __new__(class: Gc<Type>, args: Args) -> PyResult<Gc<Local>> {
        if !args.values.is_empty() && class.inherits(Special::Init, &types::OBJECT) {
            return Err(type_error!("Initialization arguments are not supported"));
        }
        let local = Gc::new_as(
            class,
            Local { dicts: Dict::new(), arguments: Tuple::new(args.positional()), keywords: args.keywords_as_dict()? },
        );
        Local::add_dict(local).map(|_| local)
    }

    fn __getattribute__(this: Gc<Self>, name: Value) -> PyResult {
        let (name, dict) = (attribute_name(name)?.interned(), Local::enter(this)?);
        if name == intern!("__dict__") {
            Ok(dict.into())
        } else {
            this.value().generic_find_attr(name)?.ok_or_else(|| missing(this.into(), name))
        }
    }

    fn __setattr__(this: Gc<Self>, name: Value, value: Value) -> PyResult<()> {
        Local::assign(this, name, Some(value))
    }

    fn __delattr__(this: Gc<Self>, name: Value) -> PyResult<()> {
        Local::assign(this, name, None)
    }
}
