//! The C library's catalogues of messages, for programs that share them with C code.

use std::ffi::c_char;

use hotloop_vm::prelude::*;

use super::text::{copy, decode};
use crate::call::{Path, decode_name, errno};

unsafe extern "C" {
    fn dcgettext(domain: *const c_char, message: *const c_char, category: i32) -> *const c_char;
    fn textdomain(domain: *const c_char) -> *const c_char;
    fn bindtextdomain(domain: *const c_char, folder: *const c_char) -> *const c_char;
    fn bind_textdomain_codeset(domain: *const c_char, codeset: *const c_char) -> *const c_char;
}

fn or_null(text: &Option<Path>) -> *const c_char {
    text.as_ref().map_or(std::ptr::null(), Path::as_ptr)
}

pub(super) struct Functions;

#[natives]
impl Functions {
    /// Return the translation of a message.
    fn gettext(msg: Path) -> Gc<Str> {
        Self::dgettext(None, msg)
    }

    /// Return the translation of a message in a domain.
    fn dgettext(#[or_none] domain: Option<Path>, msg: Path) -> Gc<Str> {
        Self::dcgettext(domain, msg, libc::LC_MESSAGES)
    }

    /// Return the translation of a message in a domain and a category.
    fn dcgettext(#[or_none] domain: Option<Path>, msg: Path, category: i32) -> Gc<Str> {
        // SAFETY: the arguments and the result are C strings, or null where that is allowed.
        let translation = unsafe { copy(dcgettext(or_null(&domain), msg.as_ptr(), category)) };
        if translation == msg.bytes() { decode_name(&translation) } else { decode(&translation, libc::LC_CTYPE) }
    }

    /// Set the C library's domain, unless it is None, and return it.
    fn textdomain(#[or_none] domain: Option<Path>) -> Gc<Str> {
        // SAFETY: as above.
        decode_name(&unsafe { copy(textdomain(or_null(&domain))) })
    }

    /// Set the folder of a domain's catalogues, unless it is None, and return it.
    fn bindtextdomain(domain: Path, #[or_none] dir: Option<Path>) -> PyResult<Gc<Str>> {
        if domain.bytes().is_empty() {
            return Err(super::locale_error("domain must be a non-empty string"));
        }
        // SAFETY: as above.
        let folder = unsafe { bindtextdomain(domain.as_ptr(), or_null(&dir)) };
        if folder.is_null() {
            return Err(hotloop_model::os_error(errno()));
        }
        // SAFETY: as above.
        Ok(decode_name(&unsafe { copy(folder) }))
    }

    /// Set the encoding of a domain's translations, unless it is None, and return it.
    fn bind_textdomain_codeset(
        #[named] domain: Path,
        #[named]
        #[or_none]
        codeset: Option<Path>,
    ) -> Option<Gc<Str>> {
        // SAFETY: as above.
        let codeset = unsafe { copy(bind_textdomain_codeset(domain.as_ptr(), or_null(&codeset))) };
        (!codeset.is_empty()).then(|| decode_name(&codeset))
    }
}
