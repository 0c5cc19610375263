//! The private module `_ctypes_core`: raw memory, shared libraries and calls across the C boundary.
//!
//! The types, and their descriptions for libffi, are in the Python package `_ctypes`. As in CPython, a program
//! that hands these functions a wrong address or a wrong prototype can crash the process.

mod binding;
mod calls;
mod signature;

use std::ffi::CStr;

pub(crate) use calls::has_called_c;
use hotloop_builtins::buffer::Buffer;
use hotloop_builtins::memoryview::MemoryView;
use hotloop_vm::gc::ensure_room;
use hotloop_vm::prelude::*;

use crate::call::{Path, decode_name};

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    module.add_functions(Functions::NATIVES);
    module.add_functions(calls::Functions::NATIVES);
    module.add_type(&signature::SIGNATURE);
    module.add_type(&binding::BINDING);
    Ok(())
}

/// Nothing is ever mapped in the first page, so this catches a null pointer with a small offset too.
fn pointer(address: usize) -> PyResult<*mut u8> {
    const FIRST_PAGE: usize = 4096;
    if address < FIRST_PAGE {
        return Err(value_error!("NULL pointer access"));
    }
    Ok(std::ptr::with_exposed_provenance_mut(address))
}

/// What the dynamic linker has to say about the call that has just failed.
fn linker_error(class: &'static BuiltinType) -> Raised {
    // SAFETY: the message is null or a C string, and is copied before another call could replace it.
    let message = unsafe { libc::dlerror().as_ref().map(|start| CStr::from_ptr(start).to_bytes()) };
    Raised::construct(class, &[decode_name(message.unwrap_or(b"symbol not found")).into()])
}

struct Functions;

#[natives]
impl Functions {
    /// A writable view of the memory at an address.
    fn view(address: usize, size: isize) -> PyResult<Gc<MemoryView>> {
        let size = usize::try_from(size).map_err(|_| value_error!("size must not be negative"))?;
        let start =
            if size == 0 { std::ptr::dangling_mut::<u8>().with_addr(address.max(1)) } else { pointer(address)? };
        // SAFETY: the program vouches for the memory; see the module.
        Ok(MemoryView::over(Value::NONE, unsafe { ByteArray::foreign(start, size, Value::NONE) }, b'B'))
    }

    /// A copy of the memory at an address.
    fn read(address: usize, size: usize) -> PyResult<Gc<Bytes>> {
        ensure_room(size, 1)?;
        // SAFETY: the program vouches for the memory; see the module.
        Ok(Bytes::new(if size == 0 { &[] } else { unsafe { std::slice::from_raw_parts(pointer(address)?, size) } }))
    }

    /// The signed word at an address.
    fn read_word(address: usize) -> PyResult<i64> {
        // SAFETY: as above.
        Ok(unsafe { pointer(address)?.cast::<i64>().read_unaligned() })
    }

    /// Where a buffer's bytes are. The collector never moves them.
    fn address_of(buffer: Buffer) -> usize {
        buffer.bytes().as_ptr().expose_provenance()
    }

    /// Where the content of a `bytes` is, with a zero after it.
    fn address_of_string(string: Gc<Bytes>) -> usize {
        string.as_c_string().expose_provenance()
    }

    /// How many characters come before the first zero at an address. They are bytes, or `wchar_t` if `is_wide`.
    fn string_length(address: usize, is_wide: bool) -> PyResult<usize> {
        let start = pointer(address)?;
        // SAFETY: the program vouches for the memory; see the module.
        Ok(unsafe { if is_wide { libc::wcslen(start.cast()) } else { libc::strlen(start.cast()) } })
    }

    /// Load a shared library, or with None the program itself, and return its handle.
    fn dlopen(#[or_none] name: Option<Path>, #[default(0)] flag: i32) -> PyResult<usize> {
        let name = name.as_ref().map_or(std::ptr::null(), Path::as_ptr);
        // SAFETY: the name is null or a C string. The program vouches for what the library does when it is loaded.
        let handle = unsafe { libc::dlopen(name, flag | libc::RTLD_NOW) };
        if handle.is_null() { Err(linker_error(&exceptions::OS_ERROR)) } else { Ok(handle.expose_provenance()) }
    }

    /// The address of a symbol in a library.
    fn dlsym(handle: usize, name: Path) -> PyResult<usize> {
        // SAFETY: the name is a C string, and the program vouches for the handle.
        let address = unsafe { libc::dlsym(std::ptr::with_exposed_provenance_mut(handle), name.as_ptr()) };
        if address.is_null() { Err(linker_error(&exceptions::OS_ERROR)) } else { Ok(address.expose_provenance()) }
    }

    /// Unload a library.
    fn dlclose(handle: usize) -> PyResult<()> {
        // SAFETY: the program vouches for the handle, and that nothing uses the library any more.
        let status = unsafe { libc::dlclose(pointer(handle)?.cast()) };
        if status == 0 { Ok(()) } else { Err(linker_error(&exceptions::OS_ERROR)) }
    }
}
