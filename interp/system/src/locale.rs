//! The module `_locale`. Whatever the locale, text in files and in file names is UTF-8 by default.

use std::ffi::c_char;

use hotloop_vm::gc::Root;
use hotloop_vm::prelude::*;

use crate::call::{Path, c_bytes, constants, decode_name};

static ERROR: Root = Root::new();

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
    // SAFETY: the name is null or a C string, and the GIL keeps other calls out.
    unsafe { libc::setlocale(libc::LC_CTYPE, c"".as_ptr()) };
    module.add_functions(Functions::NATIVES);
    constants!(module, LC_CTYPE LC_NUMERIC LC_TIME LC_COLLATE LC_MONETARY LC_MESSAGES LC_ALL CODESET D_T_FMT D_FMT T_FMT T_FMT_AMPM AM_STR PM_STR RADIXCHAR THOUSEP);
    module.add("CHAR_MAX", c_char::MAX);
    ERROR.set(hotloop_model::new_exception_class("locale.Error", &[(&exceptions::EXCEPTION).into()])?);
    module.add("Error", ERROR.get());
    Ok(())
}

fn text(pointer: *const c_char) -> Gc<Str> {
    // SAFETY: each caller passes what the C library has just returned, and it is copied at once.
    decode_name(unsafe { c_bytes(pointer) })
}

/// The sizes of groups of digits, ending in 0 to repeat the last or in `CHAR_MAX` to stop.
fn grouping(pointer: *const c_char) -> Gc<List> {
    // SAFETY: as in `text`.
    let sizes = unsafe { c_bytes(pointer) };
    let repeats = sizes.last().is_some_and(|&last| last < c_char::MAX as u8);
    sizes.iter().map(|&size| size.min(c_char::MAX as u8)).chain(repeats.then_some(0)).map(Value::from).collect()
}

struct Functions;

#[natives]
impl Functions {
    /// Activates or queries locale processing.
    fn setlocale(category: i32, #[or_none] locale: Option<Path>) -> PyResult<Gc<Str>> {
        // SAFETY: the name is null or a C string, and the GIL keeps other calls out.
        let name = unsafe { libc::setlocale(category, locale.as_ref().map_or(std::ptr::null(), Path::as_ptr)) };
        let complaint = if locale.is_some() { "unsupported locale setting" } else { "locale query failed" };
        if name.is_null() { Err(Raised::construct(ERROR.get(), &[complaint.into()])) } else { Ok(text(name)) }
    }

    /// Returns numeric and monetary locale-specific parameters.
    fn localeconv() -> Gc<Dict> {
        // SAFETY: the result is never null, and stays as it is until the locale is next set, which needs the GIL.
        let (conventions, result) = (unsafe { &*libc::localeconv() }, Dict::new());
        macro_rules! add {
            ($convert:path: $($field:ident)*) => { $(result.set_str(stringify!($field), $convert(conventions.$field));)* };
        }
        add!(text: decimal_point thousands_sep int_curr_symbol currency_symbol mon_decimal_point mon_thousands_sep positive_sign negative_sign);
        add!(grouping: grouping mon_grouping);
        add!(Value::from: int_frac_digits frac_digits p_cs_precedes p_sep_by_space n_cs_precedes n_sep_by_space p_sign_posn n_sign_posn);
        result
    }

    fn nl_langinfo(key: i32) -> PyResult<Gc<Str>> {
        use libc::{AM_STR, CODESET, D_FMT, D_T_FMT, PM_STR, RADIXCHAR, T_FMT, T_FMT_AMPM, THOUSEP};
        let is_text =
            matches!(key, CODESET | D_T_FMT | D_FMT | T_FMT | T_FMT_AMPM | AM_STR | PM_STR | RADIXCHAR | THOUSEP);
        if is_text {
            // SAFETY: the key is that of a string.
            Ok(text(unsafe { libc::nl_langinfo(key) }))
        } else {
            Err(value_error!("unsupported langinfo constant"))
        }
    }

    /// Compares two strings according to the locale.
    fn strcoll(os1: Path, os2: Path) -> i32 {
        // SAFETY: both are C strings.
        unsafe { libc::strcoll(os1.as_ptr(), os2.as_ptr()) }
    }

    /// Return a string that can be used as a key for locale-aware comparisons.
    fn strxfrm(string: Path) -> Gc<Str> {
        // SAFETY: the source is a C string, and the length is that of the buffer.
        let mut key = vec![0_u8; unsafe { libc::strxfrm(std::ptr::null_mut(), string.as_ptr(), 0) } + 1];
        // SAFETY: the source is a C string, and the length is that of the buffer.
        unsafe { libc::strxfrm(key.as_mut_ptr().cast(), string.as_ptr(), key.len()) };
        Str::from_units(&key[..key.len() - 1])
    }

    /// Get the current locale encoding.
    fn getencoding() -> &'static str {
        "UTF-8"
    }
}
