//! The `%` operator of `str`, `bytes` and `bytearray`.

use hotloop_text::format::percent::{Count, Scanner, push_float, push_int, push_text};
use hotloop_text::format::{Align, Spec};
use hotloop_text::{Text, TextBuf};
use hotloop_vm::error::Catch;
use hotloop_vm::gc::ensure_scratch;
use hotloop_vm::prelude::*;

use super::Stringlike;
use crate::int::{self, Integer};
use crate::protocol::{memory_error, template_error};

/// The arguments not yet used: the rest of a tuple, or one value.
enum Pending<'a> {
    Many(&'a [Value]),
    One(Value),
}

impl Pending<'_> {
    fn take(&mut self) -> PyResult {
        let (next, rest) = match *self {
            Pending::One(only) => (only, &[][..]),
            Pending::Many(&[next, ref rest @ ..]) => (next, rest),
            Pending::Many([]) => return Err(type_error!("not enough arguments for format string")),
        };
        *self = Pending::Many(rest);
        Ok(next)
    }

    /// Takes and appends the next argument if it is a small integer, or a string for `%s`.
    #[inline]
    fn push_plainly(&mut self, out: &mut TextBuf, code: u8) -> bool {
        let (Pending::One(next) | Pending::Many(&[next, ..])) = *self else { return false };
        match (next.as_small_int(), next.exact::<Str>()) {
            (Some(int), _) => out.push_latin1(itoa::Buffer::new().format(int).as_bytes()),
            (_, Some(text)) if code == b's' && ensure_scratch(out.len() + text.len()).is_ok() => {
                out.push_text(text.units())
            }
            _ => return false,
        }
        self.take().is_ok()
    }

    /// The argument for a `*`.
    fn take_count<T: FromValue>(&mut self) -> PyResult<T> {
        let count = self.take()?;
        count.as_int().map_or_else(|| Err(type_error!("* wants int")), |_| T::from_value(count))
    }
}

pub(super) fn format(template: Stringlike, arguments: Value) -> PyResult {
    let tuple = arguments.downcast::<Tuple>();
    let is_text =
        arguments.downcast::<Str>().is_some() || !template.is_str() && crate::bytes::content(arguments).is_some();
    let is_mapping = || tuple.is_none() && !is_text && arguments.class().special(Special::GetItem).is_some();
    let mut pending = tuple.map_or(Pending::One(arguments), |tuple| Pending::Many(tuple.items()));
    // A conversion may run code that changes a `bytearray`.
    let text = if let Stringlike::Array(array) = template {
        Text::Latin1(Bytes::new(array.as_slice()).as_slice())
    } else {
        template.text()
    };
    let (mut scanner, mut out) = (Scanner::new(text), TextBuf::with_capacity(text.len() + 32));
    while scanner.next_conversion(&mut out) {
        if scanner.take_plain(|code| template.is_str() && pending.push_plainly(&mut out, code)) {
            continue;
        }
        if scanner.opens_key() {
            if !is_mapping() {
                return Err(type_error!("format requires a mapping"));
            }
            pending = Pending::One(arguments.get_item(match scanner.key().map_err(template_error)? {
                Text::Latin1(key) if !template.is_str() => key.into(),
                key => Str::from_units(key).into(),
            })?);
        }
        let spec = read_spec(&mut scanner, &mut pending)?;
        let (code, index) = scanner.code().map_err(template_error)?;
        ensure_scratch(out.len().saturating_add(spec.width))?;
        if !convert(&mut out, &spec, code.min(0xff) as u8, pending.take()?, template.is_str())? {
            let shown = if (31..127).contains(&code) { char::from(code as u8) } else { '?' };
            return Err(value_error!("unsupported format character '{shown}' ({code:#x}) at index {index}"));
        }
    }
    if !matches!(pending, Pending::Many([])) && !is_mapping() {
        let kind = if template.is_str() { "string" } else { "bytes" };
        return Err(type_error!("not all arguments converted during {kind} formatting"));
    }
    Ok(template.make(out.text()))
}

