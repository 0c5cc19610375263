//! Exception groups, and what `except*` does with them.

use exceptions::{BASE_EXCEPTION_GROUP, EXCEPTION};
use hotloop_vm::gc::Root;
use hotloop_vm::prelude::*;

use super::MESSAGE;
use crate::{GenericAlias, getters, new_exception_class};

const MEMBERS: usize = 9;
/// How the members read when the group was made, if they came in neither a list nor a tuple.
const MEMBERS_REPR: usize = 8;

static EXCEPTION_GROUP: Root = Root::new();

/// Returns `ExceptionGroup`.
pub(super) fn install() -> PyResult<Gc<Type>> {
    BASE_EXCEPTION_GROUP.extend(GroupMethods::NATIVES);
    BASE_EXCEPTION_GROUP.extend(GenericAlias::CLASS_GETITEM);
    BASE_EXCEPTION_GROUP
        .extend(getters!(Gc<Exception>, |this| { message: this.detail(MESSAGE), exceptions: this.detail(MEMBERS) }));
    new_exception_class("ExceptionGroup", &[(&BASE_EXCEPTION_GROUP).into(), (&EXCEPTION).into()])
        .inspect(|&class| EXCEPTION_GROUP.set(class))
}

fn members(exception: Gc<Exception>) -> Option<Gc<Tuple>> {
    exception.detail(MEMBERS)?.downcast()
}

fn group_of(message: Value, members: Value) -> PyResult<Gc<Exception>> {
    Gc::from_value(Value::from(&BASE_EXCEPTION_GROUP).call(&[message, members])?)
}

#[derive(Clone, Copy)]
enum Matcher {
    Classes(Value),
    Predicate(Value),
    /// These very exceptions.
    Leaves(Gc<List>),
}

impl Matcher {
    fn new(value: Value) -> PyResult<Matcher> {
        let is_class = |value: Value| value.downcast::<Type>().is_some_and(Gc::is_exception_class);
        if is_class(value) || value.exact::<Tuple>().is_some_and(|classes| classes.iter().all(is_class)) {
            return Ok(Matcher::Classes(value));
        }
        if value.is_callable() && value.downcast::<Type>().is_none() {
            return Ok(Matcher::Predicate(value));
        }
        Err(type_error!("expected an exception type, a tuple of exception types, or a callable (other than a class)"))
    }

    fn accepts(self, exception: Value) -> PyResult<bool> {
        match self {
            Matcher::Classes(classes) => exception.is_caught_by(classes),
            Matcher::Predicate(predicate) => predicate.call(&[exception])?.is_true(),
            Matcher::Leaves(leaves) => Ok(leaves.iter().any(|leaf| leaf == exception)),
        }
    }

    /// The part that matches, and the rest if it is wanted.
    fn split(self, exception: Gc<Exception>, wants_rest: bool) -> PyResult<[Option<Gc<Exception>>; 2]> {
        hotloop_vm::thread::check_stack(" in exceptiongroup_split_recursive")?;
        if self.accepts(exception.into())? {
            return Ok([Some(exception), None]);
        }
        let Some(members) = members(exception) else { return Ok([None, Some(exception).filter(|_| wants_rest)]) };
        let parts = [List::new(), List::new()];
        for member in members.iter().filter_map(Value::downcast) {
            for (part, piece) in parts.iter().zip(self.split(member, wants_rest)?) {
                piece.into_iter().for_each(|piece| part.push(piece));
            }
        }
        Ok([subset(exception, parts[0])?, subset(exception, parts[1])?])
    }
}

/// A group like `original`, with other members.
fn subset(original: Gc<Exception>, members: Gc<List>) -> PyResult<Option<Gc<Exception>>> {
    if members.is_empty() {
        return Ok(None);
    }
    let derived = original.value().call_method(intern!("derive"), &[members.into()])?;
    let group = derived.downcast::<Exception>().filter(|_| derived.is_a(&BASE_EXCEPTION_GROUP));
    let group = group.ok_or_else(|| type_error!("derive must return an instance of BaseExceptionGroup"))?;
    group.traceback.set(original.traceback.get());
    group.context.set(original.context.get());
    group.set_cause(original.cause.get());
    if let Some(notes) = original.value().find_attr(intern!("__notes__"))?.filter(|notes| notes.is_sequence()) {
        derived.set_attr(intern!("__notes__"), notes.to_list()?.into())?;
    }
    Ok(Some(group))
}

/// What is left of `exception` after `except* classes`, and what that clause handles.
pub(crate) fn split_for_handler(exception: Value, classes: Value) -> PyResult {
    let is_caught = exception.is_caught_by(classes)?;
    let listed = classes.downcast::<Tuple>().unwrap_or_else(|| Tuple::new(&[classes]));
    if listed.iter().filter_map(Value::downcast::<Type>).any(|class| class.is_subclass_of(BASE_EXCEPTION_GROUP.get())) {
        return Err(type_error!("catching ExceptionGroup with except* is not allowed. Use except instead."));
    }
    match (is_caught, exception.is_a(&BASE_EXCEPTION_GROUP)) {
        (true, true) => Ok((Value::NONE, exception).into()),
        (true, false) => {
            let wrapper = group_of(Str::empty().into(), (exception,).into())?;
            let here = hotloop_vm::interpreter::FrameRef::current();
            wrapper.traceback.set(here.map(|frame| {
                Gc::new(Traceback {
                    next: Field::default(),
                    frame: frame.object(),
                    pc: frame.pc(),
                    explicit_line: None,
                })
            }));
            Ok((Value::NONE, wrapper).into())
        }
        (false, false) => Ok((exception, Value::NONE).into()),
        (false, true) => {
            let (pair, name) = (exception.call_method(intern!("split"), &[classes])?, exception.type_name());
            match pair.exact::<Tuple>().map(Gc::<Tuple>::items) {
                Some(&[matched, rest, ..])
                    if [matched, rest].iter().all(|part| part.is_none() || part.downcast::<Exception>().is_some()) =>
                {
                    Ok((rest, matched).into())
                }
                Some([_, _, ..]) => Err(type_error!("{name}.split must return exceptions or None")),
                Some(items) => {
                    Err(type_error!("{name}.split must return a 2-tuple, got tuple of size {}", items.len()))
                }
                None => Err(type_error!("{name}.split must return a tuple, not {}", pair.type_name())),
            }
        }
    }
}

