//! The module `marshal`. Plain data is in CPython's format; code is in hotloop's.

use std::sync::Arc;

use hotloop_builtins::buffer::Buffer;
use hotloop_builtins::codecs::{decode, encode};
use hotloop_compiler::bytecode::CodeUnit;
use hotloop_vm::prelude::*;
use num_bigint::{BigInt, Sign};
use rustc_hash::FxHashMap;

const VERSION: i32 = 5;
const FIRST_WITH_REFERENCES: i32 = 3;
const FIRST_WITH_SLICES: i32 = 5;
const DEPTH_LIMIT: usize = 2000;
/// Marks an object that later ones may refer to.
const REMEMBERED: u8 = 0x80;
const DIGIT_BITS: usize = 15;

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    module.add_functions(Functions::NATIVES);
    module.add("version", VERSION);
    Ok(())
}

struct Writer {
    out: Vec<u8>,
    allows_code: bool,
    version: i32,
    /// The objects written so far, if the version can refer back. `kept` keeps them alive.
    numbers: FxHashMap<Value, usize>,
    kept: Gc<List>,
    /// The slices that are being written. No reader could rebuild one that contains itself.
    open_slices: Values,
}

impl Writer {
    fn new(version: i32, allows_code: bool) -> Writer {
        let (out, numbers, open_slices) = Default::default();
        Writer { out, allows_code, version, numbers, kept: List::new(), open_slices }
    }

    fn header(&mut self, tag: u8, number: impl TryInto<i32>) -> PyResult<()> {
        self.out.push(tag);
        self.out.extend(number.try_into().map_err(|_| value_error!("unmarshallable object"))?.to_le_bytes());
        Ok(())
    }

    fn bytes(&mut self, tag: u8, bytes: &[u8]) -> PyResult<()> {
        self.header(tag, bytes.len()).map(|()| self.out.extend_from_slice(bytes))
    }

    fn floats(&mut self, tag: u8, parts: &[f64]) {
        self.out.extend([tag].into_iter().chain(parts.iter().flat_map(|part| part.to_le_bytes())));
    }

    fn integer(&mut self, number: BigInt) -> PyResult<()> {
        if let Ok(small) = i32::try_from(&number) {
            return self.header(b'i', small);
        }
        let (sign, bits) = number.to_radix_le(2);
        let digits = bits
            .chunks(DIGIT_BITS)
            .map(|chunk| chunk.iter().rev().fold(0_u16, |digit, &bit| digit << 1 | u16::from(bit)));
        self.header(b'l', digits.len() as i64 * if sign == Sign::Minus { -1 } else { 1 })?;
        self.out.extend(digits.flat_map(u16::to_le_bytes));
        Ok(())
    }

    fn container(&mut self, tag: u8, value: Value, depth: usize) -> PyResult<()> {
        if let Some(dict) = value.downcast::<Dict>() {
            self.out.push(tag);
            return dict
                .iter()
                .flat_map(<[Value; 2]>::from)
                .try_for_each(|part| self.value(part, depth + 1))
                .map(|()| self.out.push(b'0'));
        }
        let items = value.to_tuple()?;
        let items = if matches!(tag, b'<' | b'>') { self.in_fixed_order(items, depth)? } else { items };
        self.header(tag, items.len())?;
        items.iter().try_for_each(|item| self.value(item, depth + 1))
    }

    /// Sorts the items of a set by their own bytes, so that the output does not depend on hashes.
    fn in_fixed_order(&self, items: Gc<Tuple>, depth: usize) -> PyResult<Gc<Tuple>> {
        if items.len() < 2 {
            return Ok(items);
        }
        let mut keys = Vec::new();
        for (index, item) in items.iter().enumerate() {
            let mut writer = Writer::new(self.version, self.allows_code);
            writer.value(item, depth + 1)?;
            keys.push((writer.out, index));
        }
        keys.sort_unstable();
        Ok(Tuple::from_fn(keys.len(), |place| items.items()[keys[place].1]))
    }

    fn slice(&mut self, slice: Gc<Slice>, depth: usize) -> PyResult<()> {
        self.out.push(b':');
        self.open_slices.push(slice);
        [slice.start, slice.stop, slice.step].into_iter().try_for_each(|part| self.value(part, depth + 1))?;
        self.open_slices.pop();
        Ok(())
    }

