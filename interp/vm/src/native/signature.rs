//! Matching arguments to the parameters of a native function, with CPython's messages.

use std::cell::Cell;

use super::{Args, FromValue, Keywords};
use crate::thread::Shared;
use crate::{PyResult, Raised, Value, type_error};

pub struct Parameter {
    pub name: &'static str,
    /// How the default reads in a signature; `None` for a required parameter.
    pub default: Option<&'static str>,
}

/// The parameters after the receiver: positional only, then positional or keyword, then keyword only.
pub struct Signature {
    pub name: &'static str,
    pub parameters: &'static [Parameter],
    pub positional_only: usize,
    pub positional: usize,
    /// One more than the index of the last required parameter.
    pub required: usize,
    pub takes_rest: bool,
    pub takes_keywords: bool,
    /// How the rest is named in a signature.
    pub rest_name: &'static str,
    /// The keywords are there only for the `__init__` of a subclass, so a signature leaves them out.
    pub hides_keywords: bool,
    pub owner: Owner,
}

/// The name of the type that has a method, for messages. It is empty if several types share the method.
pub struct Owner(Shared<Cell<Option<&'static str>>>);

impl Owner {
    pub const fn unknown() -> Owner {
        Owner(Shared::new(Cell::new(None)))
    }

    pub(crate) fn add(&self, dotted_name: &'static str) {
        let name = dotted_name.rsplit('.').next().unwrap_or_default();
        self.0.set(Some(if self.0.get().is_none() { name } else { "" }));
    }

    fn name(&self) -> Option<&'static str> {
        self.0.get().filter(|name| !name.is_empty())
    }
}

fn plural(count: usize) -> &'static str {
    if count == 1 { "" } else { "s" }
}

