//! What `match` and `except` ask of their subject, and `isinstance`.

use hotloop_compiler::bytecode::Intrinsic;
use hotloop_vm::ops::plan::{ClassPattern, instance_check};
use hotloop_vm::{Gc, Tuple, Type, TypeFlags, Value, intern, types};

use super::{attributes, sequences, unpacking};
use crate::builder::{Guards, OrDecline, Ruled, Val};
use crate::coverage::exercised;
use crate::deopt::{Repr, Sym};

/// A longer tuple of classes is left to the runtime.
const MAX_CLASSES: usize = 8;
const ODD_PATTERN: &str = "a class pattern is unusual";

pub fn intrinsic(guards: &mut Guards<'_>, op: Intrinsic, arguments: &[Val]) -> Ruled<Sym> {
    match (op, arguments) {
        (Intrinsic::IsSequence | Intrinsic::IsMapping, &[subject]) => {
            exercised!("rule: a sequence or mapping pattern");
            let flag = if op == Intrinsic::IsSequence { TypeFlags::SEQUENCE } else { TypeFlags::MAPPING };
            guards.specialize_class(subject);
            Ok(guards.constant(subject.actual.class().has(flag)))
        }
        (Intrinsic::Length, &[subject]) => Ok(Sym::Held(sequences::length(guards, subject)?, Repr::Int)),
        (Intrinsic::MatchClass, &[subject, class, count, keywords]) => {
            let count = guards.constant_of(count.sym).and_then(|count| usize::try_from(count.as_small_int()?).ok());
            let keywords = guards.constant_of(keywords.sym).and_then(Value::exact::<Tuple>);
            let (count, keywords) = count.zip(keywords).or_decline(guards, ODD_PATTERN)?;
            match_class(guards, subject, class, count, keywords)
        }
        _ => guards.decline("the instruction has no fast path"),
    }
}

/// The attributes that a class pattern's sub-patterns are to match, or `None` for a subject of another class.
fn match_class(guards: &mut Guards<'_>, subject: Val, class: Val, count: usize, keywords: Gc<Tuple>) -> Ruled<Sym> {
    let actual = class.actual.downcast::<Type>().or_decline(guards, ODD_PATTERN)?;
    if !is_instance(guards, subject, class)? {
        return Ok(guards.constant(Value::NONE));
    }
    exercised!("rule: a class pattern");
    let (subject, class) = (guards.specialize_class(subject), guards.constant_val(actual));
    guards.specialize_class(class);
    let match_args = intern!("__match_args__");
    let declared = if count == 0 || (actual.lookup(match_args).is_none() && class.actual.class() == types::TYPE.get()) {
        None
    } else {
        let declared = attributes::plain_attribute(guards, class, match_args)?;
        Some(guards.constant_of(declared).or_decline(guards, ODD_PATTERN)?)
    };
    let pattern = ClassPattern::of(actual, declared, count, keywords).ok().or_decline(guards, ODD_PATTERN)?;
    let mut values = Vec::from_iter(pattern.matches_self.then_some(subject.sym));
    for name in pattern.names() {
        let name = name.ok().filter(|name| name.is_interned()).or_decline(guards, ODD_PATTERN)?;
        values.push(attributes::plain_attribute(guards, subject, name)?);
    }
    Ok(guards.new_tuple(&values))
}

/// Guards what `isinstance(object, classes)` depends on, and gives the answer.
pub fn is_instance(guards: &mut Guards<'_>, object: Val, classes: Val) -> Ruled<bool> {
    let tuple = classes.actual.exact::<Tuple>();
    let actuals = tuple.map_or(std::slice::from_ref(&classes.actual), |tuple| tuple.items());
    guards.require(actuals.len() <= MAX_CLASSES, "isinstance() was given many classes")?;
    let answers: Option<Vec<_>> = actuals.iter().map(|&class| instance_check(object.actual, class)).collect();
    let answers = answers.or_decline(guards, "isinstance() has to ask a metaclass or the object")?;
    exercised!("rule: isinstance()");
    let candidates = if tuple.is_some() { unpacking::tuple_items(guards, classes)? } else { vec![classes] };
    for candidate in candidates {
        guards.promote(candidate);
        guards.rely_on(candidate.actual.class());
    }
    guards.specialize_class(object);
    Ok(answers.contains(&true))
}

pub fn match_exception(guards: &mut Guards<'_>, exception: Val, class: Val) -> Ruled<Sym> {
    let is_caught = class.actual.downcast::<Type>().and_then(|class| exception.actual.is_caught_by(class.into()).ok());
    let is_caught = is_caught.or_decline(guards, "an except clause names several classes")?;
    exercised!("rule: an except clause");
    guards.promote(class);
    guards.specialize_class(exception);
    Ok(guards.constant(is_caught))
}
