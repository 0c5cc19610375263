//! The plan for a class pattern whose subject is an instance of its class.

use crate::{Gc, PyResult, Str, Tuple, Type, TypeFlags, Value, type_error};

pub struct ClassPattern {
    class: Gc<Type>,
    /// The first sub-pattern is for the subject itself, as in `int(number)`.
    pub matches_self: bool,
    /// `__match_args__`, and how many of them are used.
    positional: (Gc<Tuple>, usize),
    keywords: Gc<Tuple>,
}

impl ClassPattern {
    /// `declared` is the class's `__match_args__`, which is looked up only for a `count` above zero.
    pub fn of(class: Gc<Type>, declared: Option<Value>, count: usize, keywords: Gc<Tuple>) -> PyResult<ClassPattern> {
        let wrong = |other: Value| {
            type_error!("{}.__match_args__ must be a tuple (got {})", class.display_name(), other.type_name())
        };
        let names = declared.map_or(Ok(Tuple::empty()), |names| names.exact::<Tuple>().ok_or_else(|| wrong(names)))?;
        let matches_self = count > 0 && declared.is_none() && class.has(TypeFlags::MATCHES_SELF);
        let allowed = names.len() + usize::from(matches_self);
        if count > allowed {
            let (name, s) = (class.display_name(), if allowed == 1 { "" } else { "s" });
            return Err(type_error!("{name}() accepts {allowed} positional sub-pattern{s} ({count} given)"));
        }
        Ok(ClassPattern { class, matches_self, positional: (names, count), keywords })
    }

    /// The attributes to match, in order. A name's error counts only once the earlier attributes have been found.
    pub fn names(&self) -> impl Iterator<Item = PyResult<Gc<Str>>> {
        let all = || self.positional.0.iter().take(self.positional.1).chain(self.keywords.iter());
        all().enumerate().map(move |(index, name)| {
            let wrong = || type_error!("__match_args__ elements must be strings (got {})", name.type_name());
            let name = name.exact::<Str>().ok_or_else(wrong)?;
            if all().take(index).any(|earlier| earlier.downcast().is_some_and(|earlier| name.equals(earlier))) {
                let class = self.class.display_name();
                return Err(type_error!("{class}() got multiple sub-patterns for attribute '{name}'"));
            }
            Ok(name)
        })
    }
}
