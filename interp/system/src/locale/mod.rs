//! The module `_locale`. Whatever the locale, text in files and in file names is UTF-8 by default.

mod information;
mod messages;
mod text;

use std::ffi::c_char;

use hotloop_vm::gc::{Root, ensure_room};
use hotloop_vm::prelude::*;
use libc::{LC_MONETARY, LC_NUMERIC, wchar_t};
pub(crate) use text::decode;
use text::{Wide, copy};

use crate::call::{Path, constants, decode_name};

static ERROR: Root = Root::new();

unsafe extern "C" {
    fn wcscoll(left: *const wchar_t, right: *const wchar_t) -> i32;
    fn wcsxfrm(key: *mut wchar_t, text: *const wchar_t, room: usize) -> usize;
}

pub(crate) fn encoding() -> Gc<Str> {
    if crate::runtime::config().utf8_mode { intern!("utf-8") } else { intern!("UTF-8") }
}

/// The name of the locale for characters.
pub fn name() -> String {
    ["LC_ALL", "LC_CTYPE", "LANG"]
        .into_iter()
        .find_map(|name| std::env::var(name).ok().filter(|value| !value.is_empty()))
        .unwrap_or_else(|| "C".into())
}

/// In these locales the standard streams let any bytes through.
pub(crate) fn is_minimal() -> bool {
    matches!(&*name(), "C" | "POSIX" | "C.UTF-8" | "C.utf8" | "UTF-8")
}

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    // As in CPython, the default locale is taken to have UTF-8, unless `LC_ALL` insists.
    let is_default = matches!(&*name(), "C" | "POSIX") && std::env::var_os("LC_ALL").is_none_or(|name| name.is_empty());
    // SAFETY: the name is a C string.
    unsafe { libc::setlocale(libc::LC_CTYPE, if is_default { c"C.UTF-8" } else { c"" }.as_ptr()) };
    module.add_functions(Functions::NATIVES);
    module.add_functions(messages::Functions::NATIVES);
    information::init(module);
    constants!(module, LC_CTYPE LC_NUMERIC LC_TIME LC_COLLATE LC_MONETARY LC_MESSAGES LC_ALL);
    module.add("CHAR_MAX", c_char::MAX);
    ERROR.set(hotloop_model::new_exception_class("locale.Error", &[(&exceptions::EXCEPTION).into()])?);
    module.add("Error", ERROR.get());
    Ok(())
}

fn locale_error(complaint: &str) -> Raised {
    Raised::construct(ERROR.get(), &[complaint.into()])
}

/// The sizes of groups of digits, ending in 0 to repeat the last or in `CHAR_MAX` to stop.
fn grouping(sizes: &[u8]) -> Gc<List> {
    let repeats = sizes.last().is_some_and(|&last| last < c_char::MAX as u8);
    sizes.iter().map(|&size| size.min(c_char::MAX as u8)).chain(repeats.then_some(0)).map(Value::from).collect()
}

struct Functions;

#[natives]
impl Functions {
    /// Activates or queries locale processing.
    fn setlocale(category: i32, #[or_none] locale: Option<Path>) -> PyResult<Gc<Str>> {
        let wanted = locale.as_ref().map_or(std::ptr::null(), Path::as_ptr);
        // SAFETY: the name and the result are null or C strings.
        let name = unsafe { copy(libc::setlocale(category, wanted)) };
        let complaint = if locale.is_some() { "unsupported locale setting" } else { "locale query failed" };
        if name.is_empty() { Err(locale_error(complaint)) } else { Ok(decode_name(&name)) }
    }

    /// Returns numeric and monetary locale-specific parameters.
    fn localeconv() -> Gc<Dict> {
        // SAFETY: the result is never null.
        let (conventions, result) = (unsafe { libc::localeconv().read() }, Dict::new());
        // All are copied first, as decoding can run Python code, which could set the locale.
        macro_rules! strings {
            ($($field:ident)*) => {
                // SAFETY: the fields are C strings, until the locale is next set.
                unsafe { [$((stringify!($field), copy(conventions.$field))),*] }
            };
        }
        let numeric = strings!(decimal_point thousands_sep);
        let monetary =
            strings!(int_curr_symbol currency_symbol mon_decimal_point mon_thousands_sep positive_sign negative_sign);
        for (name, sizes) in strings!(grouping mon_grouping) {
            result.set_str(name, grouping(&sizes));
        }
        for (name, bytes) in numeric {
            result.set_str(name, decode(&bytes, LC_NUMERIC));
        }
        for (name, bytes) in monetary {
            result.set_str(name, decode(&bytes, LC_MONETARY));
        }
        macro_rules! add_numbers {
            ($($field:ident)*) => { $(result.set_str(stringify!($field), conventions.$field);)* };
        }
        add_numbers!(int_frac_digits frac_digits p_cs_precedes p_sep_by_space n_cs_precedes n_sep_by_space);
        add_numbers!(p_sign_posn n_sign_posn);
        result
    }

    /// Compares two strings according to the locale.
    fn strcoll(os1: Wide, os2: Wide) -> i32 {
        // SAFETY: both end in a zero.
        unsafe { wcscoll(os1.0.as_ptr(), os2.0.as_ptr()) }
    }

    /// Return a string that can be used as a key for locale-aware comparisons.
    fn strxfrm(string: Wide) -> PyResult<Gc<Str>> {
        // SAFETY: the string ends in a zero, and with no room nothing is written.
        let length = unsafe { wcsxfrm(std::ptr::null_mut(), string.0.as_ptr(), 0) };
        ensure_room(length, 2 * size_of::<wchar_t>())?;
        let mut key = vec![0_u32; length + 1];
        // SAFETY: as above, and the key comes with its length.
        unsafe { wcsxfrm(key.as_mut_ptr().cast(), string.0.as_ptr(), key.len()) };
        let mut text = TextBuf::new();
        for &weight in &key[..length] {
            // A weight need not be a character. A large one becomes two, which sort as it does.
            if weight > 0xffff {
                text.push(0x1_0000 + (weight >> 16));
            }
            text.push(weight & 0xffff);
        }
        Ok(text.into())
    }

    /// Get the current locale encoding.
    fn getencoding() -> &'static str {
        "UTF-8"
    }
}