    fn value(&mut self, value: Value, depth: usize) -> PyResult<()> {
        hotloop_vm::gc::ensure_scratch(self.out.len()).and_then(|()| poll())?;
        if depth >= DEPTH_LIMIT {
            return Err(value_error!("object too deeply nested to marshal"));
        }
        if self.open_slices.contains(&value) {
            return Err(value_error!("unmarshallable object"));
        }
        if let Some(&(_, tag)) = singletons().iter().find(|(known, _)| *known == value) {
            self.out.push(tag);
            return Ok(());
        }
        // A value that lives in its word has no identity to keep.
        if self.version < FIRST_WITH_REFERENCES || value.as_pointer().is_none() {
            return self.content(value, depth);
        }
        if let Some(&number) = self.numbers.get(&value) {
            return self.header(b'r', number);
        }
        self.numbers.insert(value, self.kept.len());
        self.kept.push(value);
        let start = self.out.len();
        self.content(value, depth)?;
        self.out[start] |= REMEMBERED;
        Ok(())
    }

    fn content(&mut self, value: Value, depth: usize) -> PyResult<()> {
        let is = |class: &'static BuiltinType| value.class() == class.get();
        let containers = [
            (&types::TUPLE, b'('),
            (&types::LIST, b'['),
            (&types::DICT, b'{'),
            (&types::SET, b'<'),
            (&types::FROZENSET, b'>'),
        ];
        match value {
            _ if let Some((_, tag)) = containers.into_iter().find(|(class, _)| is(class)) => {
                self.container(tag, value, depth)?
            }
            _ if let Some(number) = value.as_int().filter(|_| is(&types::INT)) => self.integer(number.to_bigint())?,
            _ if let Some(number) = value.as_exact_float() => self.floats(b'g', &[number]),
            _ if let Some(number) = value.exact::<Complex>() => self.floats(b'y', &[number.real, number.imag]),
            _ if let Some(text) = value.exact::<Str>() => {
                let is_interned = text.is_interned() && self.version >= FIRST_WITH_REFERENCES;
                self.bytes(if is_interned { b't' } else { b'u' }, encode(text, "utf-8", "surrogatepass")?.as_slice())?
            }
            _ if let Some(slice) = value.exact::<Slice>().filter(|_| self.version >= FIRST_WITH_SLICES) => {
                self.slice(slice, depth)?
            }
            _ if let Some(code) = value.downcast::<Code>() => {
                if !self.allows_code {
                    return Err(value_error!("marshalling code objects is disallowed"));
                }
                self.bytes(b'c', &code.unit.to_bytes())?;
                self.value(code.filename.to_exact().into(), depth + 1)?;
            }
            _ => self.bytes(b's', Buffer::of(value)?.ok_or_else(|| value_error!("unmarshallable object"))?.bytes())?,
        }
        Ok(())
    }
}

fn singletons() -> [(Value, u8); 5] {
    [
        (Value::NONE, b'N'),
        (Value::FALSE, b'F'),
        (Value::TRUE, b'T'),
        (Value::ELLIPSIS, b'.'),
        ((&exceptions::STOP_ITERATION).into(), b'S'),
    ]
}

struct Reader<'a> {
    /// Gives up to so many more bytes.
    source: &'a mut dyn FnMut(usize) -> PyResult<Vec<u8>>,
    allows_code: bool,
    remembered: Gc<List>,
    /// The numbers of the tuples that are being read.
    open_tuples: Vec<usize>,
    /// Where such a tuple is to go once it exists: a list or a dict, the key, and the tuple's number.
    gaps: Gc<List>,
}

enum Item {
    Value(Value),
    /// A reference to a tuple from inside it.
    OpenTuple(usize),
    /// The end of a dict.
    End,
}

impl Item {
    fn whole(self) -> PyResult {
        match self {
            Item::Value(value) => Ok(value),
            Item::OpenTuple(_) => Err(bad_data("invalid reference")),
            Item::End => Err(type_error!("NULL object in marshal data for object")),
        }
    }
}

fn bad_data(why: &str) -> Raised {
    value_error!("bad marshal data ({why})")
}

