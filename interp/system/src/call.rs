//! Calling the operating system: errors, retries and file names.
//!
//! A call goes through `rustix`, with [`quick`] or [`blocking`], where that passes on all that a Python program may
//! ask for. The others are of the C library, with [`check`] or [`blocking_c`].

use std::ffi::{CStr, CString, c_char};

pub(crate) use hotloop_builtins::codecs::decode_name;
use hotloop_model::{os_error, os_error_about};
use hotloop_vm::prelude::*;
use hotloop_vm::thread::{without_gil, without_gil_unchecked};

/// Why a system call gave no result.
#[derive(Clone, Copy)]
pub(crate) enum Failure {
    Errno(i32),
    /// A signal handler raised.
    Raised(Raised),
}

pub(crate) type Outcome<T> = Result<T, Failure>;

impl From<Failure> for Raised {
    fn from(failure: Failure) -> Raised {
        match failure {
            Failure::Errno(errno) => os_error(errno),
            Failure::Raised(raised) => raised,
        }
    }
}

pub(crate) trait Explain<T>: Sized {
    /// Names the files in the error.
    fn about(self, files: &[Value]) -> PyResult<T>;

    /// Turns one error number into `None`.
    fn unless(self, errno: i32) -> Outcome<Option<T>>;

    /// Keeps only the error.
    fn done(self) -> PyResult<()> {
        self.about(&[]).map(drop)
    }
}

impl<T> Explain<T> for Outcome<T> {
    fn about(self, files: &[Value]) -> PyResult<T> {
        self.map_err(
            |failure| if let Failure::Errno(errno) = failure { os_error_about(errno, files) } else { failure.into() },
        )
    }

    fn unless(self, errno: i32) -> Outcome<Option<T>> {
        if matches!(self, Err(Failure::Errno(actual)) if actual == errno) { Ok(None) } else { self.map(Some) }
    }
}

pub(crate) fn errno() -> i32 {
    std::io::Error::last_os_error().raw_os_error().unwrap_or(0)
}

/// The outcome of a function of the C library that has just returned, and gives -1 for an error.
pub(crate) fn check<T: PartialEq + From<i8>>(status: T) -> Outcome<T> {
    if status == T::from(-1) { Err(Failure::Errno(errno())) } else { Ok(status) }
}

/// The outcome of a call that returns at once.
pub(crate) fn quick<T>(result: rustix::io::Result<T>) -> Outcome<T> {
    result.map_err(|errno| Failure::Errno(errno.raw_os_error()))
}

/// Lets other threads run during a call that may wait, and makes it again after a signal's handler has run.
pub(crate) fn blocking<T>(mut call: impl FnMut() -> rustix::io::Result<T> + Send) -> Outcome<T> {
    until_uninterrupted(|| quick(without_gil(&mut call)))
}

/// [`blocking`] for a function of the C library.
///
/// # Safety
/// `call` uses no object, and nothing else that the GIL guards.
pub(crate) unsafe fn blocking_c<T: PartialEq + From<i8>>(mut call: impl FnMut() -> T) -> Outcome<T> {
    // SAFETY: the caller's promise.
    until_uninterrupted(|| unsafe { without_gil_unchecked(|| check(call())) })
}

fn until_uninterrupted<T>(mut call: impl FnMut() -> Outcome<T>) -> Outcome<T> {
    crate::signal::handle_arrivals().map_err(Failure::Raised)?;
    loop {
        match call().unless(libc::EINTR)? {
            Some(result) => return Ok(result),
            None => poll().map_err(Failure::Raised)?,
        }
    }
}

/// Adds constants of the C library to a module.
macro_rules! constants {
    ($module:expr, $($name:ident)*) => {
        for (name, value) in stringify!($($name)*).split_whitespace().zip([$(libc::$name as i64),*]) {
            $module.add(name, value);
        }
    };
}

pub(crate) use constants;

/// A structure of the C library, for a call to fill in.
///
/// # Safety
/// Bytes that are all zero are a value of the type.
pub(crate) unsafe trait Zeroed: Sized {
    fn zeroed() -> Self {
        // SAFETY: the implementer's promise.
        unsafe { std::mem::zeroed() }
    }
}

