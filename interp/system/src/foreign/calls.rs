//! Calls to and from C, through libffi. Both directions see each argument and the result as the bytes of its C type.

use std::ffi::c_void;
use std::sync::atomic::{AtomicBool, Ordering};

use hotloop_vm::gc::{Root, ensure_room};
use hotloop_vm::prelude::*;
use hotloop_vm::thread::{check_stack, holds_lock, with_gil, without_gil_unchecked};
use libffi_sys as ffi;

use super::signature::{Interface, Room, Signature};

/// The Python function that every callback goes to.
static DISPATCHER: Root = Root::new();
static HAS_CALLED_C: AtomicBool = AtomicBool::new(false);

/// Whether C code of the program's may have buffered output, or asked to be called at exit.
pub(crate) fn has_called_c() -> bool {
    HAS_CALLED_C.load(Ordering::Relaxed)
}

pub(super) fn errno() -> i32 {
    std::io::Error::last_os_error().raw_os_error().unwrap_or(0)
}

pub(super) fn set_errno(errno: i32) {
    // SAFETY: `errno` is always valid for its own thread.
    unsafe { libc::__errno_location().write(errno) };
}

/// # Safety
/// A function is at the address.
pub(super) unsafe fn function_at(address: usize) -> PyResult<Option<unsafe extern "C" fn()>> {
    // SAFETY: the caller's promise.
    Ok(Some(unsafe { std::mem::transmute::<*mut u8, unsafe extern "C" fn()>(super::pointer(address)?) }))
}

/// One function that C can call. It is never freed, so a call of a dropped callback is an error and no crash.
struct Closure {
    interface: &'static Interface,
    number: usize,
}

impl Closure {
    /// The bytes of the result, and the new `errno`.
    fn answer(&self, arguments: &[&[u8]], errno: i32) -> PyResult<(Vec<u8>, i32)> {
        let arguments: Gc<Tuple> = arguments.iter().map(|&bytes| bytes.into()).collect();
        let answer =
            DISPATCHER.get().unwrap_or(Value::NONE).call(&[self.number.into(), arguments.into(), errno.into()])?;
        let result = Gc::<Bytes>::from_value(answer.get_item(0.into())?)?;
        Ok((result.as_slice().to_vec(), i32::from_value(answer.get_item(1.into())?)?))
    }
}

unsafe extern "C" fn run_closure(
    _: *mut ffi::ffi_cif,
    result: *mut c_void,
    values: *mut *mut c_void,
    data: *mut c_void,
) {
    let errno = errno();
    // SAFETY: libffi passes the closure that `thunk` gave it, and a pointer to each of its arguments.
    let (closure, arguments) = unsafe {
        let closure = &*data.cast::<Closure>();
        let load = |(index, &size)| std::slice::from_raw_parts(values.add(index).read().cast::<u8>(), size);
        (closure, closure.interface.argument_sizes.iter().enumerate().map(load).collect::<Vec<_>>())
    };
    let work = || {
        closure.answer(&arguments, errno).unwrap_or_else(|raised| {
            error::report_unraisable(raised, "Exception ignored while calling ctypes callback function", None);
            (Vec::new(), errno)
        })
    };
    // SAFETY: objects are used only inside, and the result holds none.
    let (mut bytes, errno) = if holds_lock() { work() } else { unsafe { with_gil(work) } };
    let size = closure.interface.result_size;
    if size != 0 {
        // An integer fills a whole register. The dispatcher has extended its sign.
        bytes.resize(size.max(size_of::<ffi::ffi_arg>()), 0);
        // SAFETY: libffi provides room for the result, and for a register at least.
        unsafe { result.cast::<u8>().copy_from_nonoverlapping(bytes.as_ptr(), bytes.len()) };
    }
    set_errno(errno);
}

pub(super) struct Functions;

#[natives]
impl Functions {
    /// Calls a C function with `errno` set, while other threads run. Returns the result and the new `errno`.
    /// `kept` is what the arguments point to.
    fn call(
        signature: Gc<Signature>,
        function: usize,
        arguments: Gc<List>,
        errno: i32,
        kept: Value,
    ) -> PyResult<(Vec<u8>, i32)> {
        let interface = signature.interface;
        let sizes = &interface.argument_sizes;
        let mut rooms = Vec::with_capacity(sizes.len());
        for (index, &size) in sizes.iter().enumerate() {
            let given = Gc::<Bytes>::from_value(arguments.get(index).into())?;
            let content = given.as_slice().get(..size).ok_or_else(|| value_error!("an argument is too short"))?;
            rooms.push_mut(Room::new(size)).bytes()[..size].copy_from_slice(content);
        }
        let mut values: Vec<_> = rooms.iter_mut().map(Room::as_pointer).collect();
        ensure_room(interface.result_size, 3)?;
        let mut result = Room::new(interface.result_size);

        check_stack(" while calling a C function")?;
        crate::io::settle();
        HAS_CALLED_C.store(true, Ordering::Relaxed);
        // SAFETY: the program vouches for the function and its prototype. Each room has the size of its type.
        let errno = unsafe {
            let function = function_at(function)?;
            without_gil_unchecked(|| {
                set_errno(errno);
                ffi::ffi_call(interface.as_pointer(), function, result.as_pointer(), values.as_mut_ptr());
                self::errno()
            })
        };
        std::hint::black_box(kept);
        Ok((result.bytes()[..interface.result_size].to_vec(), errno))
    }

    /// The address of a C function that calls `dispatcher(number, arguments, errno)`, for the result and `errno`.
    fn thunk(signature: Gc<Signature>, number: usize, dispatcher: Value) -> PyResult<usize> {
        DISPATCHER.set(dispatcher);
        let (interface, mut code) = (signature.interface, std::ptr::null_mut());
        // SAFETY: the call takes a size, and a place for the address.
        let closure = unsafe { ffi::ffi_closure_alloc(size_of::<ffi::ffi_closure>(), &raw mut code) };
        if closure.is_null() {
            return Err(exceptions::MEMORY_ERROR.raise_with(&[]));
        }
        let data = Box::into_raw(Box::new(Closure { interface, number })).cast();
        // SAFETY: the closure is new, and neither it nor what it is given is ever freed.
        match unsafe {
            ffi::ffi_prep_closure_loc(closure.cast(), interface.as_pointer(), Some(run_closure), data, code)
        } {
            ffi::ffi_status_FFI_OK => Ok(code.expose_provenance()),
            status => Err(error!(RUNTIME_ERROR, "ffi_prep_closure failed with {status}")),
        }
    }
}
