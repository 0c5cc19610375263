//! Strings and bytes.

use hotloop_vm::types::CoreShape;
use hotloop_vm::{CompareOp, List, Str};

use super::general::only;
use super::{CALL, Table};
use crate::record::Recorder;
use crate::record::state::{Repr, Sym};
use crate::record::values::Val;
use crate::runtime::helpers;

pub const TABLE: Table = &[
    ("builtins", "ord", ordinal),
    ("builtins", "chr", character),
    ("int", CALL, parse_digits),
    ("bytes", CALL, single_byte),
];

fn ordinal(recorder: &mut Recorder, args: &[Val]) -> Option<Sym> {
    let text = only(args).filter(|text| text.actual.exact::<Str>().is_some_and(|text| text.len() == 1))?;
    let mut sequence = recorder.sequence(text)?;
    let is_single = recorder.compare_with(CompareOp::Eq, sequence.len, 1);
    recorder.restrict(&mut sequence, is_single, "a string was not one character");
    Some(Sym::Held(recorder.first_code_point(&sequence)?, Repr::Int))
}

fn character(recorder: &mut Recorder, args: &[Val]) -> Option<Sym> {
    let code = only(args).filter(|code| {
        code.actual.shape_id() == CoreShape::INT && (0..256).contains(&code.actual.as_i64().unwrap_or(-1))
    })?;
    let code = recorder.as_int(code)?;
    let code = recorder.check_below(code, 256, "a character was not Latin-1");
    Some(recorder.character(code))
}

fn parse_digits(recorder: &mut Recorder, args: &[Val]) -> Option<Sym> {
    let text = only(args)?;
    (helpers::parse_digits(text.actual.exact()?) != helpers::NO_INT).then_some(())?;
    let word = recorder.specialized_word(text);
    Some(Sym::Held(
        recorder.check_fallible(&helpers::PARSE_DIGITS, &[word], "a number was more than a few digits"),
        Repr::Int,
    ))
}

/// `bytes([byte])`
fn single_byte(recorder: &mut Recorder, args: &[Val]) -> Option<Sym> {
    let list = only(args)?;
    let actual =
        list.actual.exact::<List>()?.get(0).filter(|byte| (0..256).contains(&byte.as_small_int().unwrap_or(-1)))?;
    let sym = *recorder.unpack(list, 1)?.first()?;
    let byte = recorder.as_int(Val { sym, actual })?;
    let byte = recorder.check_below(byte, 256, "a byte was out of range");
    Some(Sym::Held(recorder.call(&helpers::SINGLE_BYTE, &[byte]), Repr::Boxed(Some(CoreShape::BYTES))))
}