impl Reader<'_> {
    fn load(source: &mut dyn FnMut(usize) -> PyResult<Vec<u8>>, allows_code: bool) -> PyResult {
        let (remembered, gaps) = (List::new(), List::new());
        let value = Reader { source, allows_code, remembered, open_tuples: Vec::new(), gaps }.value(0)?;
        for gap in gaps.iter() {
            let &[container, key, number] = Gc::<Tuple>::from_value(gap)?.items() else {
                unreachable!("a gap has three parts")
            };
            container.set_item(key, remembered.get(usize::from_value(number)?).into())?;
        }
        Ok(value)
    }

    fn take(&mut self, count: usize) -> PyResult<Vec<u8>> {
        Some((self.source)(count)?)
            .filter(|bytes| bytes.len() == count)
            .ok_or_else(|| error!(EOF_ERROR, "marshal data too short"))
    }

    fn array<const N: usize>(&mut self) -> PyResult<[u8; N]> {
        self.take(N).map(|bytes| std::array::from_fn(|index| bytes[index]))
    }

    fn size(&mut self, is_short: bool) -> PyResult<usize> {
        if is_short {
            Ok(self.take(1)?[0].into())
        } else {
            i32::from_le_bytes(self.array()?).try_into().map_err(|_| bad_data("size out of range"))
        }
    }

    fn sized(&mut self, is_short: bool) -> PyResult<Vec<u8>> {
        self.size(is_short).and_then(|size| self.take(size))
    }

    fn integer(&mut self) -> PyResult {
        let count = i32::from_le_bytes(self.array()?);
        let bytes = self.take(2 * count.unsigned_abs() as usize)?;
        let digits = bytes.as_chunks().0.iter().map(|&digit| u16::from_le_bytes(digit));
        if digits.clone().any(|digit| digit >> DIGIT_BITS != 0) {
            return Err(bad_data("digit out of range in long"));
        }
        if digits.clone().next_back() == Some(0) {
            return Err(bad_data("unnormalized long data"));
        }
        let bits: Vec<u8> = digits.flat_map(|digit| (0..DIGIT_BITS).map(move |bit| (digit >> bit & 1) as u8)).collect();
        Ok(BigInt::from_radix_le(if count < 0 { Sign::Minus } else { Sign::Plus }, &bits, 2).unwrap_or_default().into())
    }

    fn value(&mut self, depth: usize) -> PyResult {
        self.item(depth)?.whole()
    }

    /// What goes under a key of a list or a dict. For a tuple that is still being read, that is None for now.
    fn member(&mut self, container: Value, key: Value, depth: usize) -> PyResult {
        match self.item(depth)? {
            Item::OpenTuple(number) => {
                self.gaps.push(Value::from((container, key, number)));
                Ok(Value::NONE)
            }
            item => item.whole(),
        }
    }

    /// A float as the oldest versions have it.
    fn float_text(&mut self) -> PyResult<f64> {
        let text = self.sized(true)?;
        str::from_utf8(&text).ok().and_then(|text| text.parse().ok()).ok_or_else(|| bad_data("invalid float"))
    }

    fn item(&mut self, depth: usize) -> PyResult<Item> {
        if depth >= DEPTH_LIMIT {
            return Err(value_error!("recursion limit exceeded"));
        }
        let byte = *(self.source)(1)?.first().ok_or_else(|| error!(EOF_ERROR, "EOF read where object expected"))?;
        let (tag, remembered) = (byte & !REMEMBERED, self.remembered);
        let number = (byte & REMEMBERED != 0).then(|| (remembered.len(), remembered.push(Value::NOT_IMPLEMENTED)).0);
        let remember = |value: Value| (number.map(|number| remembered.set(number, value)), value).1;
        let value = match tag {
            b'0' => return Ok(Item::End),
            b'r' => match self.size(false)? {
                index if self.open_tuples.contains(&index) => return Ok(Item::OpenTuple(index)),
                index => {
                    let known = remembered.get(index).filter(|&known| known != Value::NOT_IMPLEMENTED);
                    known.ok_or_else(|| bad_data("invalid reference"))?
                }
            },
            b'[' => {
                let list = List::new();
                remember(list.into());
                for index in 0..self.size(false)? {
                    list.push(self.member(list.into(), index.into(), depth + 1)?);
                }
                list.into()
            }
            b'<' => {
                let set = Set::new();
                remember(set.into());
                for _ in 0..self.size(false)? {
                    set.add(self.value(depth + 1)?)?;
                }
                set.into()
            }
            b'{' => {
                let dict = remember(Dict::new().into());
                loop {
                    let key = match self.item(depth + 1)? {
                        Item::End => break dict,
                        item => item.whole()?,
                    };
                    dict.set_item(key, self.member(dict, key, depth + 1)?)?;
                }
            }
            b'(' | b')' | b'>' => {
                let open_before = self.open_tuples.len();
                self.open_tuples.extend(number.filter(|_| tag != b'>'));
                let items = (0..self.size(tag == b')')?)
                    .map(|_| self.value(depth + 1))
                    .collect::<PyResult<Gc<List>>>()?
                    .to_tuple()
                    .into();
                self.open_tuples.truncate(open_before);
                if tag == b'>' { Value::from(&types::FROZENSET).call(&[items])? } else { items }
            }
            b':' => Slice::new(self.value(depth + 1)?, self.value(depth + 1)?, self.value(depth + 1)?).into(),
            b'c' if !self.allows_code => return Err(value_error!("unmarshalling code objects is disallowed")),
            b'c' => {
                let unit = CodeUnit::from_bytes(&self.sized(false)?).map_err(bad_data)?;
                Code::new(Arc::new(unit), Gc::from_value(self.value(depth + 1)?)?).into()
            }
            _ => self.scalar(tag)?,
        };
        Ok(Item::Value(remember(value)))
    }

    fn scalar(&mut self, tag: u8) -> PyResult {
        Ok(match tag {
            b'i' => i32::from_le_bytes(self.array()?).into(),
            b'I' => i64::from_le_bytes(self.array()?).into(),
            b'f' => self.float_text()?.into(),
            b'x' => Complex { real: self.float_text()?, imag: self.float_text()? }.into(),
            b'l' => self.integer()?,
            b'g' => f64::from_le_bytes(self.array()?).into(),
            b'y' => Complex { real: f64::from_le_bytes(self.array()?), imag: f64::from_le_bytes(self.array()?) }.into(),
            b's' => self.sized(false)?.into(),
            b'u' => decode(&self.sized(false)?, "utf-8", "surrogatepass")?.into(),
            b't' => decode(&self.sized(false)?, "utf-8", "surrogatepass")?.interned().into(),
            b'a' | b'z' => Str::from_units(&self.sized(tag == b'z')?[..]).into(),
            b'A' | b'Z' => Str::from_units(&self.sized(tag == b'Z')?[..]).interned().into(),
            _ => {
                singletons()
                    .into_iter()
                    .find(|&(_, known)| known == tag)
                    .ok_or_else(|| bad_data("unknown type code"))?
                    .0
            }
        })
    }
}