/// What goes on from a `try` whose `except*` clauses raised or left over the exceptions in `unhandled`.
pub(crate) fn combine(unhandled: Gc<List>, original: Gc<Exception>) -> PyResult {
    let mut unhandled = unhandled.iter().filter_map(Value::downcast::<Exception>);
    if members(original).is_none() {
        return Ok(unhandled.next().into());
    }
    let history =
        |exception: Gc<Exception>| (exception.traceback.get(), exception.cause.get(), exception.context.get());
    let (raised, pending, leaves) = (List::new(), List::new(), List::new());
    unhandled
        .for_each(|exception| if history(exception) == history(original) { pending } else { raised }.push(exception));
    while let Some(exception) = pending.pop().and_then(Value::downcast) {
        members(exception).map_or_else(|| leaves.push(exception), |members| pending.extend_from_slice(members.items()));
    }
    Matcher::Leaves(leaves).split(original, false)?[0].into_iter().for_each(|kept| raised.push(kept));
    if raised.len() > 1 {
        group_of(Str::empty().into(), raised.into()).map(Value::from)
    } else {
        Ok(raised.pop().into())
    }
}

struct GroupMethods;

#[natives]
impl GroupMethods {
    fn __new__(class: Gc<Type>, args: Args) -> PyResult<Gc<Exception>> {
        let &[message, given] = args.positional() else {
            return Err(type_error!(
                "BaseExceptionGroup.__new__() takes exactly 2 arguments ({} given)",
                args.positional().len()
            ));
        };
        if message.downcast::<Str>().is_none() {
            return Err(type_error!(
                "BaseExceptionGroup.__new__() argument 1 must be str, not {}",
                message.type_name()
            ));
        }
        if !given.is_sequence() {
            return Err(type_error!("second argument (exceptions) must be a sequence"));
        }
        let shown = (!given.is_a(&types::LIST) && !given.is_a(&types::TUPLE)).then(|| given.repr()).transpose()?;
        let members = given.to_tuple()?;
        if members.is_empty() {
            return Err(value_error!("second argument (exceptions) must be a non-empty sequence"));
        }
        if let Some(index) = members.iter().position(|member| member.downcast::<Exception>().is_none()) {
            return Err(value_error!("Item {index} of second argument (exceptions) is not an exception"));
        }
        let (are_ordinary, ordinary_group) =
            (members.iter().all(|member| member.is_a(&EXCEPTION)), EXCEPTION_GROUP.get().and_then(Value::downcast));
        if !are_ordinary && class.is_subclass_of(EXCEPTION.get()) {
            let name = if Some(class) == ordinary_group {
                "an ExceptionGroup".into()
            } else {
                format!("'{}'", class.display_name())
            };
            return Err(type_error!("Cannot nest BaseExceptions in {name}"));
        }
        let class = ordinary_group.filter(|_| are_ordinary && class == BASE_EXCEPTION_GROUP.get()).unwrap_or(class);
        let group = Exception::new(class, Tuple::new(args.positional()));
        group.set_detail(MESSAGE, Some(message));
        group.set_detail(MEMBERS, Some(members.into()));
        group.set_detail(MEMBERS_REPR, shown.map(Value::from));
        Ok(group)
    }

    fn __str__(this: Gc<Exception>) -> PyResult<String> {
        let count = members(this).map_or(0, |members| members.len());
        Ok(format!(
            "{} ({count} sub-exception{})",
            Value::from(this.detail(MESSAGE)).str()?,
            if count > 1 { "s" } else { "" }
        ))
    }

    fn __repr__(this: Gc<Exception>) -> PyResult<String> {
        let members = Value::from(this.detail(MEMBERS));
        let shown = match (this.detail(MEMBERS_REPR), this.args.get().items()) {
            (Some(shown), _) => shown.str()?,
            (None, [_, given]) if given.is_a(&types::LIST) => members.to_list()?.value().repr()?,
            (None, _) => members.repr()?,
        };
        Ok(format!("{}({}, {shown})", this.value().class().name(), Value::from(this.detail(MESSAGE)).repr()?))
    }

    fn derive(this: Gc<Exception>, excs: Value) -> PyResult<Gc<Exception>> {
        group_of(this.detail(MESSAGE).into(), excs)
    }

    fn split(this: Gc<Exception>, matcher_value: Value) -> PyResult {
        Matcher::new(matcher_value)?.split(this, true).map(|[matched, rest]| (matched, rest).into())
    }

    fn subgroup(this: Gc<Exception>, matcher_value: Value) -> PyResult<Option<Gc<Exception>>> {
        Matcher::new(matcher_value)?.split(this, false).map(|[matched, _]| matched)
    }
}
