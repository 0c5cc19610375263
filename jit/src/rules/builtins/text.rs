//! Strings and bytes.

use hotloop_vm::types::CoreShape;
use hotloop_vm::{List, Str};

use super::FastPath::Computes;
use super::{CALL, OTHER_ARGUMENTS, Table, exactly};
use crate::builder::{Guards, OrDecline, Ruled, Val};
use crate::coverage::exercised;
use crate::deopt::{Repr, Sym};
use crate::helpers;
use crate::ir::Known;
use crate::rules::sequences::{self, Sequence};
use crate::rules::unpacking;

pub const TABLE: Table = &[
    ("builtins", "ord", Computes(ordinal)),
    ("builtins", "chr", Computes(character)),
    ("int", CALL, Computes(parse_digits)),
    ("bytes", CALL, Computes(single_byte)),
];

fn ordinal(guards: &mut Guards<'_>, args: &[Val]) -> Ruled<Sym> {
    let [text] = exactly(guards, args)?;
    guards.require(text.actual.exact::<Str>().is_some_and(|text| text.len() == 1), OTHER_ARGUMENTS)?;
    exercised!("rule: ord()");
    let mut sequence = Sequence::of(guards, text)?;
    sequence.check_len(guards, 1, "a string was not one character");
    Ok(Sym::Held(guards.load_raw(sequence.holder, sequence.first_item().nth(0)), Repr::Int))
}

fn character(guards: &mut Guards<'_>, args: &[Val]) -> Ruled<Sym> {
    const NOT_LATIN1: &str = "a character was not Latin-1";
    let [code] = exactly(guards, args)?;
    guards.require(matches!(code.actual.as_small_int(), Some(0..256)), NOT_LATIN1)?;
    exercised!("rule: chr()");
    let code = guards.as_int(code)?;
    let code = guards.check_below(code, 256, NOT_LATIN1);
    Ok(sequences::character(guards, code))
}

fn parse_digits(guards: &mut Guards<'_>, args: &[Val]) -> Ruled<Sym> {
    const NOT_DIGITS: &str = "a number was more than a few digits";
    let [text] = exactly(guards, args)?;
    guards
        .require(text.actual.exact().is_some_and(|text| helpers::parse_digits(text) != helpers::NO_INT), NOT_DIGITS)?;
    exercised!("rule: int() of digits");
    let word = guards.specialized_word(text);
    Ok(Sym::Held(guards.ask(&helpers::PARSE_DIGITS, &[word], Known::SMALL, NOT_DIGITS), Repr::Int))
}

/// `bytes([byte])`
fn single_byte(guards: &mut Guards<'_>, args: &[Val]) -> Ruled<Sym> {
    let [list] = exactly(guards, args)?;
    let first = list.actual.exact::<List>().and_then(|list| list.get(0));
    let actual =
        first.filter(|byte| matches!(byte.as_small_int(), Some(0..256))).or_decline(guards, OTHER_ARGUMENTS)?;
    let sym = unpacking::unpack(guards, list, 1)?[0];
    exercised!("rule: bytes() of one byte");
    let byte = guards.as_int(Val { sym, actual })?;
    let byte = guards.check_below(byte, 256, "a byte was out of range");
    Ok(Sym::Held(guards.call(&helpers::SINGLE_BYTE, &[byte]), Repr::of_shape(CoreShape::BYTES)))
}