macro_rules! zeroed {
    (unsafe { $($name:ident)* }) => {
        // SAFETY: the user's promise.
        $(unsafe impl Zeroed for libc::$name {})*
    };
}

// SAFETY: these hold only numbers and raw pointers.
zeroed!(unsafe {
    addrinfo itimerval msghdr rlimit rusage sigaction siginfo_t sigset_t stat64 termios timespec tm tms
});

/// The bytes of a string that the C library owns; none for a null pointer.
///
/// # Safety
/// `text` is null, or a C string that stays as it is while the result is in use.
pub(crate) unsafe fn c_bytes<'a>(text: *const c_char) -> &'a [u8] {
    // SAFETY: the caller's promise.
    if text.is_null() { &[] } else { unsafe { CStr::from_ptr(text) }.to_bytes() }
}

pub(crate) fn encode_name(text: Gc<Str>) -> PyResult<Vec<u8>> {
    match text.to_utf8() {
        Some(text) => Ok(text.into_owned().into()),
        None => Ok(hotloop_builtins::codecs::encode(text, "utf-8", "surrogateescape")?.as_slice().to_vec()),
    }
}

/// `os.fspath`, or `None` for an object that is no path.
pub(crate) fn file_system_path(object: Value) -> PyResult<Option<Value>> {
    let is_name = |value: Value| value.downcast::<Str>().is_some() || value.downcast::<Bytes>().is_some();
    if is_name(object) {
        return Ok(Some(object));
    }
    let Some(method) = object.find_special(intern!("__fspath__"))?.and_then(Value::non_none) else { return Ok(None) };
    let path = method.call(&[])?;
    hotloop_vm::gc::dropped::note_argument(object);
    match path {
        path if is_name(path) => Ok(Some(path)),
        other => Err(type_error!(
            "expected {}.__fspath__() to return str or bytes, not {}",
            object.type_name(),
            other.type_name()
        )),
    }
}

/// A file name, or any other string for the operating system.
pub(crate) struct Path {
    pub text: CString,
    /// The `str` or `bytes`.
    pub object: Value,
}

impl Path {
    pub fn as_ptr(&self) -> *const c_char {
        self.text.as_ptr()
    }

    pub fn bytes(&self) -> &[u8] {
        self.text.as_bytes()
    }

    /// A name in the same type as this one.
    pub fn like(&self, bytes: &[u8]) -> Value {
        if self.object.downcast::<Bytes>().is_some() { bytes.into() } else { decode_name(bytes).into() }
    }
}

impl FromValue for Path {
    fn from_argument(value: Value, _: &dyn Fn(&str) -> Raised) -> PyResult<Path> {
        let object = file_system_path(value)?
            .ok_or_else(|| type_error!("expected str, bytes or os.PathLike object, not {}", value.type_name()))?;
        let bytes = object
            .downcast::<Bytes>()
            .map_or_else(|| encode_name(Gc::from_value(object)?), |bytes| Ok(bytes.as_slice().to_vec()))?;
        Ok(Path { text: CString::new(bytes).map_err(|_| value_error!("embedded null byte"))?, object })
    }
}

/// A file descriptor, or an object with a `fileno` method.
#[derive(Clone, Copy)]
pub(crate) struct Descriptor(pub i32);

impl FromValue for Descriptor {
    fn from_argument(value: Value, _: &dyn Fn(&str) -> Raised) -> PyResult<Descriptor> {
        let number = match value.as_int() {
            Some(_) => value,
            None => value
                .find_attr(intern!("fileno"))?
                .ok_or_else(|| type_error!("argument must be an int, or have a fileno() method."))?
                .call(&[])?,
        };
        number.as_int().ok_or_else(|| type_error!("fileno() returned a non-integer"))?;
        match i32::from_value(number)? {
            negative @ ..0 => Err(value_error!("file descriptor cannot be a negative integer ({negative})")),
            descriptor => Ok(Descriptor(descriptor)),
        }
    }
}
