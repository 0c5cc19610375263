//! Writing JSON.

use hotloop_builtins::int::to_decimal;
use hotloop_builtins::protocol::push_repr;
use hotloop_text::escape::HEX_DIGITS;
use hotloop_text::{Unit, chars, float, with_units};
use hotloop_vm::gc::ensure_scratch;
use hotloop_vm::prelude::*;
use hotloop_vm::thread::check_stack;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::string_argument;

pub(super) static ENCODER: BuiltinType = BuiltinType::new("_json.Encoder").natives(Encoder::NATIVES);

/// Up to this depth, the containers being written are searched in a list.
const SHALLOW: usize = 16;

fn push_escaped<U: Unit>(out: &mut TextBuf, mut rest: &[U], ascii_only: bool) {
    loop {
        let plain = super::plain_len(rest, ascii_only);
        out.push_text(U::text(&rest[..plain]));
        let Some(code) = rest.get(plain).map(|unit| unit.code()) else { return };
        match b"\"\\\x08\x0c\n\r\t".iter().position(|&special| u32::from(special) == code) {
            Some(index) => out.push_latin1(&[b'\\', b"\"\\bfnrt"[index]]),
            None => chars::utf16_units(code).for_each(|unit| {
                let [a, b, c, d] = [12, 8, 4, 0].map(|shift| HEX_DIGITS[(unit >> shift & 15) as usize]);
                out.push_latin1(&[b'\\', b'u', a, b, c, d]);
            }),
        }
        rest = &rest[plain + 1..];
    }
}

#[inline]
fn push_quoted(out: &mut TextBuf, text: Gc<Str>, ascii_only: bool) {
    out.push_char('"');
    with_units!(text.units(), units => push_escaped(out, units, ascii_only));
    out.push_char('"');
}

fn quoted(text: Value, ascii_only: bool) -> PyResult<TextBuf> {
    let text = string_argument(text)?;
    ensure_scratch(3 * text.len())?;
    let mut out = TextBuf::with_capacity(text.len() + 8);
    push_quoted(&mut out, text, ascii_only);
    Ok(out)
}

pub(super) struct Functions;

#[natives]
impl Functions {
    /// A string as JSON.
    fn encode_basestring(s: Value) -> PyResult<TextBuf> {
        quoted(s, false)
    }

    /// A string as JSON that has only ASCII in it.
    fn encode_basestring_ascii(s: Value) -> PyResult<TextBuf> {
        quoted(s, true)
    }
}

#[derive(Object)]
#[class(ENCODER)]
struct Encoder {
    checks_cycles: bool,
    default: Value,
    string_encoder: Value,
    /// Set if the string encoder is one of this module's, which need not be called.
    ascii_only: Option<bool>,
    indent: Option<Gc<Str>>,
    key_separator: Gc<Str>,
    item_separator: Gc<Str>,
    sort_keys: bool,
    skip_keys: bool,
    allow_nan: bool,
}

struct Writer<'a> {
    options: &'a Encoder,
    out: TextBuf,
    level: usize,
    /// The objects being written, which the callers' frames keep alive.
    shallow: SmallVec<[Value; SHALLOW]>,
    deep: FxHashSet<Value>,
}

#[cold]
fn noted(raised: Raised, container: Value, part: std::fmt::Arguments<'_>) -> Raised {
    let note = format!("when serializing {} {part}", container.class().full_name());
    raised.value().call_method(intern!("add_note"), &[note.into()]).err().unwrap_or(raised)
}

