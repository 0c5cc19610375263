//! Tests of a single character.

use super::Table;
use super::opcode::*;
use crate::chars;

/// How case is ignored. The locale is always "C".
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fold {
    Exact,
    Ascii,
    Locale,
    Unicode,
}

impl Fold {
    pub fn lower(self, code: u32) -> u32 {
        match self {
            Fold::Exact => code,
            Fold::Unicode => chars::simple_lower(code),
            Fold::Ascii | Fold::Locale => u8::try_from(code).map_or(code, |byte| byte.to_ascii_lowercase().into()),
        }
    }
}

#[derive(Clone, Debug)]
enum Item {
    Range(u32, u32),
    /// A range that also admits a character whose upper case is in it.
    RangeOrUpper(u32, u32),
    Category(u32),
    Bitmap(Box<[u32]>),
    /// 256 bytes that choose a bitmap for each block of 256 characters, then the bitmaps.
    Blocks(Box<[u32]>),
}

#[inline]
pub(super) fn is_word(code: u32, unicode: bool) -> bool {
    code == u32::from('_') || (unicode || code < 0x80) && chars::is_alnum(code)
}

fn in_category(category: u32, code: u32) -> bool {
    // Each category is followed by its negation.
    let holds = match category / 2 {
        0 => code < 0x80 && chars::is_decimal(code),
        1 => chars::is_ascii_space(code),
        2 | 4 => is_word(code, false),
        3 => code == 10,
        5 => chars::is_decimal(code),
        6 => chars::is_space(code),
        7 => is_word(code, true),
        _ => chars::is_line_break(code),
    };
    holds != (category % 2 == 1)
}

impl Item {
    fn contains(&self, code: u32) -> bool {
        let bit = |words: &[u32], index: u32| {
            words.get(index as usize / 32).is_some_and(|word| word >> (index % 32) & 1 == 1)
        };
        match *self {
            Item::Range(low, high) => (low..=high).contains(&code),
            Item::RangeOrUpper(low, high) => {
                [code, chars::simple_upper(code)].iter().any(|code| (low..=high).contains(code))
            }
            Item::Category(category) => in_category(category, code),
            Item::Bitmap(ref words) => bit(words, code),
            Item::Blocks(_) if code > 0xffff => false,
            Item::Blocks(ref words) => {
                let block = words[code as usize >> 10].to_ne_bytes()[code as usize >> 8 & 3];
                bit(&words[64..], u32::from(block) << 8 | code & 0xff)
            }
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Class {
    pub table: Table,
    /// The only character below 256 that is left out, which lets a run be found with `memchr`.
    pub sole_exception: Option<u8>,
    items: Vec<Item>,
    negated: bool,
    fold: Fold,
}

impl Class {
    /// Reads the one-character test at the start of `code`, and returns it with its length.
    pub fn read(code: &[u32]) -> Option<(Box<Class>, usize)> {
        let fold = match *code.first()? {
            IN_IGNORE | LITERAL_IGNORE | NOT_LITERAL_IGNORE => Fold::Ascii,
            IN_LOC_IGNORE | LITERAL_LOC_IGNORE | NOT_LITERAL_LOC_IGNORE => Fold::Locale,
            IN_UNI_IGNORE | LITERAL_UNI_IGNORE | NOT_LITERAL_UNI_IGNORE => Fold::Unicode,
            _ => Fold::Exact,
        };
        let (items, negated, length) = match *code {
            [ANY, ..] => (vec![Item::Range(10, 10)], true, 1),
            [ANY_ALL, ..] => (vec![], true, 1),
            [FAILURE, ..] => (vec![], false, 1),
            [CATEGORY, category @ 0..18, ..] => (vec![Item::Category(category)], false, 2),
            [LITERAL | LITERAL_IGNORE | LITERAL_LOC_IGNORE | LITERAL_UNI_IGNORE, only, ..] => {
                (vec![Item::Range(only, only)], false, 2)
            }
            [NOT_LITERAL | NOT_LITERAL_IGNORE | NOT_LITERAL_LOC_IGNORE | NOT_LITERAL_UNI_IGNORE, only, ..] => {
                (vec![Item::Range(only, only)], true, 2)
            }
            [IN | IN_IGNORE | IN_LOC_IGNORE | IN_UNI_IGNORE, skip, ..] => {
                let (items, negated) = read_set(code.get(2..=skip as usize)?)?;
                (items, negated, 1 + skip as usize)
            }
            _ => return None,
        };
        let mut class = Box::new(Class { table: [false; 256], sole_exception: None, items, negated, fold });
        class.table = class.tabulate();
        let mut exceptions = (0..=255).filter(|&byte| !class.table[usize::from(byte)]);
        class.sole_exception = exceptions.next().filter(|_| exceptions.next().is_none());
        Some((class, length))
    }

    fn tabulate(&self) -> Table {
        if self.fold != Fold::Exact {
            return std::array::from_fn(|code| self.evaluate(code as u32));
        }
        let mut table = [self.negated; 256];
        for item in &self.items {
            let candidates = if let Item::Range(low, high) = *item { low..=high.min(255) } else { 0..=255 };
            candidates.filter(|&code| item.contains(code)).for_each(|code| table[code as usize] = !self.negated);
        }
        table
    }

    #[inline]
    pub fn contains(&self, code: u32) -> bool {
        self.table.get(code as usize).copied().unwrap_or_else(|| self.evaluate(code))
    }

    #[inline(never)]
    fn evaluate(&self, code: u32) -> bool {
        let listed = |code| self.items.iter().any(|item| item.contains(code));
        let as_upper = || self.fold == Fold::Locale && code < 0x80 && listed(chars::simple_upper(code));
        (listed(self.fold.lower(code)) || as_upper()) != self.negated
    }
}

fn read_set(mut code: &[u32]) -> Option<(Vec<Item>, bool)> {
    let (mut items, mut negated) = (Vec::new(), false);
    loop {
        let (item, length) = match *code {
            [FAILURE] => return Some((items, negated)),
            [NEGATE, ..] => {
                (negated, code) = (!negated, &code[1..]);
                continue;
            }
            [LITERAL, only, ..] => (Item::Range(only, only), 2),
            [CATEGORY, category @ 0..18, ..] => (Item::Category(category), 2),
            [RANGE, low, high, ..] => (Item::Range(low, high), 3),
            [RANGE_UNI_IGNORE, low, high, ..] => (Item::RangeOrUpper(low, high), 3),
            [CHARSET, ..] => (Item::Bitmap(code.get(1..9)?.into()), 9),
            [BIGCHARSET, blocks, ..] => {
                let end = 66 + 8 * blocks as usize;
                (Item::Blocks(code.get(2..end)?.into()), end)
            }
            _ => return None,
        };
        items.push(item);
        code = &code[length..];
    }
}
