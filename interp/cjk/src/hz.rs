//! HZ: GB 2312 in seven bits, between `~{` and `~}`.

use crate::chinese::GB2312;
use crate::table::{Decoded, Letter, push_code, read_code};
use crate::{Next, State, Step, Stop};

/// The place in the state of whether the stream is between the brackets.
const IS_CHINESE: usize = 0;

pub(crate) fn leave_chinese(state: &mut State, out: &mut Vec<u8>) {
    if std::mem::take(&mut state[IS_CHINESE]) != 0 {
        out.extend(b"~}");
    }
}

pub(crate) fn encode(state: &mut State, character: u32, out: &mut Vec<u8>) -> Step {
    if character < 0x80 {
        leave_chinese(state, out);
        out.push(character as u8);
        if character == u32::from(b'~') {
            out.push(b'~');
        }
        return Ok(1);
    }
    let (code, used) = GB2312.find(character, Next::End)?;
    if std::mem::replace(&mut state[IS_CHINESE], 1) == 0 {
        out.extend(b"~{");
    }
    push_code(out, code ^ 0x8080);
    Ok(used)
}

pub(crate) fn decode(state: &mut State, input: &[u8]) -> Decoded {
    match (input, state[IS_CHINESE] != 0) {
        ([] | [b'~'], _) => Err(Stop::Incomplete),
        ([b'~', b'~', ..], false) => Ok((Letter::One(b'~'.into()), 2)),
        ([b'~', b'\n', ..], false) => Ok((Letter::None, 2)),
        ([b'~', b'{', ..], was_chinese @ false) | ([b'~', b'}', ..], was_chinese @ true) => {
            state[IS_CHINESE] = (!was_chinese).into();
            Ok((Letter::None, 2))
        }
        ([b'~' | 0x80..=0xff, ..], _) => Err(Stop::Illegal(1)),
        (&[byte, ..], false) => Ok((Letter::One(byte.into()), 1)),
        (_, true) => {
            let letter = GB2312.letter(read_code(input, 2)? ^ 0x8080).ok_or(Stop::Illegal(1))?;
            Ok((letter, 2))
        }
    }
}
