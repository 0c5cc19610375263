//! Writing one pickle: frames, the memo, and the built-in types.

use std::fmt::Arguments;

use hotloop_bigint::limbs;
use hotloop_builtins::codecs::{Codec, encode};
use hotloop_builtins::int::{to_decimal, to_little_endian};
use hotloop_model::import::import_from;
use hotloop_text::float;
use hotloop_vm::prelude::*;
use hotloop_vm::thread::{check_signals, check_stack, recursion_limit};
use hotloop_vm::types::CoreShape;

use super::PICKLING_ERROR;
use super::buffer::PickleBuffer;
use super::memo::WriteMemo;
use super::opcode::*;
use super::pickler::Options;

const FRAME_SIZE: usize = 1 << 16;
const FRAME_HEADER: usize = 9;
const MIN_FRAME_SIZE: usize = 4;
const BATCH_SIZE: usize = 1000;
/// Without a memo a cycle goes unnoticed, so this depth is taken as the sign of one.
const MAX_DEPTH_WITHOUT_MEMO: usize = 1000;
/// About what CPython's stack holds. Ours holds millions of levels, and an endless reduction would take as many notes.
const MAX_DEPTH: usize = 25_000;

pub(super) struct Dump {
    pub options: Options,
    pub memo: Option<WriteMemo>,
    pub persistent_id: Option<Value>,
    pub reducer_override: Option<Value>,
    pub dispatch_table: Option<Value>,
    pub out: Vec<u8>,
    /// Where the header of the open frame is.
    pub frame: Option<usize>,
    pub depth: usize,
}

/// Adds to an exception which part of `object` was being pickled.
#[cold]
pub(super) fn noted(raised: Raised, object: Value, part: Arguments<'_>) -> Raised {
    let note = format!("when serializing {} {part}", object.class().full_name());
    raised.value().call_method(intern!("add_note"), &[note.into()]).err().unwrap_or(raised)
}

impl Dump {
    pub fn new(options: Options) -> Dump {
        let (memo, out) = (Some(WriteMemo::private()), Vec::with_capacity(1024));
        Dump {
            options,
            memo,
            persistent_id: None,
            reducer_override: None,
            dispatch_table: None,
            out,
            frame: None,
            depth: 0,
        }
    }

    /// The pickle, unless it went to a file.
    pub fn run(mut self, object: Value) -> PyResult<Vec<u8>> {
        if self.options.protocol >= 2 {
            self.out.extend([PROTO, self.options.protocol]);
        }
        self.open_frame();
        self.save(object)?;
        self.out.push(STOP);
        self.close_frame();
        self.flush().map(|()| self.out)
    }

    fn open_frame(&mut self) {
        if self.options.protocol >= 4 {
            self.frame = Some(self.out.len());
            self.out.extend([FRAME; FRAME_HEADER]);
        }
    }

    fn close_frame(&mut self) {
        let Some(start) = self.frame.take() else { return };
        match self.out.len() - start - FRAME_HEADER {
            ..MIN_FRAME_SIZE => _ = self.out.drain(start..start + FRAME_HEADER),
            size => self.out[start + 1..start + FRAME_HEADER].copy_from_slice(&(size as u64).to_le_bytes()),
        }
    }

    fn flush(&mut self) -> PyResult<()> {
        self.options.write.map_or(Ok(()), |write| write.call(&[std::mem::take(&mut self.out).into()]).map(drop))
    }

    /// Writes the first of `codes`, for operands of one, four and eight bytes, that exists and can hold `number`.
    #[inline]
    pub fn sized(&mut self, codes: [Option<u8>; 3], number: usize) -> PyResult<()> {
        if let (Some(code), Ok(byte)) = (codes[0], u8::try_from(number)) {
            self.out.extend_from_slice(&[code, byte]);
            return Ok(());
        }
        let fitting = codes
            .into_iter()
            .zip([1, 4, 8])
            .find_map(|(code, size)| code.zip((number as u128 >> (8 * size) == 0).then_some(size)));
        let (code, size) = fitting.ok_or_else(|| {
            error!(OVERFLOW_ERROR, "serializing more than 4 GiB requires pickle protocol 4 or higher")
        })?;
        self.out.push(code);
        self.out.extend(&(number as u64).to_le_bytes()[..size]);
        Ok(())
    }

