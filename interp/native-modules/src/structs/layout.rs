//! A parsed `struct` format, and packing and unpacking by it.

use hotloop_builtins::element::{Element, Kind};
use hotloop_text::codec::Endian;
use hotloop_vm::prelude::*;

use super::ERROR;

#[derive(Clone, Copy)]
enum Item {
    Number(Element),
    /// Two floats.
    Complex(Element),
    String,
    /// A string that starts with its length.
    Pascal,
}

/// `count` items of `size` bytes each.
struct Run {
    item: Item,
    letter: u8,
    offset: usize,
    size: usize,
    count: usize,
}

pub(super) struct Layout {
    runs: Vec<Run>,
    swapped: bool,
    /// Sizes and alignment are the C compiler's.
    native: bool,
    pub size: usize,
    pub item_count: usize,
}

fn element(letter: u8, native: bool) -> Option<Element> {
    match letter {
        b'u' | b'w' => None,
        b'n' | b'N' | b'P' if !native => None,
        b'l' | b'L' if !native => Element::of(letter).map(|element| Element { size: 4, ..element }),
        _ => Element::of(letter),
    }
}

impl Layout {
    pub fn parse(format: &[u8]) -> PyResult<Layout> {
        if format.contains(&0) {
            return Err(ERROR.raise("embedded null character"));
        }
        let (endian, native, mut rest) = match format {
            [b'<', rest @ ..] => (Endian::Little, false, rest),
            [b'>' | b'!', rest @ ..] => (Endian::Big, false, rest),
            [b'=', rest @ ..] => (Endian::NATIVE, false, rest),
            [b'@', rest @ ..] | rest => (Endian::NATIVE, true, rest),
        };
        let mut layout = Layout { runs: Vec::new(), swapped: endian != Endian::NATIVE, native, size: 0, item_count: 0 };
        while let trimmed @ [_, ..] = rest.trim_ascii_start() {
            let (digits, tail) = trimmed.split_at(trimmed.iter().take_while(|byte| byte.is_ascii_digit()).count());
            let (&letter, tail) =
                tail.split_first().ok_or_else(|| ERROR.raise("repeat count given without format specifier"))?;
            let count = digits
                .iter()
                .fold(0usize, |count, digit| count.saturating_mul(10).saturating_add((digit - b'0').into()));
            layout.add(letter, if digits.is_empty() { 1 } else { count })?;
            rest = tail;
        }
        Ok(layout)
    }

    fn add(&mut self, letter: u8, count: usize) -> PyResult<()> {
        let number = |letter| element(letter, self.native).ok_or_else(|| ERROR.raise("bad char in struct format"));
        let (item, alignment, size, count) = match letter {
            b'x' | b's' => (Item::String, 1, count, 1),
            b'p' => (Item::Pascal, 1, count, 1),
            b'F' | b'D' => number(letter.to_ascii_lowercase())
                .map(|part| (Item::Complex(part), part.width(), 2 * part.width(), count))?,
            _ => number(letter).map(|element| (Item::Number(element), element.width(), element.width(), count))?,
        };
        let offset = self.size.next_multiple_of(if self.native { alignment } else { 1 });
        self.size = offset.saturating_add(size.saturating_mul(count));
        if self.size > isize::MAX as usize {
            return Err(ERROR.raise("total struct size too long"));
        }
        if letter != b'x' {
            self.item_count += count;
            self.runs.push(Run { item, letter, offset, size, count });
        }
        Ok(())
    }

    pub fn heap_size(&self) -> usize {
        size_of_val(&self.runs[..])
    }

    fn items(&self) -> impl Iterator<Item = (&Run, std::ops::Range<usize>)> {
        self.runs.iter().flat_map(|run| {
            (0..run.count).map(move |at| (run, run.offset + at * run.size..run.offset + (at + 1) * run.size))
        })
    }

    #[inline]
    fn in_order(&self, bits: u64, size: usize) -> u64 {
        if self.swapped { bits.swap_bytes() >> (64 - 8 * size) } else { bits }
    }

    #[inline]
    fn read(&self, element: Element, bytes: &[u8]) -> PyResult {
        element.decode(self.in_order(Element::load(bytes), bytes.len()))
    }

    /// `bytes` has the layout's size.
    pub fn unpack(&self, bytes: &[u8]) -> PyResult<Gc<Tuple>> {
        let value = |(run, range): (&Run, std::ops::Range<usize>)| match (run.item, &bytes[range]) {
            (Item::Number(element), bytes) => self.read(element, bytes),
            (Item::Complex(part), bytes) => {
                let (real, imag) = bytes.split_at(part.width());
                Ok(Complex { real: self.read(part, real)?.to_f64()?, imag: self.read(part, imag)?.to_f64()? }.into())
            }
            (Item::Pascal, [len, text @ ..]) => Ok(text[..text.len().min((*len).into())].into()),
            (_, bytes) => Ok(bytes.into()),
        };
        self.items().map(value).collect()
    }

    /// `out` has the layout's size and is all zeros, and there is a value for each item.
    pub fn pack(&self, values: &[Value], out: &mut [u8]) -> PyResult<()> {
        for ((run, range), &value) in self.items().zip(values) {
            let out = &mut out[range];
            match run.item {
                Item::Number(element) => self.write(element, run.letter, value, out)?,
                Item::Complex(part) => {
                    let number = hotloop_builtins::complex::from_number(value)
                        .map_err(|_| ERROR.raise("required argument is not a complex"))?;
                    let mut parts = [number.real, number.imag].into_iter().zip(out.chunks_mut(part.width()));
                    parts.try_for_each(|(float, out)| self.write(part, b'f', float.into(), out))?;
                }
                Item::String | Item::Pascal => {
                    let unsuitable = || {
                        ERROR.raise(format_args!("argument for '{}' must be a bytes object", char::from(run.letter)))
                    };
                    let text = hotloop_builtins::bytes::content(value).ok_or_else(unsuitable)?;
                    let (prefix, room) = out.split_at_mut(usize::from(run.letter == b'p').min(run.size));
                    let len = text.len().min(room.len());
                    room[..len].copy_from_slice(&text[..len]);
                    prefix.fill(len.min(255) as u8);
                }
            }
        }
        Ok(())
    }

    #[inline]
    fn write(&self, element: Element, letter: u8, value: Value, out: &mut [u8]) -> PyResult<()> {
        let shown = char::from(letter);
        let bits = match element.kind {
            Kind::Signed | Kind::Unsigned if !value.is_small_int() && !value.has_index() => {
                return Err(ERROR.raise("required argument is not an integer"));
            }
            Kind::Float => {
                let float = value.to_f64().map_err(|_| ERROR.raise("required argument is not a float"))?;
                let overflows = element.size == 4 && float.is_finite() && (float as f32).is_infinite();
                let bits = element.encode(float.into())?.filter(|_| !overflows);
                bits.ok_or_else(|| error!(OVERFLOW_ERROR, "float too large to pack with {shown} format"))?
            }
            Kind::Byte => element
                .encode(value)
                .ok()
                .flatten()
                .ok_or_else(|| ERROR.raise("char format requires a bytes object of length 1"))?,
            _ => element
                .encode(value)?
                .or_else(|| value.as_i64().filter(|_| letter == b'P').map(|address| address as u64))
                .ok_or_else(|| {
                    let (least, greatest) = element.limits();
                    ERROR.raise(format_args!("'{shown}' format requires {least} <= number <= {greatest}"))
                })?,
        };
        Element::store(self.in_order(bits, out.len()), out);
        Ok(())
    }
}
