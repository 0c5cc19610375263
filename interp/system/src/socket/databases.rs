//! The system's tables of services, protocols and network interfaces.

use hotloop_vm::prelude::*;

use crate::call::{Path, c_bytes, decode_name, errno};

fn optional(name: &Option<Path>) -> *const libc::c_char {
    name.as_ref().map_or(std::ptr::null(), Path::as_ptr)
}

pub(super) struct Functions;

// The C library's entries are overwritten by its next look-up. The GIL is kept, so none comes before they are copied.
#[natives]
impl Functions {
    /// Return the port of a service.
    fn getservbyname(servicename: Path, protocolname: Option<Path>) -> PyResult<u16> {
        // SAFETY: the entry is null or valid; see above.
        let entry = unsafe { libc::getservbyname(servicename.as_ptr(), optional(&protocolname)).as_ref() };
        entry.map(|entry| u16::from_be(entry.s_port as u16)).ok_or_else(|| error!(OS_ERROR, "service/proto not found"))
    }

    /// Return the name of the service at a port.
    fn getservbyport(port: i32, protocolname: Option<Path>) -> PyResult<Gc<Str>> {
        let port = u16::try_from(port).map_err(|_| error!(OVERFLOW_ERROR, "getservbyport: port must be 0-65535."))?;
        // SAFETY: the entry is null or valid; see above.
        let name = unsafe {
            libc::getservbyport(port.to_be().into(), optional(&protocolname))
                .as_ref()
                .map(|entry| c_bytes(entry.s_name))
        };
        name.map(decode_name).ok_or_else(|| error!(OS_ERROR, "port/proto not found"))
    }

    /// Return the number of a protocol.
    fn getprotobyname(name: Path) -> PyResult<i32> {
        // SAFETY: the entry is null or valid; see above.
        let entry = unsafe { libc::getprotobyname(name.as_ptr()).as_ref() };
        entry.map(|entry| entry.p_proto).ok_or_else(|| error!(OS_ERROR, "protocol not found"))
    }

    fn if_nametoindex(oname: Path) -> PyResult<u32> {
        // SAFETY: the name is a C string.
        let index = unsafe { libc::if_nametoindex(oname.as_ptr()) };
        Some(index).filter(|&index| index != 0).ok_or_else(|| error!(OS_ERROR, "no interface with this name"))
    }

    fn if_indextoname(if_index: u32) -> PyResult<Gc<Str>> {
        let mut name = [0_u8; libc::IF_NAMESIZE];
        // SAFETY: the buffer has room for any name.
        let is_known = !unsafe { libc::if_indextoname(if_index, name.as_mut_ptr().cast()) }.is_null();
        is_known.then(|| crate::posix::decode_padded(name)).ok_or_else(|| hotloop_model::os_error(errno()))
    }

    /// Return the index and the name of each network interface.
    fn if_nameindex() -> PyResult<Gc<List>> {
        // SAFETY: it has no preconditions.
        let first = unsafe { libc::if_nameindex() };
        if first.is_null() {
            return Err(hotloop_model::os_error(errno()));
        }
        // SAFETY: the array is valid until it is freed, and ends with an entry whose index is zero.
        let interfaces = unsafe {
            let entries = (0..).map(|index| &*first.add(index)).take_while(|entry| entry.if_index != 0);
            entries.map(|entry| (entry.if_index, decode_name(c_bytes(entry.if_name))).into()).collect()
        };
        // SAFETY: the array is the C library's, and is not used again.
        unsafe { libc::if_freenameindex(first) };
        Ok(interfaces)
    }
}
