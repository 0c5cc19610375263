//! The stack machine that reads a pickle.

use hotloop_builtins::buffer::flags;
use hotloop_builtins::codecs::{Codec, decode, decode_with};
use hotloop_builtins::int::{from_little_endian, from_text};
use hotloop_model::import::import_from;
use hotloop_vm::prelude::*;

use super::memo::ReadMemo;
use super::opcode::*;
use super::unpickler::{Options, Unpickler};
use super::{HIGHEST_PROTOCOL, UNPICKLING_ERROR};

pub(super) struct Load {
    unpickler: Gc<Unpickler>,
    options: Gc<Options>,
    /// What is left of the data, or of the frame that was read from the file.
    input: &'static [u8],
    /// How much of the input belongs to the current frame.
    frame_left: usize,
    memo: ReadMemo,
    stack: Values,
    marks: Vec<usize>,
}

fn fail<T>(message: impl std::fmt::Display) -> PyResult<T> {
    Err(UNPICKLING_ERROR.raise(message))
}

fn truncated<T>() -> PyResult<T> {
    fail("pickle data was truncated")
}

#[inline]
fn utf8(bytes: &[u8], errors: &str) -> PyResult {
    if bytes.is_ascii() {
        return Ok(Str::from_units(bytes).into());
    }
    Ok(decode_with(Codec::Utf8, bytes, errors, true)?.0.into())
}

/// An instance as `INST` and `OBJ` make it.
fn instantiate(class: Value, arguments: &[Value]) -> PyResult {
    let skips_init =
        arguments.is_empty() && class.is_a(&types::TYPE) && class.find_attr(intern!("__getinitargs__"))?.is_none();
    if skips_init { class.call_method(intern!("__new__"), &[class]) } else { class.call(arguments) }
}

/// An instance as `NEWOBJ` and `NEWOBJ_EX` make it.
fn allocate(name: &str, class: Value, arguments: Value, keywords: Option<Value>) -> PyResult {
    let parts = [
        ("class", &types::TYPE, Some(class)),
        ("args", &types::TUPLE, Some(arguments)),
        ("kwargs", &types::DICT, keywords),
    ];
    for (role, kind, given) in parts {
        if let Some(given) = given.filter(|given| !given.is_a(kind)) {
            return fail(format_args!("{name} {role} argument must be a {}, not {}", kind.name(), given.type_name()));
        }
    }
    let arguments: Values = [class].into_iter().chain(Gc::<Tuple>::from_value(arguments)?.iter()).collect();
    class.get_attr(intern!("__new__"))?.call_unpacked(&arguments, keywords.and_then(Value::downcast))
}

fn set_state(object: Value, state: Value) -> PyResult<()> {
    if let Some(method) = object.find_attr(intern!("__setstate__"))? {
        return method.call(&[state]).map(drop);
    }
    let (attributes, slots) = match state.downcast::<Tuple>().map(Gc::items) {
        Some(&[attributes, slots]) => (attributes, Some(slots)),
        _ => (state, None),
    };
    if !attributes.is_none() {
        let Some(attributes) = attributes.downcast::<Dict>() else { return fail("state is not a dictionary") };
        let target = object.get_attr(intern!("__dict__"))?;
        attributes.iter().try_for_each(|(key, value)| {
            target.set_item(key.exact::<Str>().map_or(key, |key| key.interned().into()), value)
        })?;
    }
    let Some(slots) = slots.map_or_else(|| Some(Dict::new()), Value::downcast) else {
        return fail("slot state is not a dictionary");
    };
    slots.iter().try_for_each(|(name, value)| object.set_attr(hotloop_vm::ops::attribute::attribute_name(name)?, value))
}

fn append_all(target: Value, items: &[Value]) -> PyResult<()> {
    if let Some(list) = target.exact::<List>() {
        list.extend_from_slice(items);
    } else if !items.is_empty() {
        match target.find_attr(intern!("extend"))? {
            Some(extend) => _ = extend.call(&[List::from_slice(items).into()])?,
            None => items.iter().try_for_each(|&item| target.call_method(intern!("append"), &[item]).map(drop))?,
        }
    }
    Ok(())
}