struct Functions;

#[natives]
impl Functions {
    /// Return the bytes object that would be written to a file by dump(value, file).
    fn dumps(
        value: Value,
        #[default(VERSION)] version: i32,
        #[keyword]
        #[default(true)]
        allow_code: bool,
    ) -> PyResult<Vec<u8>> {
        let mut writer = Writer::new(version, allow_code);
        writer.value(value, 0).map(|()| writer.out)
    }

    /// Write the value on the open file.
    fn dump(
        value: Value,
        file: Value,
        #[default(VERSION)] version: i32,
        #[keyword]
        #[default(true)]
        allow_code: bool,
    ) -> PyResult {
        file.call_method(intern!("write"), &[Self::dumps(value, version, allow_code)?.into()])
    }

    /// Convert the bytes-like object to a value.
    fn loads(
        bytes: Buffer,
        #[keyword]
        #[default(true)]
        allow_code: bool,
    ) -> PyResult {
        let copy = bytes.bytes().to_vec();
        let mut rest = &copy[..];
        let source = &mut |count: usize| Ok(rest.split_off(..count).unwrap_or_default().to_vec());
        Reader::load(source, allow_code)
    }

    /// Read one value from the open file and return it.
    fn load(
        file: Value,
        #[keyword]
        #[default(true)]
        allow_code: bool,
    ) -> PyResult {
        let source = &mut |count: usize| {
            Ok(Gc::<Bytes>::from_value(file.call_method(intern!("read"), &[count.into()])?)?.as_slice().to_vec())
        };
        Reader::load(source, allow_code)
    }
}
