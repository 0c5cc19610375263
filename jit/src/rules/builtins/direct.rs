//! Calls of the natives that have a [typed entry](hotloop_vm::native::direct).

use std::cell::RefCell;

use hotloop_vm::native::NativeBody;
use hotloop_vm::native::direct::{Answer, DirectEffect, DirectEntry, Operand};
use hotloop_vm::thread::Shared;
use hotloop_vm::types::CoreShape;
use hotloop_vm::{CompareOp, Gc, NativeFunction, Value, Values};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Call, NO_RULE, OTHER_ARGUMENTS};
use crate::builder::{Builder, Guards, OrDecline, Ruled, Val};
use crate::coverage::exercised;
use crate::deopt::{Repr, Sym};
use crate::helpers::NO_INT;
use crate::ir::{Alias, Effect, Helper, Id, Known, Op, Signature, Ty};

const FAILED: &str = "a built-in raised, or gave NaN";

/// The entry as a helper that is given `count` operands. There is one of each for good.
fn helper_for(name: &'static str, entry: &DirectEntry, count: usize) -> &'static Helper {
    static HELPERS: Shared<RefCell<FxHashMap<(usize, usize), &'static Helper>>> =
        Shared::new(RefCell::new(FxHashMap::with_hasher(FxBuildHasher)));
    let needs = |(position, operand): (usize, &Operand)| match operand {
        Operand::Plain if position < count => Known::VALUE.and(Known::PLAIN),
        Operand::Receiver => Known::OBJECT,
        Operand::Plain | Operand::Opaque => Known::SLOT,
        Operand::Float | Operand::Int => Known::NOTHING,
    };
    let effect = match (entry.effect, entry.answer) {
        (DirectEffect::Writes, _) => Effect::writes(&[Alias::NATIVE_STATE]),
        (_, Answer::Value) => Effect::Allocates,
        (DirectEffect::Reads, _) => Effect::reads(&[Alias::NATIVE_STATE]),
        (DirectEffect::Pure, _) => Effect::PURE,
    };
    let make = || {
        let signature = Signature {
            parameters: entry.operands.iter().enumerate().map(needs).collect(),
            result: if entry.answer == Answer::Value { Known::SLOT } else { Known::NOTHING },
            ty: if entry.answer == Answer::Float { Ty::Float } else { Ty::Word },
        };
        &*Box::leak(Box::new(Helper { name, address: (entry.address)() as usize, effect, signature }))
    };
    HELPERS.borrow_mut().entry((std::ptr::from_ref(entry) as usize, count)).or_insert_with(make)
}

fn suits(operand: Operand, arg: Val) -> bool {
    match operand {
        Operand::Float => arg.is_real(),
        Operand::Int => arg.is_int() && arg.is_real(),
        Operand::Plain => {
            arg.is_int()
                || matches!(
                    arg.actual.shape_id(),
                    CoreShape::FLOAT | CoreShape::STR | CoreShape::BYTES | CoreShape::NONE
                )
        }
        Operand::Receiver => arg.actual.as_pointer().is_some(),
        Operand::Opaque => true,
    }
}

fn has_failed(builder: &mut Builder, answer: Answer, result: Id) -> Id {
    match answer {
        Answer::Float => builder.emit(Op::FCompare(CompareOp::Ne), &[result, result]),
        Answer::Int | Answer::Truth => builder.compare_with(CompareOp::Eq, result, NO_INT),
        Answer::Value => builder.compare_with(CompareOp::Eq, result, 0),
    }
}

pub fn call(mut guards: Guards<'_>, native: Gc<NativeFunction>, call: Call<'_>) -> Ruled {
    let NativeBody::Callable(callable) = &native.def.body else { return guards.decline(NO_RULE) };
    let entry = callable.direct.as_ref().or_decline(&guards, NO_RULE)?;
    let is_positional = call.names.is_none() && (entry.required..=entry.operands.len()).contains(&call.args.len());
    let all_suit = entry.operands.iter().zip(call.args).all(|(&operand, &arg)| suits(operand, arg));
    guards.require(is_positional && all_suit, OTHER_ARGUMENTS)?;
    // An exception can be followed only from an ordinary call. What changes nothing can be tried beforehand.
    let actuals: Values = call.args.iter().map(|arg| arg.actual).collect();
    let is_likely = match entry.effect {
        DirectEffect::Writes => guards.attempt() == 0,
        DirectEffect::Pure | DirectEffect::Reads => guards.attempt() < 3 && (callable.call)(&actuals, None).is_ok(),
    };
    guards.require(is_likely, FAILED)?;

    let mut words = Vec::new();
    for (position, operand) in entry.operands.iter().enumerate() {
        words.push(match (operand, call.args.get(position)) {
            (_, None) => guards.word_of(Value::UNBOUND),
            (Operand::Float, Some(&arg)) => guards.as_float(arg)?,
            (Operand::Int, Some(&arg)) => guards.as_int(arg)?,
            (Operand::Plain | Operand::Receiver, Some(&arg)) => guards.specialized_word(arg),
            (Operand::Opaque, Some(arg)) => guards.boxed(arg.sym),
        });
    }
    let helper = helper_for(native.def.name, entry, call.args.len());
    let (repr, claim) = match entry.answer {
        Answer::Float => (Repr::Float, Known::NOTHING),
        Answer::Int => (Repr::Int, Known::NOTHING),
        Answer::Truth => (Repr::Bool, Known::NOTHING),
        Answer::Value => (Repr::ANY, Known::NONZERO),
    };
    if entry.effect == DirectEffect::Writes {
        exercised!("rule: a typed entry that changes its receiver");
        let test = |builder: &mut Builder, result| has_failed(builder, entry.answer, result);
        let (effects, result) = guards.commit_unless(helper, &words, test, claim, FAILED);
        return Ok(effects.give(call.dst, Sym::Held(result, repr)));
    }
    exercised!("rule: a typed entry");
    let result = guards.call(helper, &words);
    let has_failed = has_failed(&mut guards, entry.answer, result);
    let result = guards.prove(has_failed, false, result, claim, FAILED);
    guards.give(call.dst, Sym::Held(result, repr))
}
