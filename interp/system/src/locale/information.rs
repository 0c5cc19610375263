//! `nl_langinfo`: the names and formats of a locale.

use std::ffi::CStr;

use hotloop_vm::prelude::*;

use super::text::decode;

macro_rules! items {
    ($($category:ident: $($name:ident)*;)*) => { &[$($((stringify!($name), libc::$name, libc::$category),)*)*] };
}

/// The name, the number and the category of each item.
const ITEMS: &[(&str, i32, i32)] = items! {
    LC_CTYPE: CODESET;
    LC_NUMERIC: RADIXCHAR THOUSEP;
    LC_MONETARY: CRNCYSTR;
    LC_MESSAGES: YESEXPR NOEXPR;
    LC_TIME: D_T_FMT D_FMT T_FMT T_FMT_AMPM AM_STR PM_STR ERA ERA_D_FMT ERA_D_T_FMT ERA_T_FMT ALT_DIGITS
        DAY_1 DAY_2 DAY_3 DAY_4 DAY_5 DAY_6 DAY_7 ABDAY_1 ABDAY_2 ABDAY_3 ABDAY_4 ABDAY_5 ABDAY_6 ABDAY_7
        MON_1 MON_2 MON_3 MON_4 MON_5 MON_6 MON_7 MON_8 MON_9 MON_10 MON_11 MON_12
        ABMON_1 ABMON_2 ABMON_3 ABMON_4 ABMON_5 ABMON_6 ABMON_7 ABMON_8 ABMON_9 ABMON_10 ABMON_11 ABMON_12;
};

// These are glibc's own.
const DATE_FORMAT: (&str, i32, i32) = ("_DATE_FMT", 0x2_006c, libc::LC_TIME);
const ERA_COUNT: i32 = 0x2_0032;
const MOST_DIGITS: usize = 100;

pub(super) fn init(module: Gc<Module>) {
    module.add_functions(Functions::NATIVES);
    for &(name, number, _) in ITEMS.iter().chain([&DATE_FORMAT]) {
        module.add(name, number);
    }
}

/// How many strings lie one after another for an item, at most.
fn most_strings(item: i32) -> usize {
    match item {
        libc::ALT_DIGITS if cfg!(target_env = "gnu") => MOST_DIGITS,
        // SAFETY: the call takes any number. For this item the result is a count in place of a pointer.
        libc::ERA if cfg!(target_env = "gnu") => unsafe { libc::nl_langinfo(ERA_COUNT) }.addr() as u32 as usize,
        _ => 1,
    }
}

struct Functions;

#[natives]
impl Functions {
    /// Return the value for the locale information associated with key.
    fn nl_langinfo(key: i32) -> PyResult<Gc<Str>> {
        let Some(&(.., category)) = ITEMS.iter().chain([&DATE_FORMAT]).find(|&&(_, number, _)| number == key) else {
            return Err(value_error!("unsupported langinfo constant"));
        };
        let (most, mut strings) = (most_strings(key), Vec::new());
        // SAFETY: these items are C strings, which last until the locale is set, under the GIL. A list has as many as
        // `most_strings` says, unless an empty one ends it.
        unsafe {
            let mut next = libc::nl_langinfo(key);
            while strings.len() < most && next.read() != 0 {
                let string = CStr::from_ptr(next).to_bytes();
                next = next.add(string.len() + 1);
                strings.push(string);
            }
        }
        Ok(decode(&strings.join(&b';'), category))
    }
}