fn read_spec(scanner: &mut Scanner<'_>, pending: &mut Pending<'_>) -> PyResult<Spec> {
    let mut spec = scanner.flags();
    spec.width = match scanner.width().map_err(template_error)? {
        Count::Given(width) => width,
        Count::Argument => {
            let width: isize = pending.take_count()?;
            spec.align = spec.align.or((width < 0).then_some(Align::Left));
            width.unsigned_abs()
        }
    };
    spec.precision = match scanner.precision().map_err(template_error)? {
        Some(Count::Given(precision)) => Some(precision),
        Some(Count::Argument) => Some(pending.take_count::<i32>()?.max(0) as usize),
        None => None,
    };
    Ok(spec)
}

/// Appends one conversion. Returns false if there is none with this code.
fn convert(out: &mut TextBuf, spec: &Spec, code: u8, argument: Value, for_str: bool) -> PyResult<bool> {
    match code {
        b'd' | b'i' | b'u' | b'o' | b'x' | b'X' => {
            let Integer(int) = Integer::from_value(integer(argument, code)?)?;
            if matches!(code, b'd' | b'i' | b'u') {
                int::check_printable(int)?;
            }
            let (spec, negative) = (*spec, int.negative);
            int::write_digits(out, int, move |out, magnitude| push_int(out, &spec, code, negative, magnitude))?
                .map_err(template_error)?;
        }
        b'e' | b'E' | b'f' | b'F' | b'g' | b'G' => {
            if !for_str && !crate::float::is_real(argument) {
                return Err(type_error!("float argument required, not {}", argument.type_name()));
            }
            push_float(out, spec, code, argument.to_f64()?).map_err(template_error)?;
        }
        b'c' => {
            let code = character(argument, for_str)?;
            push_text(out, &Spec { precision: None, ..*spec }, Text::Ucs4(&[code])).map_err(memory_error)?;
        }
        _ => {
            let text = match (code, for_str) {
                (b's', true) => argument.str()?.units(),
                (b'r', true) => argument.repr()?.units(),
                (b'a', _) | (b'r', false) => argument.ascii()?.units(),
                (b's' | b'b', false) => Text::Latin1(bytes(argument)?.as_slice()),
                _ => return Ok(false),
            };
            ensure_scratch(out.len() + text.len().min(spec.precision.unwrap_or(usize::MAX)))?;
            push_text(out, spec, text).map_err(memory_error)?;
        }
    }
    Ok(true)
}

fn integer(argument: Value, code: u8) -> PyResult {
    let is_decimal = matches!(code, b'd' | b'i' | b'u');
    let converted = match argument {
        _ if argument.as_int().is_some() => return Ok(argument),
        _ if !is_decimal => argument.index().catch(&exceptions::TYPE_ERROR)?,
        _ if argument.has_index() || argument.class().special(Special::Int).is_some() => {
            int::from_object(argument).catch(&exceptions::TYPE_ERROR)?
        }
        _ => None,
    };
    let wanted = if is_decimal { "a real number" } else { "an integer" };
    converted
        .ok_or_else(|| type_error!("%{} format: {wanted} is required, not {}", char::from(code), argument.type_name()))
}

fn character(argument: Value, for_str: bool) -> PyResult<u32> {
    let (wanted, limit, limit_text) = match for_str {
        true => ("an int or a unicode character", 0x11_0000, "0x110000"),
        false => ("an integer in range(256) or a single byte", 256, "256"),
    };
    match Stringlike::from_value(argument).ok().filter(|text| text.is_str() == for_str).map(Stringlike::text) {
        Some(text) if text.len() == 1 => Ok(text.at(0)),
        Some(text) => {
            let kind =
                if for_str { "string".to_owned() } else { format!("{} object", argument.class().native_base().name()) };
            Err(type_error!("%c requires {wanted}, not a {kind} of length {}", text.len()))
        }
        None => match argument.index_clamped().catch(&exceptions::TYPE_ERROR)? {
            Some(code) if (0..limit).contains(&code) => Ok(code as u32),
            Some(_) => Err(error!(OVERFLOW_ERROR, "%c arg not in range({limit_text})")),
            None => Err(type_error!("%c requires {wanted}, not {}", argument.class().full_name())),
        },
    }
}

fn bytes(argument: Value) -> PyResult<Gc<Bytes>> {
    if ![intern!("__bytes__"), intern!("__buffer__")].into_iter().any(|name| argument.class().lookup(name).is_some()) {
        let given = argument.type_name();
        return Err(type_error!(
            "%b requires a bytes-like object, or an object that implements __bytes__, not '{given}'"
        ));
    }
    crate::bytes::from_object(argument)
}