    /// Writes a length and the bytes. Many bytes go outside any frame, which spares the reader a copy.
    fn counted(&mut self, codes: [Option<u8>; 3], bytes: &[u8]) -> PyResult<()> {
        if bytes.len() < FRAME_SIZE {
            return self.sized(codes, bytes.len()).map(|()| self.out.extend(bytes));
        }
        self.close_frame();
        self.sized(codes, bytes.len())?;
        match self.options.write {
            Some(write) => _ = self.flush().and_then(|()| write.call(&[bytes.into()]))?,
            None => self.out.extend(bytes),
        }
        self.open_frame();
        Ok(())
    }

    pub fn line(&mut self, code: u8, text: &[u8]) {
        self.out.push(code);
        self.out.extend(text);
        self.out.push(b'\n');
    }

    fn since(&self, protocol: u8, code: u8) -> Option<u8> {
        (self.options.protocol >= protocol).then_some(code)
    }

    fn refer(&mut self, [text, short, long]: [u8; 3], number: usize) -> PyResult<()> {
        if self.options.protocol > 0 {
            return self.sized([Some(short), Some(long), None], number);
        }
        self.line(text, number.to_string().as_bytes());
        Ok(())
    }

    pub fn remember(&mut self, object: Value) -> PyResult<()> {
        let Some(number) = self.memo.as_mut().map(|memo| memo.add(object)).transpose()? else { return Ok(()) };
        if self.options.protocol < 4 {
            return self.refer([PUT, BINPUT, LONG_BINPUT], number);
        }
        self.out.push(MEMOIZE);
        Ok(())
    }

    /// If the object has been pickled, writes `undo` and then a reference to it.
    #[inline]
    pub fn recall(&mut self, object: Value, undo: &[u8]) -> PyResult<bool> {
        let Some(number) = self.memo.as_ref().map_or(Ok(None), |memo| memo.number_of(object))? else {
            return Ok(false);
        };
        self.out.extend(undo);
        self.refer([GET, BINGET, LONG_BINGET], number).map(|()| true)
    }

    #[inline]
    pub fn save(&mut self, object: Value) -> PyResult<()> {
        if self.out.len() - self.frame.map_or(0, |start| start + FRAME_HEADER) >= FRAME_SIZE {
            self.close_frame();
            self.flush()?;
            self.open_frame();
        }
        let Some(id) =
            self.persistent_id.map(|function| function.call(&[object])).transpose()?.and_then(Value::non_none)
        else {
            return self.save_itself(object);
        };
        if self.options.protocol > 0 {
            return self.save_itself(id).map(|()| self.out.push(BINPERSID));
        }
        let text = id
            .str()?
            .as_ascii()
            .ok_or_else(|| PICKLING_ERROR.raise("persistent IDs in protocol 0 must be ASCII strings"))?;
        self.line(PERSID, text.as_bytes());
        Ok(())
    }

