//! The module `_abc`.

use std::cell::{Cell, RefCell};

use hotloop_vm::prelude::*;
use hotloop_vm::thread::Shared;
use rustc_hash::FxHashMap;

use hotloop_model::weakref::WeakRef;

static DATA: BuiltinType = BuiltinType::new("_abc._abc_data");

/// Counts registrations. Any of them can turn a no into a yes.
static GENERATION: Shared<Cell<u64>> = Shared::new(Cell::new(0));

const CACHE_LIMIT: usize = 4096;

#[derive(Object)]
#[class(DATA)]
struct Data {
    /// Weak references to the virtual subclasses.
    registry: Gc<List>,
    /// By a class's version, which keeps nothing alive: the answer, and the generation in which it was given.
    #[untraced]
    answers: RefCell<FxHashMap<u64, (bool, u64)>>,
}

impl Data {
    fn of(class: Value) -> PyResult<Gc<Data>> {
        class.get_attr(intern!("_abc_impl"))?.downcast().ok_or_else(|| type_error!("_abc_impl is set to a wrong type"))
    }

    fn known(&self, class: Gc<Type>) -> Option<bool> {
        let (answer, generation) = *self.answers.borrow().get(&class.version())?;
        (answer || generation == GENERATION.get()).then_some(answer)
    }

    fn registered(&self) -> impl Iterator<Item = Value> {
        self.registry.to_tuple().iter().filter_map(|reference| reference.downcast::<WeakRef>()?.target())
    }
}

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    module.add_functions(Functions::NATIVES);
    Ok(())
}

fn is_abstract(member: Value) -> PyResult<bool> {
    member.find_attr(intern!("__isabstractmethod__"))?.map_or(Ok(false), Value::is_true)
}

fn abstract_names(class: Value) -> PyResult<Gc<Set>> {
    let names = Set::new_as(types::FROZENSET.get());
    class
        .get_attr(intern!("__dict__"))?
        .for_each_mapping_item(|name, member| if is_abstract(member)? { names.add(name).map(drop) } else { Ok(()) })?;
    for base in class.get_attr(intern!("__bases__"))?.iterate()? {
        let Some(inherited) = base?.find_attr(intern!("__abstractmethods__"))? else { continue };
        for name in inherited.iterate()? {
            if class.find_attr(Gc::from_value(name?)?)?.map_or(Ok(false), is_abstract)? {
                names.add(name?)?;
            }
        }
    }
    Ok(names)
}

const COLLECTION_KINDS: [(i64, TypeFlags); 2] = [(1 << 5, TypeFlags::SEQUENCE), (1 << 6, TypeFlags::MAPPING)];

/// Makes a class and its descendants sequences or mappings, for `match`.
fn set_collection_kind(class: Gc<Type>, kind: TypeFlags) {
    let mut pending = Values::from(&[class.value()][..]);
    while let Some(class) = pending.pop().and_then(Value::downcast::<Type>) {
        if !class.has(TypeFlags::IMMUTABLE) && !class.has(kind) {
            class.set_flags(class.flags().without(TypeFlags::SEQUENCE.with(TypeFlags::MAPPING)).with(kind));
            pending.extend_from_slice(&class.subclasses());
        }
    }
}

fn decide(class: Value, data: Gc<Data>, candidate: Gc<Type>) -> PyResult<bool> {
    match class.call_method(intern!("__subclasshook__"), &[candidate.into()])? {
        Value::NOT_IMPLEMENTED => {}
        verdict => {
            return verdict.as_bool().ok_or_else(|| {
                error!(ASSERTION_ERROR, "__subclasshook__ must return either False, True, or NotImplemented")
            });
        }
    }
    let is_below_any = |classes: &mut dyn Iterator<Item = Value>| {
        classes
            .map(|other| candidate.value().is_subclass(other))
            .find(|result| !matches!(result, Ok(false)))
            .unwrap_or(Ok(false))
    };
    if candidate.mro().items().contains(&class) || is_below_any(&mut data.registered())? {
        return Ok(true);
    }
    let children = class.call_method(intern!("__subclasses__"), &[])?.downcast::<List>();
    is_below_any(&mut children.ok_or_else(|| type_error!("__subclasses__() must return a list"))?.iter())
}

