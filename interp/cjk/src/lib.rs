//! The Chinese, Japanese and Korean encodings, one character at a time.
//!
//! Each is a [`Table`](table::Table) and a way of cutting bytes into codes. The tables are made on first use from those
//! of the web, which `encoding_rs` has. Python follows the older national standards, and `chinese`, `japanese` and
//! `korean` list where those differ.

#![deny(unsafe_code)]

mod chinese;
mod hz;
#[allow(unsafe_code)]
mod iconv;
mod iso2022;
mod japanese;
mod korean;
mod table;

use table::{Lazy, Letter};

/// What an encoding with shifts remembers between two characters. Python programs see it through `getstate`.
pub type State = [u8; 8];

/// Why there is no next character.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// More input is needed to tell.
    Incomplete,
    /// This many bytes or characters are at fault.
    Illegal(usize),
}

/// How many bytes or characters were used.
pub type Step = Result<usize, Stop>;

/// What follows the character that is being encoded. Some pairs have a code of their own.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Next {
    Character(u32),
    End,
    NotYetKnown,
}

enum Scheme {
    /// Any byte that is not a character leads a code of two.
    DoubleByte(&'static Lazy),
    /// With the last byte that can lead a code of two.
    ShiftJis(&'static Lazy, u8),
    EucJp(&'static Lazy),
    EucKr,
    Gb18030,
    Hz,
    Iso2022(&'static iso2022::Variant),
}

pub struct Codec {
    pub name: &'static str,
    scheme: Scheme,
}

static CODECS: [Codec; 24] = [
    Codec { name: "big5", scheme: Scheme::DoubleByte(&chinese::BIG5) },
    Codec { name: "big5hkscs", scheme: Scheme::DoubleByte(&chinese::BIG5_HKSCS) },
    Codec { name: "cp932", scheme: Scheme::DoubleByte(&japanese::CP932) },
    Codec { name: "cp949", scheme: Scheme::DoubleByte(&korean::CP949) },
    Codec { name: "cp950", scheme: Scheme::DoubleByte(&chinese::CP950) },
    Codec { name: "euc_jis_2004", scheme: Scheme::EucJp(&japanese::EUC_JIS_2004) },
    Codec { name: "euc_jisx0213", scheme: Scheme::EucJp(&japanese::EUC_JIS_2000) },
    Codec { name: "euc_jp", scheme: Scheme::EucJp(&japanese::EUC_JP) },
    Codec { name: "euc_kr", scheme: Scheme::EucKr },
    Codec { name: "gb18030", scheme: Scheme::Gb18030 },
    Codec { name: "gb2312", scheme: Scheme::DoubleByte(&chinese::GB2312) },
    Codec { name: "gbk", scheme: Scheme::DoubleByte(&chinese::GBK) },
    Codec { name: "hz", scheme: Scheme::Hz },
    Codec { name: "iso2022_jp", scheme: Scheme::Iso2022(&iso2022::JP) },
    Codec { name: "iso2022_jp_1", scheme: Scheme::Iso2022(&iso2022::JP_1) },
    Codec { name: "iso2022_jp_2", scheme: Scheme::Iso2022(&iso2022::JP_2) },
    Codec { name: "iso2022_jp_2004", scheme: Scheme::Iso2022(&iso2022::JP_2004) },
    Codec { name: "iso2022_jp_3", scheme: Scheme::Iso2022(&iso2022::JP_3) },
    Codec { name: "iso2022_jp_ext", scheme: Scheme::Iso2022(&iso2022::JP_EXT) },
    Codec { name: "iso2022_kr", scheme: Scheme::Iso2022(&iso2022::KR) },
    Codec { name: "johab", scheme: Scheme::DoubleByte(&korean::JOHAB) },
    Codec { name: "shift_jis", scheme: Scheme::ShiftJis(&japanese::SHIFT_JIS, 0xea) },
    Codec { name: "shift_jis_2004", scheme: Scheme::ShiftJis(&japanese::SHIFT_JIS_2004, 0xfc) },
    Codec { name: "shift_jisx0213", scheme: Scheme::ShiftJis(&japanese::SHIFT_JIS_2000, 0xfc) },
];

impl Codec {
    pub fn named(name: &str) -> Option<&'static Codec> {
        CODECS.iter().find(|codec| codec.name == name)
    }

    /// The web has no JIS X 0213, so the codecs of that standard need the C library to know it.
    pub fn is_available(&self) -> bool {
        let needs_jis_x_0213 = ["2004", "0213", "jp_3"].iter().any(|ending| self.name.ends_with(ending));
        !needs_jis_x_0213 || japanese::has_jis_x_0213()
    }

    pub fn new_encoder(&self) -> State {
        if let Scheme::Iso2022(_) = self.scheme { iso2022::NEW_ENCODER } else { State::default() }
    }

    pub fn new_decoder(&self) -> State {
        if let Scheme::Iso2022(_) = self.scheme { iso2022::NEW_DECODER } else { State::default() }
    }

    /// Writes what takes a stream back to ASCII.
    pub fn reset_encoder(&self, state: &mut State, out: &mut Vec<u8>) {
        match self.scheme {
            Scheme::Hz => hz::leave_chinese(state, out),
            Scheme::Iso2022(_) => iso2022::reset_encoder(state, out),
            _ => {}
        }
    }

    pub fn reset_decoder(&self, state: &mut State) {
        match self.scheme {
            Scheme::Iso2022(_) => iso2022::reset_decoder(state),
            _ => *state = State::default(),
        }
    }

    /// Encodes `character`, and the next too if the two have one code.
    pub fn encode(&self, state: &mut State, character: u32, next: Next, out: &mut Vec<u8>) -> Step {
        match self.scheme {
            Scheme::DoubleByte(table) | Scheme::ShiftJis(table, _) | Scheme::EucJp(table) => {
                table.encode(character, next, out)
            }
            Scheme::EucKr => korean::encode_euc(character, out),
            Scheme::Gb18030 => chinese::encode_gb18030(character, out),
            Scheme::Hz => hz::encode(state, character, out),
            Scheme::Iso2022(variant) => variant.encode(state, character, next, out),
        }
    }

    /// Decodes the code or the escape sequence that `input` starts with, and hands `put` up to two characters.
    pub fn decode(&self, state: &mut State, input: &[u8], mut put: impl FnMut(u32)) -> Step {
        let first = *input.first().ok_or(Stop::Incomplete)?;
        let (letter, used) = match self.scheme {
            Scheme::DoubleByte(table) => table.decode(input, 2)?,
            Scheme::ShiftJis(table, last_lead) => {
                let is_lead = (0x81..=0x9f).contains(&first) || (0xe0..=last_lead).contains(&first);
                table.decode(input, if is_lead { 2 } else { 1 })?
            }
            Scheme::EucJp(table) => table.decode(input, if first == japanese::SECOND_PLANE { 3 } else { 2 })?,
            Scheme::EucKr => korean::decode_euc(input)?,
            Scheme::Gb18030 => chinese::decode_gb18030(input)?,
            Scheme::Hz => hz::decode(state, input)?,
            Scheme::Iso2022(variant) => variant.decode(state, input)?,
        };
        match letter {
            Letter::None => {}
            Letter::One(character) => put(character),
            Letter::Two(base, mark) => {
                put(base);
                put(mark);
            }
        }
        Ok(used)
    }
}