    fn save_itself(&mut self, object: Value) -> PyResult<()> {
        hotloop_vm::gc::ensure_scratch(self.out.len())?;
        check_signals()?;
        let protocol = self.options.protocol;
        match object.shape_id() {
            CoreShape::NONE => self.out.push(NONE),
            CoreShape::BOOL if protocol >= 2 => self.out.push(if object == Value::TRUE { NEWTRUE } else { NEWFALSE }),
            CoreShape::BOOL => self.line(INT, if object == Value::TRUE { b"01" } else { b"00" }),
            CoreShape::INT if let Some(small @ 0..0x100) = object.as_small_int().filter(|_| protocol > 0) => {
                self.out.extend_from_slice(&[BININT1, small as u8])
            }
            CoreShape::INT if let Some(int) = object.as_int() => self.save_int(int)?,
            CoreShape::FLOAT if protocol == 0 => self.line(FLOAT, &float::repr(object.to_f64()?)),
            CoreShape::FLOAT => self.out.extend([BINFLOAT].into_iter().chain(object.to_f64()?.to_be_bytes())),
            _ if self.recall(object, &[])? => {}
            CoreShape::STR => self.save_str(Gc::from_value(object)?)?,
            _ => {
                check_stack(" while pickling an object").and_then(|()| poll())?;
                self.depth += 1;
                if self.memo.is_none() && self.depth > MAX_DEPTH_WITHOUT_MEMO {
                    return Err(value_error!(
                        "fast mode: can't pickle cyclic objects including object type {}",
                        object.type_name()
                    ));
                }
                if self.depth > MAX_DEPTH && self.depth as i64 > recursion_limit() {
                    return Err(error!(RECURSION_ERROR, "maximum recursion depth exceeded while pickling an object"));
                }
                self.save_compound(object)?;
                self.depth -= 1;
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn save_compound(&mut self, object: Value) -> PyResult<()> {
        let protocol = self.options.protocol;
        match (object.shape_id(), hotloop_builtins::bytes::content(object)) {
            (CoreShape::BYTES, Some(bytes)) => self.save_bytes(object, bytes),
            (CoreShape::BYTEARRAY, Some(bytes)) => self.save_bytearray(object, bytes),
            (CoreShape::TUPLE, _) => self.save_tuple(Gc::from_value(object)?),
            (CoreShape::LIST, _) => {
                self.out.extend(if protocol > 0 { &[EMPTY_LIST][..] } else { &[MARK, LIST] });
                self.remember(object).and_then(|()| self.save_items(object, object))
            }
            (CoreShape::DICT, _) => {
                self.out.extend(if protocol > 0 { &[EMPTY_DICT][..] } else { &[MARK, DICT] });
                self.remember(object).and_then(|()| self.save_dict(Gc::from_value(object)?))
            }
            (CoreShape::SET | CoreShape::FROZENSET, _) if protocol < 4 => {
                self.save_call(object, object.class().into(), (object.to_list()?,).into())
            }
            (CoreShape::SET, _) => {
                self.out.push(EMPTY_SET);
                self.remember(object)?;
                self.in_batches(object.iterate()?, None, ADDITEMS, |this, member| {
                    this.save_part(member, object, format_args!("element"))
                })
            }
            (CoreShape::FROZENSET, _) => {
                self.out.push(MARK);
                object.iterate()?.try_for_each(|member| self.save_part(member?, object, format_args!("element")))?;
                self.close_immutable(object, &[POP_MARK], FROZENSET)
            }
            _ => object
                .downcast()
                .map(|buffer| self.save_buffer(buffer))
                .unwrap_or_else(|| self.save_by_reduction(object)),
        }
    }

    pub fn save_part(&mut self, part: Value, object: Value, description: Arguments<'_>) -> PyResult<()> {
        self.save(part).map_err(|raised| noted(raised, object, description))
    }

    fn save_int(&mut self, int: IntView<'_>) -> PyResult<()> {
        match (int.to_i128().and_then(|wide| i32::try_from(wide).ok()), self.options.protocol) {
            (Some(small), 0) => self.line(INT, small.to_string().as_bytes()),
            (Some(small), _) => {
                let (code, size) = match small {
                    0..0x100 => (BININT1, 1),
                    0x100..0x1_0000 => (BININT2, 2),
                    _ => (BININT, 4),
                };
                self.out.push(code);
                self.out.extend(&small.to_le_bytes()[..size]);
            }
            (None, 0 | 1) => self.line(LONG, format!("{}L", to_decimal(int)?.str()?).as_bytes()),
            (None, _) => {
                let is_lowest = int.negative && limbs::trailing_zeros(int.limbs()) + 1 == int.bit_length();
                let bytes = to_little_endian(int, (int.bit_length() - u64::from(is_lowest)) as usize / 8 + 1, true)?;
                self.sized([Some(LONG1), Some(LONG4), None], bytes.len())?;
                self.out.extend(bytes);
            }
        }
        Ok(())
    }

    fn save_str(&mut self, text: Gc<Str>) -> PyResult<()> {
        if self.options.protocol == 0 {
            self.out.push(UNICODE);
            for code in text.units().iter() {
                match code {
                    0 | 10 | 13 | 0x1a | 0x5c => self.out.extend(format!("\\u{code:04x}").bytes()),
                    _ => _ = Codec::RawUnicodeEscape.encode(Text::Ucs4(&[code]), 0, &mut self.out),
                }
            }
            self.out.push(b'\n');
        } else {
            let bytes = text.as_ascii().map_or_else(
                || encode(text, "utf-8", "surrogatepass").map(Gc::as_slice),
                |ascii| Ok(ascii.as_bytes()),
            )?;
            self.counted([self.since(4, SHORT_BINUNICODE), Some(BINUNICODE), self.since(4, BINUNICODE8)], bytes)?;
        }
        self.remember(text.into())
    }

    fn save_bytes(&mut self, object: Value, bytes: &[u8]) -> PyResult<()> {
        match self.options.protocol {
            ..3 if bytes.is_empty() => self.save_call(object, (&types::BYTES).into(), Tuple::empty().into()),
            ..3 => self.save_call(
                object,
                import_from("_codecs", "encode")?,
                (Str::from_units(bytes), intern!("latin1")).into(),
            ),
            _ => self
                .counted([Some(SHORT_BINBYTES), Some(BINBYTES), self.since(4, BINBYTES8)], bytes)
                .and_then(|()| self.remember(object)),
        }
    }

    fn save_bytearray(&mut self, object: Value, bytes: &[u8]) -> PyResult<()> {
        if self.options.protocol < 5 {
            let arguments = Tuple::new((!bytes.is_empty()).then(|| bytes.into()).as_slice());
            return self.save_call(object, (&types::BYTEARRAY).into(), arguments.into());
        }
        self.counted([None, None, Some(BYTEARRAY8)], bytes).and_then(|()| self.remember(object))
    }

    fn save_buffer(&mut self, buffer: Gc<PickleBuffer>) -> PyResult<()> {
        if self.options.protocol < 5 {
            return Err(PICKLING_ERROR.raise("PickleBuffer can only be pickled with protocol >= 5"));
        }
        // The callback may release the buffer, so this takes a view of its own.
        let view = super::buffer::view_of(buffer.into(), hotloop_builtins::buffer::flags::FULL_READ_ONLY)?;
        if view.contiguous_range()?.is_none() {
            return Err(
                PICKLING_ERROR.raise("PickleBuffer can not be pickled when pointing to a non-contiguous buffer")
            );
        }
        match self.options.buffer_callback.map_or(Ok(true), |callback| callback.call(&[buffer.into()])?.is_true())? {
            true if view.read_only => return self.save_bytes(buffer.into(), &view.to_vec()?),
            true => return self.save_bytearray(buffer.into(), &view.to_vec()?),
            false => self.out.extend([NEXT_BUFFER].into_iter().chain(view.read_only.then_some(READONLY_BUFFER))),
        }
        Ok(())
    }

    /// Builds an object from the items just written, unless a cycle through them has built it already.
    fn close_immutable(&mut self, object: Value, undo: &[u8], code: u8) -> PyResult<()> {
        if self.recall(object, undo)? {
            return Ok(());
        }
        self.out.push(code);
        self.remember(object)
    }

    fn save_tuple(&mut self, tuple: Gc<Tuple>) -> PyResult<()> {
        let (len, protocol) = (tuple.len(), self.options.protocol);
        if len == 0 {
            self.out.extend(if protocol > 0 { &[EMPTY_TUPLE][..] } else { &[MARK, TUPLE] });
            return Ok(());
        }
        let is_short = len <= 3 && protocol >= 2;
        self.out.extend((!is_short).then_some(MARK));
        tuple
            .iter()
            .enumerate()
            .try_for_each(|(index, item)| self.save_part(item, tuple.into(), format_args!("item {index}")))?;
        match protocol {
            _ if is_short => self.close_immutable(tuple.into(), &[POP; 3][..len], [TUPLE1, TUPLE2, TUPLE3][len - 1]),
            0 => self.close_immutable(tuple.into(), &vec![POP; len + 1], TUPLE),
            _ => self.close_immutable(tuple.into(), &[POP_MARK], TUPLE),
        }
    }

    /// Adds items to the object on the stack, with `many` after a mark, or `single` for just one.
    #[inline(always)]
    fn in_batches<T>(
        &mut self,
        items: impl Iterator<Item = PyResult<T>>,
        single: Option<u8>,
        many: u8,
        mut save: impl FnMut(&mut Dump, T) -> PyResult<()>,
    ) -> PyResult<()> {
        let (mut items, size) = (items.fuse(), if self.options.protocol == 0 { 1 } else { BATCH_SIZE });
        while let Some(first) = items.next().transpose()? {
            let Some(second) = (size > 1).then(|| items.next()).flatten() else {
                self.out.extend(single.is_none().then_some(MARK));
                save(self, first)?;
                self.out.push(single.unwrap_or(many));
                continue;
            };
            self.out.push(MARK);
            save(self, first)?;
            save(self, second?)?;
            for item in items.by_ref().take(size - 2) {
                save(self, item?)?;
            }
            self.out.push(many);
        }
        Ok(())
    }

    /// CPython writes the last batch of a longer list or dict in the long form, however short it is.
    fn code_for_one(&self, code: u8, container_len: Option<usize>) -> Option<u8> {
        (self.options.protocol == 0 || container_len.is_none_or(|len| len <= 1)).then_some(code)
    }

    pub fn save_items(&mut self, object: Value, items: Value) -> PyResult<()> {
        let (single, mut indices) = (self.code_for_one(APPEND, items.exact::<List>().map(|list| list.len())), 0..);
        self.in_batches(items.iterate()?, single, APPENDS, |this, item| {
            let index = indices.next().unwrap_or(0);
            this.save(item).map_err(|raised| noted(raised, object, format_args!("item {index}")))
        })
    }

    fn save_dict(&mut self, dict: Gc<Dict>) -> PyResult<()> {
        let len = dict.len();
        self.in_batches(dict.iter().map(Ok), self.code_for_one(SETITEM, Some(len)), SETITEMS, |this, (key, value)| {
            this.save_entry(dict.into(), key, value)?;
            if dict.len() == len {
                Ok(())
            } else {
                Err(error!(RUNTIME_ERROR, "dictionary changed size during iteration"))
            }
        })
    }

    pub fn save_entries(&mut self, object: Value, entries: Value) -> PyResult<()> {
        self.in_batches(entries.iterate()?, Some(SETITEM), SETITEMS, |this, entry| {
            let Some(&[key, value]) = entry.downcast::<Tuple>().map(Gc::items) else {
                return Err(type_error!("dict items iterator must return 2-tuples"));
            };
            this.save_entry(object, key, value)
        })
    }

    fn save_entry(&mut self, object: Value, key: Value, value: Value) -> PyResult<()> {
        self.save(key)?;
        self.save(value)
            .map_err(|raised| key.repr().map_or(raised, |key| noted(raised, object, format_args!("item {key}"))))
    }
}