struct Functions;

#[natives]
impl Functions {
    fn _abc_init(abc: Value) -> PyResult<()> {
        abc.set_attr(intern!("__abstractmethods__"), abstract_names(abc)?.into())?;
        abc.set_attr(
            intern!("_abc_impl"),
            Gc::new(Data { registry: List::new(), answers: RefCell::default() }).into(),
        )?;
        let (class, name) = (Gc::<Type>::from_value(abc)?, intern!("__abc_tpflags__"));
        let Some(bits) = class.dict.get_str(name).and_then(Value::as_small_int) else { return Ok(()) };
        if COLLECTION_KINDS.iter().all(|(bit, _)| bits & bit != 0) {
            return Err(type_error!("__abc_tpflags__ cannot be both Py_TPFLAGS_SEQUENCE and Py_TPFLAGS_MAPPING"));
        }
        COLLECTION_KINDS
            .into_iter()
            .filter(|(bit, _)| bits & bit != 0)
            .for_each(|(_, kind)| set_collection_kind(class, kind));
        class.set_own(name, None).map(drop)
    }

    fn _abc_register(abc: Value, subclass: Value) -> PyResult {
        let class = subclass.downcast::<Type>().ok_or_else(|| type_error!("Can only register classes"))?;
        if !subclass.is_subclass(abc)? {
            if abc.is_subclass(subclass)? {
                return Err(error!(RUNTIME_ERROR, "Refusing to create an inheritance cycle"));
            }
            Data::of(abc)?.registry.push(WeakRef::to(subclass)?);
            GENERATION.update(|generation| generation + 1);
            let kinds = COLLECTION_KINDS
                .into_iter()
                .filter(|&(_, kind)| abc.downcast::<Type>().is_some_and(|abc| abc.has(kind)));
            kinds.for_each(|(_, kind)| set_collection_kind(class, kind));
        }
        Ok(subclass)
    }

    fn _abc_instancecheck(abc: Value, instance: Value) -> PyResult {
        let actual = instance.class();
        let claimed = instance.find_attr(intern!("__class__"))?.unwrap_or(actual.into());
        let is_honest = claimed == actual.value();
        if let Some(answer) =
            claimed.downcast().and_then(|class| Data::of(abc).ok()?.known(class)).filter(|&answer| answer || is_honest)
        {
            return Ok(answer.into());
        }
        let verdict = abc.call_method(intern!("__subclasscheck__"), &[claimed])?;
        if is_honest || verdict.is_true()? {
            Ok(verdict)
        } else {
            abc.call_method(intern!("__subclasscheck__"), &[actual.into()])
        }
    }

    fn _abc_subclasscheck(abc: Value, subclass: Value) -> PyResult<bool> {
        let (candidate, data) = (
            subclass.downcast::<Type>().ok_or_else(|| type_error!("issubclass() arg 1 must be a class"))?,
            Data::of(abc)?,
        );
        if let Some(answer) = data.known(candidate) {
            return Ok(answer);
        }
        let generation = GENERATION.get();
        let answer = decide(abc, data, candidate)?;
        let mut answers = data.answers.borrow_mut();
        if answers.len() >= CACHE_LIMIT {
            answers.clear();
        }
        answers.insert(candidate.version(), (answer, generation));
        Ok(answer)
    }

    /// Returns the current ABC cache token.
    fn get_cache_token() -> u64 {
        GENERATION.get()
    }

    /// The caches refer to no classes, so they show as empty.
    fn _get_dump(abc: Value) -> PyResult {
        let registry = Set::new();
        registry.update(Data::of(abc)?.registry.into())?;
        Ok((registry, Set::new(), Set::new(), GENERATION.get()).into())
    }

    fn _reset_registry(abc: Value) -> PyResult<()> {
        Data::of(abc).map(|data| data.registry.clear())
    }

    fn _reset_caches(abc: Value) -> PyResult<()> {
        Data::of(abc).map(|data| data.answers.borrow_mut().clear())
    }
}
