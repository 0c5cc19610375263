//! The three kinds of `UnicodeError`.

use hotloop_vm::prelude::*;

use super::{details, keep_arguments};

const ENCODING: usize = 3;
const OBJECT: usize = 4;
const START: usize = 5;
const END: usize = 6;
const REASON: usize = 7;

pub(super) fn install() {
    for class in
        [&exceptions::UNICODE_ENCODE_ERROR, &exceptions::UNICODE_DECODE_ERROR, &exceptions::UNICODE_TRANSLATE_ERROR]
    {
        class.extend(UnicodeErrorMethods::NATIVES);
        class.extend(details!(encoding: ENCODING, object: OBJECT, reason: REASON));
    }
}

fn verb(error: Gc<Exception>) -> &'static str {
    match error.value() {
        error if error.is_a(&exceptions::UNICODE_DECODE_ERROR) => "decode",
        error if error.is_a(&exceptions::UNICODE_ENCODE_ERROR) => "encode",
        _ => "translate",
    }
}

fn bound(error: Gc<Exception>, number: usize) -> i64 {
    error.detail(number).and_then(Value::as_i64).unwrap_or(0)
}

fn set_bound(error: Gc<Exception>, number: usize, value: Option<Value>) -> PyResult<()> {
    let value = value.ok_or_else(|| type_error!("can't delete numeric/char attribute"))?;
    isize::from_value(value).map(|index| error.set_detail(number, Some(index.into())))
}

/// Names the one byte or character at `index`.
fn culprit(object: Value, index: usize) -> Option<String> {
    if let Some(bytes) = object.downcast::<Bytes>() {
        return bytes.as_slice().get(index).map(|byte| format!("byte {byte:#04x}"));
    }
    Some(match object.downcast::<Str>()?.units().get(index)? {
        code @ ..0x100 => format!("character '\\x{code:02x}'"),
        code @ ..0x1_0000 => format!("character '\\u{code:04x}'"),
        code => format!("character '\\U{code:08x}'"),
    })
}

struct UnicodeErrorMethods;

#[natives]
impl UnicodeErrorMethods {
    fn __init__(this: Gc<Exception>, args: Args) -> PyResult<()> {
        keep_arguments(this, args)?;
        let numbers = if verb(this) == "translate" { OBJECT..=REASON } else { ENCODING..=REASON };
        let (wanted, given) = (numbers.clone().count(), args.values.len());
        if given != wanted {
            return Err(type_error!("function takes exactly {wanted} arguments ({given} given)"));
        }
        for (index, (number, &value)) in numbers.zip(args.values).enumerate() {
            let checked = match number {
                START | END => isize::from_value(value)?.into(),
                OBJECT if verb(this) == "decode" && value.downcast::<Bytes>().is_none() => {
                    let view = crate::import::builtin("memoryview")?.call(&[value]);
                    view.map_err(|_| type_error!("a bytes-like object is required, not '{}'", value.type_name()))?
                        .call_method(intern!("tobytes"), &[])?
                }
                _ if value.downcast::<Str>().is_some() || (number == OBJECT && verb(this) == "decode") => value,
                _ => return Err(type_error!("argument {} must be str, not {}", index + 1, value.type_name())),
            };
            this.set_detail(number, Some(checked));
        }
        Ok(())
    }

    fn __str__(this: Gc<Exception>) -> PyResult<String> {
        if this.detail(OBJECT).is_none() {
            return Ok(String::new());
        }
        let (verb, reason) = (verb(this), Value::from(this.detail(REASON)).str()?);
        let codec = if verb == "translate" {
            String::new()
        } else {
            format!("'{}' codec ", Value::from(this.detail(ENCODING)).str()?)
        };
        let object = this.detail(OBJECT).ok_or_else(|| type_error!("UnicodeError 'object' attribute is not set"))?;
        let (kind, plural) = if verb == "decode" { (&types::BYTES, "bytes") } else { (&types::STR, "characters") };
        if !object.is_a(kind) {
            return Err(type_error!(
                "UnicodeError 'object' attribute must be a {}",
                if verb == "decode" { "bytes" } else { "string" }
            ));
        }
        let (start, last) = (bound(this, START), bound(this, END).saturating_sub(1));
        Ok(match usize::try_from(start).ok().filter(|_| start == last).and_then(|index| culprit(object, index)) {
            Some(one) => format!("{codec}can't {verb} {one} in position {start}: {reason}"),
            None => format!("{codec}can't {verb} {plural} in position {start}-{last}: {reason}"),
        })
    }

    #[getter]
    fn start(this: Gc<Exception>) -> i64 {
        bound(this, START)
    }

    #[setter]
    fn set_start(this: Gc<Exception>, value: Option<Value>) -> PyResult<()> {
        set_bound(this, START, value)
    }

    #[getter]
    fn end(this: Gc<Exception>) -> i64 {
        bound(this, END)
    }

    #[setter]
    fn set_end(this: Gc<Exception>, value: Option<Value>) -> PyResult<()> {
        set_bound(this, END, value)
    }
}