fn set_all(name: &str, target: Value, items: &[Value]) -> PyResult<()> {
    let (pairs, []) = items.as_chunks::<2>() else { return fail(format_args!("odd number of items for {name}")) };
    target.exact::<Dict>().into_iter().for_each(|dict| dict.reserve_if_empty(pairs.len()));
    pairs.iter().try_for_each(|&[key, value]| target.set_item(key, value))
}

impl Load {
    pub fn new(unpickler: Gc<Unpickler>, memo: ReadMemo, input: &'static [u8]) -> PyResult<Load> {
        let Some(options) = unpickler.options.get() else {
            return fail(format_args!(
                "Unpickler.__init__() was not called by {}.__init__()",
                unpickler.value().type_name()
            ));
        };
        unpickler.protocol.set(0);
        Ok(Load { unpickler, options, input, frame_left: 0, memo, stack: Values::new(), marks: Vec::new() })
    }

    /// Adds what the file's `read` or `readline` gives to the input.
    #[cold]
    fn fetch(&mut self, method: usize, arguments: &[Value]) -> PyResult<()> {
        if let Some(file) = self.options.file {
            let more = Gc::<Bytes>::from_value(file[method].call(arguments)?)?;
            self.input = if self.input.is_empty() { more } else { Bytes::new(&[self.input, more.as_slice()].concat()) }
                .as_slice();
        }
        Ok(())
    }

    /// Makes sure of `count` bytes of input if there are that many. A false count must not exhaust the memory.
    #[inline(always)]
    fn prefetch(&mut self, count: usize) -> PyResult<bool> {
        while let missing @ 1.. = count.saturating_sub(self.input.len()) {
            let before = self.input.len();
            self.fetch(0, &[missing.min(before.max(1 << 24)).into()])?;
            if self.input.len() == before {
                return Ok(false);
            }
        }
        Ok(true)
    }

