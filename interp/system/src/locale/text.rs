//! Text between Python and the C library, whose strings are in the encoding of their locale.

use std::ffi::{CStr, c_char};

use hotloop_vm::prelude::*;

use crate::call::decode_name;

/// A copy of a string of the C library's. A null pointer is an empty one.
///
/// # Safety
/// `text` is null or a C string.
pub(super) unsafe fn copy(text: *const c_char) -> Vec<u8> {
    // SAFETY: the caller's promise.
    if text.is_null() { Vec::new() } else { unsafe { CStr::from_ptr(text) }.to_bytes().to_vec() }
}

/// The name of the encoding of the locale that is set for a category.
fn encoding_of(category: i32) -> Option<String> {
    // SAFETY: the locale is set only under the GIL, so its name lasts. The new locale is freed after its last use.
    unsafe {
        let name = libc::setlocale(category, std::ptr::null());
        if name.is_null() {
            return None;
        }
        let locale = libc::newlocale(libc::LC_CTYPE_MASK, name, std::ptr::null_mut());
        if locale.is_null() {
            return None;
        }
        let encoding = copy(libc::nl_langinfo_l(libc::CODESET, locale));
        libc::freelocale(locale);
        String::from_utf8(encoding).ok()
    }
}

/// Decodes what the C library made by the rules of a category, such as the name of a month.
pub(crate) fn decode(bytes: &[u8], category: i32) -> Gc<Str> {
    if bytes.is_ascii() {
        return decode_name(bytes);
    }
    // The "C" locale calls itself ASCII, and only passes on the UTF-8 that it was given.
    let encoding = encoding_of(category).filter(|name| !matches!(&**name, "UTF-8" | "ANSI_X3.4-1968"));
    let decoded = encoding.and_then(|name| {
        Value::from(bytes).call_method(intern!("decode"), &[name.into(), "surrogateescape".into()]).ok()?.downcast()
    });
    decoded.unwrap_or_else(|| decode_name(bytes))
}

/// A `str` argument as a C string of wide characters.
pub(super) struct Wide(pub Vec<libc::wchar_t>);

impl FromValue for Wide {
    fn from_argument(value: Value, mismatch: &dyn Fn(&str) -> Raised) -> PyResult<Wide> {
        let text = Gc::<Str>::from_argument(value, mismatch)?;
        if text.units().iter().any(|unit| unit == 0) {
            return Err(value_error!("embedded null character"));
        }
        Ok(Wide(text.units().iter().map(|unit| unit as libc::wchar_t).chain([0]).collect()))
    }
}