impl Signature {
    /// A constructor goes by the name of its type.
    fn label(&self) -> &'static str {
        self.owner.name().filter(|_| matches!(self.name, "__new__" | "__init__")).unwrap_or(self.name)
    }

    /// The name in the messages about the simplest signatures, which is like `list.append`.
    fn full_label(&self) -> String {
        let owner = self.owner.name().filter(|_| self.label() == self.name);
        owner.map_or_else(|| self.label().to_owned(), |owner| format!("{owner}.{}", self.name))
    }

    /// Whether this is the method of an operator or the like, whose messages do not name it.
    fn is_operator(&self) -> bool {
        let is_small = self.parameters.len() <= 1 || self.name.ends_with("pow__");
        is_small
            && crate::object::native_function::is_slot_name(self.name)
            && !matches!(self.name, "__new__" | "__init__" | "__call__")
    }

    /// One value for each parameter, [`Value::UNBOUND`] where it was omitted.
    #[inline(always)]
    pub fn bind<const N: usize>(&self, args: Args<'_>) -> PyResult<[Value; N]> {
        let count = args.values.len();
        if args.names.is_none() && count >= self.required && (count <= self.positional || self.takes_rest) {
            let given = count.min(self.positional);
            return Ok(std::array::from_fn(|index| if index < given { args.values[index] } else { Value::UNBOUND }));
        }
        let mut slots = [Value::UNBOUND; N];
        self.bind_in_general(args, &mut slots)?;
        Ok(slots)
    }

    #[inline(never)]
    fn bind_in_general(&self, args: Args<'_>, slots: &mut [Value]) -> PyResult<()> {
        let (name, positional) = (self.label(), args.positional());
        if self.positional_only == self.parameters.len() && !self.takes_keywords && args.keyword_count() > 0 {
            args.reject_keywords(&self.full_label())?;
        }
        let needed = self.parameters[..self.positional_only].iter().filter(|p| p.default.is_none()).count();
        if positional.len() < needed || (positional.len() > self.positional && !self.takes_rest) {
            return Err(self.wrong_count(positional.len(), needed));
        }
        let given = positional.len().min(self.positional);
        slots[..given].copy_from_slice(&positional[..given]);
        let mut unexpected = None;
        for (keyword, value) in args.keywords() {
            let named = (self.positional_only..slots.len()).find(|&i| keyword.equals_str(self.parameters[i].name));
            match named {
                Some(index) if index < given => {
                    let position = index + 1;
                    return Err(type_error!(
                        "argument for {name}() given by name ('{keyword}') and position ({position})"
                    ));
                }
                Some(index) => slots[index] = value,
                None if self.takes_keywords => {}
                None => unexpected = unexpected.or(Some(keyword)),
            }
        }
        let is_missing = |&index: &usize| slots[index].bound().is_none() && self.parameters[index].default.is_none();
        if let Some(index) = (0..slots.len()).find(is_missing) {
            let parameter = self.parameters[index].name;
            return Err(type_error!("{name}() missing required argument '{parameter}' (pos {})", index + 1));
        }
        unexpected.map_or(Ok(()), |keyword| Err(type_error!("{name}() got an unexpected keyword argument '{keyword}'")))
    }

    fn wrong_count(&self, given: usize, least: usize) -> Raised {
        let (name, most) = (self.label(), self.positional);
        let (bound, count) = if given < least { ("at least ", least) } else { ("at most ", most) };
        let (exact, s) = (least == most && !self.takes_rest, plural(count));
        if self.positional_only < self.parameters.len() {
            return match count {
                0 => type_error!("{name}() takes no positional arguments"),
                _ if given > self.parameters.len() && most == self.parameters.len() => {
                    type_error!("{name}() takes at most {count} argument{s} ({given} given)")
                }
                _ => {
                    let bound = if exact { "exactly " } else { bound };
                    type_error!("{name}() takes {bound}{count} positional argument{s} ({given} given)")
                }
            };
        }
        match count {
            _ if self.is_operator() && exact => type_error!("expected {count} argument{s}, got {given}"),
            _ if self.is_operator() => type_error!("expected {least} or {most} arguments, got {given}"),
            0 if exact => type_error!("{}() takes no arguments ({given} given)", self.full_label()),
            1 if exact && name == self.name => {
                type_error!("{}() takes exactly one argument ({given} given)", self.full_label())
            }
            _ => type_error!("{name} expected {}{count} argument{s}, got {given}", if exact { "" } else { bound }),
        }
    }

    #[inline(always)]
    pub fn required<T: FromValue>(&self, slot: Value, index: usize) -> PyResult<T> {
        T::from_argument(slot, &|expected| self.wrong_type(index, expected, slot))
    }

    #[inline(always)]
    pub fn optional<T: FromValue>(&self, slot: Value, index: usize, or_none: bool) -> PyResult<Option<T>> {
        if slot == Value::UNBOUND || (or_none && slot.is_none()) {
            return Ok(None);
        }
        self.required(slot, index).map(Some)
    }

    #[cold]
    fn wrong_type(&self, index: usize, expected: &str, given: Value) -> Raised {
        let which = match self.parameters {
            [_] if self.positional_only == 1 && self.required == 1 => String::new(),
            _ if index < self.positional_only => format!(" {}", index + 1),
            parameters => format!(" '{}'", parameters[index].name),
        };
        let given = if given.is_none() { "None".to_owned() } else { given.type_name() };
        type_error!("{}() argument{which} must be {expected}, not {given}", self.label())
    }

    pub fn surplus_keywords<'a>(&self, args: Args<'a>) -> Keywords<'a> {
        Keywords { args, taken: &self.parameters[self.positional_only..] }
    }

    /// The `__text_signature__`, given the receiver's name such as `$self`.
    pub fn text(&self, receiver: &str) -> String {
        let mut parts = vec![receiver.to_owned()];
        for index in 0..=self.parameters.len() {
            if index == self.positional_only {
                parts.push("/".to_owned());
            }
            if index == self.positional && (self.takes_rest || index < self.parameters.len()) {
                parts.push(format!("*{}", if self.takes_rest { self.rest_name } else { "" }));
            }
            parts.extend(self.parameters.get(index).map(|Parameter { name, default }| match default {
                Some(default) => format!("{name}={default}"),
                None => (*name).to_owned(),
            }));
        }
        parts.extend((self.takes_keywords && !self.hides_keywords).then(|| "**kwargs".to_owned()));
        format!("({})", parts.join(", "))
    }
}