    #[inline(always)]
    fn take(&mut self, count: usize) -> PyResult<&'static [u8]> {
        if (1..count).contains(&self.frame_left) || !self.prefetch(count)? {
            return truncated();
        }
        self.frame_left = self.frame_left.saturating_sub(count);
        Ok(self.input.split_off(..count).unwrap_or_default())
    }

    #[inline(always)]
    fn number(&mut self, size: usize) -> PyResult<u64> {
        Ok(self.take(size)?.iter().rfold(0, |number, &byte| number << 8 | u64::from(byte)))
    }

    /// Bytes that follow their count, which takes `size` bytes.
    #[inline(always)]
    fn counted(&mut self, name: &str, size: usize) -> PyResult<&'static [u8]> {
        let count = isize::try_from(self.number(size)?);
        self.take(
            count.map_err(|_| error!(OVERFLOW_ERROR, "{name} exceeds system's maximum size of {} bytes", isize::MAX))?
                as usize,
        )
    }

    fn signed_counted(&mut self, name: &str) -> PyResult<&'static [u8]> {
        match usize::try_from(self.number(4)? as i32) {
            Ok(count) => self.take(count),
            Err(_) => fail(format_args!("{name} pickle has negative byte count")),
        }
    }

    fn line(&mut self) -> PyResult<&'static [u8]> {
        if !self.input.contains(&b'\n') {
            self.fetch(1, &[])?;
        }
        let Some(len) = self.input.iter().position(|&byte| byte == b'\n') else { return truncated() };
        Ok(&self.take(len + 1)?[..len])
    }

    /// A line that may not be empty.
    fn word(&mut self) -> PyResult<&'static [u8]> {
        self.line().and_then(|line| if line.is_empty() { truncated() } else { Ok(line) })
    }

    /// The top `count` items, which must lie above the last mark.
    #[inline]
    fn top(&self, count: usize) -> PyResult<&[Value]> {
        match self.stack.len().checked_sub(count).filter(|start| self.marks.last().is_none_or(|mark| mark <= start)) {
            Some(start) => Ok(&self.stack[start..]),
            None => fail(if self.marks.is_empty() { "unpickling stack underflow" } else { "unexpected MARK found" }),
        }
    }

    #[inline]
    fn pop<const N: usize>(&mut self) -> PyResult<[Value; N]> {
        let top = self.top(N)?;
        let items = std::array::from_fn(|index| top[index]);
        self.stack.truncate(self.stack.len() - N);
        Ok(items)
    }

    fn pop_mark(&mut self) -> PyResult<usize> {
        self.marks.pop().map_or_else(|| fail("could not find MARK"), Ok)
    }

    fn pop_to_mark(&mut self) -> PyResult<Values> {
        let mark = self.pop_mark()?;
        let items = Values::from(&self.stack[mark..]);
        self.stack.truncate(mark);
        Ok(items)
    }

    fn call(&self, method: Gc<Str>, arguments: &[Value]) -> PyResult {
        self.unpickler.value().call_method(method, arguments)
    }

    fn global(&mut self, encoding: &str) -> PyResult {
        let module = decode(self.word()?, encoding, "strict")?.into();
        let name = decode(self.word()?, encoding, "strict")?.into();
        self.call(intern!("find_class"), &[module, name])
    }

    fn extension(&mut self, size: usize) -> PyResult {
        let code @ 1.. = self.number(size)? as i32 else { return fail("EXT specifies code <= 0") };
        let cache = import_from("copyreg", "_extension_cache")?;
        if let Some(known) = cache.find_item(code.into())? {
            return Ok(known);
        }
        let name = import_from("copyreg", "_inverted_registry")?.find_item(code.into())?;
        let name = name.ok_or_else(|| value_error!("unregistered extension code {code}"))?;
        let is_pair = |name: &Gc<Tuple>| name.len() == 2 && name.iter().all(|part| part.is_a(&types::STR));
        let name = name
            .downcast()
            .filter(is_pair)
            .ok_or_else(|| value_error!("_inverted_registry[{code}] isn't a 2-tuple of strings"))?;
        let found = self.call(intern!("find_class"), name.items())?;
        cache.set_item(code.into(), found).map(|()| found)
    }

    /// A string of Python 2.
    fn old_string(&self, bytes: &[u8]) -> PyResult {
        let Options { encoding, errors, .. } = &*self.options;
        if encoding == "bytes" { Ok(bytes.into()) } else { decode(bytes, encoding, errors).map(Value::from) }
    }

    /// The operand of an instruction that reads or writes the memo.
    #[inline(always)]
    fn memo_key(&mut self, code: u8) -> PyResult {
        match code {
            GET | PUT => from_text(self.word()?.into(), 10),
            BINGET | BINPUT => self.number(1).map(Value::from),
            MEMOIZE => Ok(self.memo.count().into()),
            _ => self.number(4).map(Value::from),
        }
    }

    pub fn run(mut self) -> PyResult {
        loop {
            if !self.prefetch(1)? {
                return Err(error!(EOF_ERROR, "Ran out of input"));
            }
            match self.take(1)?[0] {
                STOP => return Ok(self.pop::<1>()?[0]),
                code => self.step(code).and_then(|()| poll())?,
            }
        }
    }

    /// Runs the instructions that push nothing new, and passes on the others.
    #[inline]
    fn step(&mut self, code: u8) -> PyResult<()> {
        match code {
            PROTO => match self.number(1)? as u8 {
                protocol @ ..=HIGHEST_PROTOCOL => self.unpickler.protocol.set(protocol),
                other => return Err(value_error!("unsupported pickle protocol: {other}")),
            },
            FRAME => {
                let size = isize::try_from(self.number(8)?);
                let size = size.map_err(|_| {
                    error!(OVERFLOW_ERROR, "FRAME length exceeds system's maximum of {} bytes", isize::MAX)
                })?;
                if self.frame_left > 0 {
                    return fail("beginning of a new frame before end of current frame");
                }
                if !self.prefetch(size as usize)? {
                    return truncated();
                }
                self.frame_left = size as usize;
            }
            MARK => self.marks.push(self.stack.len()),
            POP if self.marks.last() != Some(&self.stack.len()) => _ = self.pop::<1>()?,
            POP | POP_MARK => _ = self.pop_to_mark()?,
            PUT | BINPUT | LONG_BINPUT | MEMOIZE => match self.memo_key(code)? {
                key if key.as_int().is_some_and(|key| key.negative) => {
                    return Err(value_error!("negative PUT argument"));
                }
                key => self.memo.set(key, self.top(1)?[0])?,
            },
            APPEND | APPENDS | SETITEM | SETITEMS | ADDITEMS | BUILD => {
                let start = match code {
                    APPEND | BUILD => self.stack.len() - self.top(1)?.len(),
                    SETITEM => self.stack.len() - self.top(2)?.len(),
                    _ => self.pop_mark()?,
                };
                let items = &self.stack[start..];
                match (code, self.top(items.len() + 1)?[0]) {
                    (APPEND | APPENDS, target) => append_all(target, items)?,
                    (SETITEM | SETITEMS, target) => set_all("SETITEMS", target, items)?,
                    (BUILD, target) => set_state(target, items[0])?,
                    (_, target) if let Some(set) = target.exact::<Set>() => {
                        items.iter().try_for_each(|&item| set.add(item).map(drop))?
                    }
                    (_, target) => {
                        items.iter().try_for_each(|&item| target.call_method(intern!("add"), &[item]).map(drop))?
                    }
                }
                self.stack.truncate(start);
            }
            _ => {
                let value = self.scalar(code)?;
                self.stack.push(value);
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn scalar(&mut self, code: u8) -> PyResult {
        Ok(match code {
            NONE => Value::NONE,
            NEWTRUE | NEWFALSE => (code == NEWTRUE).into(),
            BININT => (self.number(4)? as i32).into(),
            BININT1 => self.number(1)?.into(),
            BININT2 => self.number(2)?.into(),
            INT | LONG => match self.word()? {
                b"00" if code == INT => Value::FALSE,
                b"01" if code == INT => Value::TRUE,
                digits => from_text(digits.strip_suffix(b"L").filter(|_| code == LONG).unwrap_or(digits).into(), 10)?,
            },
            LONG1 => from_little_endian(self.counted("LONG", 1)?, true),
            LONG4 => from_little_endian(self.signed_counted("LONG")?, true),
            FLOAT => hotloop_builtins::float::from_object(self.word()?.into())?.into(),
            BINFLOAT => f64::from_bits(self.number(8)?.swap_bytes()).into(),
            STRING => match self.line()? {
                [open @ (b'"' | b'\''), inside @ .., close] if open == close => {
                    let unescaped =
                        import_from("_codecs", "escape_decode")?.call(&[inside.into()])?.get_item(0.into())?;
                    self.old_string(Gc::<Bytes>::from_value(unescaped)?.as_slice())?
                }
                _ => return fail("the STRING opcode argument must be quoted"),
            },
            SHORT_BINSTRING => self.counted("BINSTRING", 1).and_then(|bytes| self.old_string(bytes))?,
            BINSTRING => self.signed_counted("BINSTRING").and_then(|bytes| self.old_string(bytes))?,
            SHORT_BINBYTES => self.counted("BINBYTES", 1)?.into(),
            BINBYTES => self.counted("BINBYTES", 4)?.into(),
            BINBYTES8 => self.counted("BINBYTES", 8)?.into(),
            BYTEARRAY8 => ByteArray::new(self.counted("BYTEARRAY8", 8)?).into(),
            UNICODE => decode_with(Codec::RawUnicodeEscape, self.line()?, "strict", true)?.0.into(),
            SHORT_BINUNICODE => utf8(self.counted("BINUNICODE", 1)?, "surrogatepass")?,
            BINUNICODE => utf8(self.counted("BINUNICODE", 4)?, "surrogatepass")?,
            BINUNICODE8 => utf8(self.counted("BINUNICODE", 8)?, "surrogatepass")?,
            _ => self.compound(code)?,
        })
    }

    #[inline(never)]
    fn compound(&mut self, code: u8) -> PyResult {
        Ok(match code {
            DUP => self.top(1)?[0],
            GET | BINGET | LONG_BINGET => {
                let key = self.memo_key(code)?;
                self.memo
                    .get(key)?
                    .map_or_else(|| fail(format_args!("Memo value not found at index {}", key.str()?)), Ok)?
            }
            EMPTY_TUPLE => Tuple::empty().into(),
            EMPTY_LIST => List::new().into(),
            EMPTY_DICT => Dict::new().into(),
            EMPTY_SET => Set::new().into(),
            TUPLE1 => Tuple::new(&self.pop::<1>()?).into(),
            TUPLE2 => Tuple::new(&self.pop::<2>()?).into(),
            TUPLE3 => Tuple::new(&self.pop::<3>()?).into(),
            TUPLE => Tuple::new(&self.pop_to_mark()?).into(),
            LIST => List::from_slice(&self.pop_to_mark()?).into(),
            DICT => {
                let dict = Dict::new().into();
                set_all("DICT", dict, &self.pop_to_mark()?).map(|()| dict)?
            }
            FROZENSET => Value::from(&types::FROZENSET).call(&[Tuple::new(&self.pop_to_mark()?).into()])?,
            GLOBAL => self.global("utf-8")?,
            STACK_GLOBAL => match self.pop::<2>()? {
                name if name.iter().all(|part| part.exact::<Str>().is_some()) => {
                    self.call(intern!("find_class"), &name)?
                }
                _ => return fail("STACK_GLOBAL requires str"),
            },
            EXT1 => self.extension(1)?,
            EXT2 => self.extension(2)?,
            EXT4 => self.extension(4)?,
            REDUCE => {
                let [function, arguments] = self.pop()?;
                function.call(
                    arguments.downcast::<Tuple>().ok_or_else(|| type_error!("argument list must be a tuple"))?.items(),
                )?
            }
            NEWOBJ => self.pop().and_then(|[class, arguments]| allocate("NEWOBJ", class, arguments, None))?,
            NEWOBJ_EX => self
                .pop()
                .and_then(|[class, arguments, keywords]| allocate("NEWOBJ_EX", class, arguments, Some(keywords)))?,
            INST => self.pop_to_mark().and_then(|arguments| instantiate(self.global("ascii")?, &arguments))?,
            OBJ => match *self.pop_to_mark()? {
                [class, ref arguments @ ..] => instantiate(class, arguments)?,
                [] => return fail("unpickling stack underflow"),
            },
            PERSID => match self.line()? {
                id if id.is_ascii() => self.call(intern!("persistent_load"), &[Str::from_units(id).into()])?,
                _ => return fail("persistent IDs in protocol 0 must be ASCII strings"),
            },
            BINPERSID => self.pop::<1>().and_then(|id| self.call(intern!("persistent_load"), &id))?,
            NEXT_BUFFER => match self.options.buffers {
                Some(buffers) => buffers.next()?.map_or_else(|| fail("not enough out-of-band buffers"), Ok)?,
                None => return fail("pickle stream refers to out-of-band data but no *buffers* argument was given"),
            },
            READONLY_BUFFER => {
                let [buffer] = self.pop()?;
                let view = super::buffer::view_of(buffer, flags::FULL_READ_ONLY)?;
                if view.read_only { buffer } else { view.value().call_method(intern!("toreadonly"), &[])? }
            }
            _ => return fail(format_args!("invalid load key, '{}'.", code.escape_ascii())),
        })
    }
}
