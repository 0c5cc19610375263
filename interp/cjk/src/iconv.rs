//! Asking the C library what the codes of an encoding mean.

use std::ffi::CStr;
use std::ptr::null_mut;

use crate::table::{Letter, push_code};

/// The letters of those codes that have one. There are none if the library does not know the encoding.
pub(crate) fn letters(encoding: &CStr, codes: impl Iterator<Item = u32>) -> Vec<(u32, Letter)> {
    // SAFETY: both names are C strings.
    let converter = unsafe { libc::iconv_open(c"UTF-8".as_ptr(), encoding.as_ptr()) };
    if converter.addr() == usize::MAX {
        return Vec::new();
    }
    let (mut found, mut input) = (Vec::new(), Vec::new());
    for code in codes {
        input.clear();
        push_code(&mut input, code);
        let mut output = [0_u8; 16];
        let (mut source, mut unread) = (input.as_mut_ptr().cast(), input.len());
        let (mut target, mut room) = (output.as_mut_ptr().cast(), output.len());
        // SAFETY: the converter is open, and each pointer comes with the length of its buffer. The second call gives
        // what the converter has held back.
        unsafe {
            libc::iconv(converter, &raw mut source, &raw mut unread, &raw mut target, &raw mut room);
            libc::iconv(converter, null_mut(), null_mut(), &raw mut target, &raw mut room);
        }
        let text = str::from_utf8(&output[..output.len() - room]).ok().filter(|_| unread == 0);
        found.extend(text.and_then(Letter::of).map(|letter| (code, letter)));
    }
    // SAFETY: the converter is open, and is not used again.
    unsafe { libc::iconv_close(converter) };
    found
}
