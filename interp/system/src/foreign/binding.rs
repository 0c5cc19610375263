//! C functions as the library's own modules call them: a few words and doubles, with none of the cost of `ctypes`.

use std::cell::Cell;
use std::ffi::CStr;

use hotloop_builtins::buffer::Buffer;
use hotloop_vm::prelude::*;
use hotloop_vm::thread::{check_stack, without_gil_unchecked};
use libffi_sys as ffi;

use super::calls::{errno, function_at, set_errno};

pub(super) static BINDING: BuiltinType = BuiltinType::new("_ctypes_core.Binding").natives(Binding::NATIVES);

const MAX_ARGUMENTS: usize = 12;

thread_local! {
    static LAST_ERRNO: Cell<i32> = const { Cell::new(0) };
}

/// A function, with a letter for what it returns: `i` an `int`, `?` a `bool`, `l` a word, `s` a string or null.
#[derive(Object)]
#[class(BINDING)]
struct Binding {
    function: usize,
    result: u8,
    /// It does not wait, so letting other threads run would cost more than the call.
    is_brief: bool,
}

/// An argument's bits, and its type. A word does for any narrower integer, as each has a register or a slot to itself.
fn lower(argument: Value) -> PyResult<(u64, *mut ffi::ffi_type)> {
    let word = match argument {
        Value::NONE => 0,
        _ if argument.has_index() => {
            let wide = argument.index()?.as_int().and_then(|integer| integer.to_i128());
            let fitting = wide.filter(|wide| (i64::MIN.into()..=u64::MAX.into()).contains(wide));
            fitting.ok_or_else(|| error!(OVERFLOW_ERROR, "Python int too large to convert to C long"))? as u64
        }
        _ if let Some(float) = argument.as_float() => return Ok((float.to_bits(), &raw mut ffi::ffi_type_double)),
        _ if let Some(bytes) = argument.downcast::<Bytes>() => bytes.as_c_string().expose_provenance() as u64,
        _ => Buffer::from_value(argument)?.bytes().as_ptr().expose_provenance() as u64,
    };
    Ok((word, &raw mut ffi::ffi_type_uint64))
}

#[natives]
impl Binding {
    fn __new__(_class: Value, function: usize, result: Gc<Str>, is_brief: bool) -> PyResult<Gc<Binding>> {
        match result.latin1() {
            Some(&[result @ (b'i' | b'?' | b'l' | b's')]) => Ok(Gc::new(Binding { function, result, is_brief })),
            _ => Err(value_error!("unknown kind of result")),
        }
    }

    /// Takes None, anything with `__index__`, floats, `bytes`, which have a zero after them, and buffers for C to use in place.
    fn __call__(this: Gc<Self>, arguments: &[Value]) -> PyResult {
        if arguments.len() > MAX_ARGUMENTS {
            return Err(type_error!("too many arguments for a C function"));
        }
        let (mut words, mut types) = ([0; MAX_ARGUMENTS], [std::ptr::null_mut(); MAX_ARGUMENTS]);
        for (index, &argument) in arguments.iter().enumerate() {
            (words[index], types[index]) = lower(argument)?;
        }
        let mut values = words.each_mut().map(|word| std::ptr::from_mut(word).cast());
        let (mut cif, mut result) = (ffi::ffi_cif::default(), 0_u64);
        check_stack(" while calling a C function")?;
        // SAFETY: there is a type and a word for each argument. The module that made the binding vouches for the
        // function and its prototype. The words on the stack keep the buffers alive.
        unsafe {
            let (function, abi) = (function_at(this.function)?, ffi::ffi_abi_FFI_DEFAULT_ABI);
            let result_type = &raw mut ffi::ffi_type_uint64;
            let status = ffi::ffi_prep_cif(&raw mut cif, abi, arguments.len() as u32, result_type, types.as_mut_ptr());
            assert_eq!(status, ffi::ffi_status_FFI_OK, "words and doubles always make a valid prototype");
            let mut call = || {
                set_errno(0);
                ffi::ffi_call(&raw mut cif, function, (&raw mut result).cast(), values.as_mut_ptr());
                LAST_ERRNO.set(errno());
            };
            if this.is_brief { call() } else { without_gil_unchecked(call) }
        }
        std::hint::black_box(arguments);
        Ok(match (this.result, result) {
            (b'i', integer) => (integer as i32).into(),
            (b'?', truth) => (truth as u8 != 0).into(),
            (b's', 0) => Value::NONE,
            // SAFETY: as above; the string is copied at once.
            (b's', address) => unsafe { CStr::from_ptr(super::pointer(address as usize)?.cast()) }.to_bytes().into(),
            (_, integer) => (integer as i64).into(),
        })
    }

    /// `errno` as this thread's last call left it.
    #[staticmethod]
    fn errno() -> i32 {
        LAST_ERRNO.get()
    }
}