impl Writer<'_> {
    #[inline]
    fn string(&mut self, text: Gc<Str>) -> PyResult<()> {
        let Some(ascii_only) = self.options.ascii_only else {
            let encoded = self.options.string_encoder.call(&[text.into()])?;
            let unsuitable = || type_error!("encoder() must return a string, not {}", encoded.type_name());
            self.out.push_text(encoded.downcast::<Str>().ok_or_else(unsuitable)?.units());
            return Ok(());
        };
        ensure_scratch(self.out.len() + 3 * text.len())?;
        push_quoted(&mut self.out, text, ascii_only);
        Ok(())
    }

    /// Writes a constant or a number. Returns false if the value is neither.
    #[inline]
    fn scalar(out: &mut TextBuf, value: Value, allow_nan: bool) -> PyResult<bool> {
        match value {
            Value::NONE => out.push_str("null"),
            Value::TRUE => out.push_str("true"),
            Value::FALSE => out.push_str("false"),
            _ if value.is_small_int() => push_repr(out, value)?,
            _ if let Some(int) = value.as_int() => out.push_text(to_decimal(int)?.str()?.units()),
            _ => match value.as_float() {
                None => return Ok(false),
                Some(float) if float.is_finite() => out.push_latin1(&float::repr(float)),
                Some(_) if !allow_nan => {
                    return Err(value_error!("Out of range float values are not JSON compliant: {}", value.repr()?));
                }
                Some(f64::INFINITY) => out.push_str("Infinity"),
                Some(f64::NEG_INFINITY) => out.push_str("-Infinity"),
                Some(_) => out.push_str("NaN"),
            },
        }
        Ok(true)
    }

    fn value(&mut self, value: Value) -> PyResult<()> {
        ensure_scratch(self.out.len()).and_then(|()| hotloop_vm::thread::check_signals())?;
        if let Some(text) = value.downcast() {
            return self.string(text);
        }
        if Self::scalar(&mut self.out, value, self.options.allow_nan)? {
            return Ok(());
        }
        check_stack(" while encoding a JSON object")?;
        let is_deep = self.shallow.len() == SHALLOW;
        if self.options.checks_cycles && (self.shallow.contains(&value) || is_deep && !self.deep.insert(value)) {
            return Err(value_error!("Circular reference detected"));
        }
        self.shallow.extend((!is_deep).then_some(value));
        if let Some(dict) = value.downcast() {
            self.object(dict)?;
        } else if value.downcast::<List>().is_some() || value.downcast::<Tuple>().is_some() {
            self.array(value)?;
        } else {
            let substitute = self.options.default.call(&[value])?;
            self.value(substitute).map_err(|raised| noted(raised, value, format_args!("object")))?;
        }
        if is_deep {
            _ = self.deep.remove(&value)
        } else {
            _ = self.shallow.pop()
        }
        Ok(())
    }

    #[inline]
    fn new_line(&mut self) {
        if let Some(indent) = self.options.indent {
            self.out.push_char('\n');
            (0..self.level).for_each(|_| self.out.push_text(indent.units()));
        }
    }

    /// Starts an item of a container that has had `count` so far.
    #[inline]
    fn next_item(&mut self, count: &mut usize) {
        if *count == 0 {
            self.level += 1
        } else {
            self.out.push_text(self.options.item_separator.units())
        }
        *count += 1;
        self.new_line();
    }

    #[inline]
    fn close(&mut self, count: usize, bracket: char) {
        if count > 0 {
            self.level -= 1;
            self.new_line();
        }
        self.out.push_char(bracket);
    }

    fn array(&mut self, sequence: Value) -> PyResult<()> {
        let mut count = 0;
        self.out.push_char('[');
        for item in sequence.iterate()? {
            self.next_item(&mut count);
            self.value(item?).map_err(|raised| noted(raised, sequence, format_args!("item {}", count - 1)))?;
        }
        self.close(count, ']');
        Ok(())
    }

    fn object(&mut self, dict: Gc<Dict>) -> PyResult<()> {
        let mut count = 0;
        self.out.push_char('{');
        if dict.is_empty() || dict.is_exact() && !self.options.sort_keys {
            dict.iter().try_for_each(|(key, value)| self.member(dict, key, value, &mut count))?;
        } else {
            let items = dict.value().call_method(intern!("items"), &[])?;
            let items = items.exact().map_or_else(|| items.to_list(), Ok)?;
            if self.options.sort_keys {
                hotloop_builtins::list::sort::sort(items, None, false)?;
            }
            items.iter().try_for_each(|item| match item.downcast::<Tuple>().map(Gc::items) {
                Some(&[key, value]) => self.member(dict, key, value, &mut count),
                _ => Err(value_error!("items must return 2-tuples")),
            })?;
        }
        self.close(count, '}');
        Ok(())
    }

    #[inline]
    fn member(&mut self, dict: Gc<Dict>, key: Value, value: Value, count: &mut usize) -> PyResult<()> {
        let mut spelled = TextBuf::new();
        let name = match key.downcast::<Str>() {
            Some(name) => name,
            None if Self::scalar(&mut spelled, key, self.options.allow_nan)? => Str::from_units(spelled.text()),
            None if self.options.skip_keys => return Ok(()),
            None => return Err(type_error!("keys must be str, int, float, bool or None, not {}", key.class().name())),
        };
        self.next_item(count);
        self.string(name)?;
        self.out.push_text(self.options.key_separator.units());
        self.value(value)
            .map_err(|raised| key.repr().map_or(raised, |key| noted(raised, dict.into(), format_args!("item {key}"))))
    }
}

#[natives]
impl Encoder {
    fn __new__(
        _class: Value,
        #[named] markers: Value,
        #[named] default: Value,
        #[named] encoder: Value,
        #[named] indent: Value,
        #[named] key_separator: Gc<Str>,
        #[named] item_separator: Gc<Str>,
        #[named] sort_keys: bool,
        #[named] skipkeys: bool,
        #[named] allow_nan: bool,
    ) -> PyResult<Gc<Self>> {
        if !markers.is_none() && markers.downcast::<Dict>().is_none() {
            return Err(type_error!("make_encoder() argument 1 must be dict or None, not {}", markers.type_name()));
        }
        let ours =
            encoder.downcast::<NativeFunction>().filter(|native| native.def.name.starts_with("encode_basestring"));
        Ok(Gc::new(Encoder {
            checks_cycles: !markers.is_none(),
            default,
            string_encoder: encoder,
            ascii_only: ours.map(|native| native.def.name.ends_with("ascii")),
            indent: indent.non_none().map(Gc::from_value).transpose()?,
            key_separator,
            item_separator,
            sort_keys,
            skip_keys: skipkeys,
            allow_nan,
        }))
    }

    fn __call__(this: Gc<Self>, #[named] obj: Value, #[named] _current_indent_level: isize) -> PyResult<(TextBuf,)> {
        let level = _current_indent_level.max(0) as usize;
        hotloop_vm::gc::ensure_room(level, this.indent.map_or(0, |indent| indent.len().max(1)))?;
        let mut writer = Writer {
            options: &this,
            out: TextBuf::with_capacity(128),
            level,
            shallow: SmallVec::new(),
            deep: FxHashSet::default(),
        };
        writer.value(obj).map(|()| (writer.out,))
    }
}
