//! Host names, and conversions of addresses and of byte order.

use std::ffi::{CStr, CString};
use std::net::{Ipv4Addr, Ipv6Addr};

use hotloop_builtins::buffer::Buffer;
use hotloop_vm::gc::Root;
use hotloop_vm::prelude::*;
use hotloop_vm::thread::without_gil_unchecked;

use super::address::Address;
use crate::call::{Path, Zeroed, c_bytes, constants, decode_name};

static LOOKUP_ERROR: Root = Root::new();

pub(super) fn init(module: Gc<Module>) -> PyResult<()> {
    module.add_functions(Functions::NATIVES);
    let error_class = |name| hotloop_model::new_exception_class(name, &[(&exceptions::OS_ERROR).into()]);
    LOOKUP_ERROR.set(error_class("socket.gaierror")?);
    module.add("gaierror", LOOKUP_ERROR.get());
    module.add("herror", error_class("socket.herror")?);
    constants!(module,
        AI_ADDRCONFIG AI_ALL AI_CANONNAME AI_NUMERICHOST AI_NUMERICSERV AI_PASSIVE AI_V4MAPPED EAI_AGAIN EAI_FAIL EAI_FAMILY
        EAI_NONAME EAI_SERVICE NI_DGRAM NI_NAMEREQD NI_NOFQDN NI_NUMERICHOST NI_NUMERICSERV
    );
    Ok(())
}

fn check_lookup(status: i32) -> PyResult<()> {
    if status == 0 {
        return Ok(());
    }
    // SAFETY: the messages are constants.
    Err(Raised::construct(
        LOOKUP_ERROR.get(),
        &[status.into(), decode_name(unsafe { c_bytes(libc::gai_strerror(status)) }).into()],
    ))
}

fn host_name(host: Value) -> PyResult<CString> {
    let is_international = host.downcast::<Str>().is_some_and(|name| !name.is_ascii());
    Ok(Path::from_value(if is_international { host.call_method(intern!("encode"), &["idna".into()])? } else { host })?
        .text)
}

/// What `getaddrinfo` finds: the family, type and protocol, the canonical name, and the address.
type Found = ([i32; 3], Vec<u8>, Address);

fn look_up(host: Option<&CStr>, service: Option<&CStr>, hints: libc::addrinfo) -> PyResult<Vec<Found>> {
    let (pointer, mut first) =
        (|text: Option<&CStr>| text.map_or(std::ptr::null(), CStr::as_ptr), std::ptr::null_mut());
    // SAFETY: the names are C strings or null, and the rest are locals.
    check_lookup(unsafe {
        without_gil_unchecked(|| libc::getaddrinfo(pointer(host), pointer(service), &hints, &mut first))
    })?;
    // SAFETY: the list is valid until it is freed, and each address has the length given with it.
    let found = unsafe {
        let describe = |entry: &libc::addrinfo| {
            let address =
                Address::from_bytes(std::slice::from_raw_parts(entry.ai_addr.cast(), entry.ai_addrlen as usize));
            ([entry.ai_family, entry.ai_socktype, entry.ai_protocol], c_bytes(entry.ai_canonname).to_vec(), address)
        };
        std::iter::successors(first.as_ref(), |entry| entry.ai_next.as_ref()).map(describe).collect()
    };
    // SAFETY: the list is the C library's, and is not used again.
    unsafe { libc::freeaddrinfo(first) };
    Ok(found)
}

/// The first address of a host. An empty name means every interface.
pub(super) fn resolve(host: Value, family: i32) -> PyResult<Address> {
    let name = host_name(host)?;
    let name = if *name == *c"<broadcast>" { c"255.255.255.255" } else { &name };
    let hints = libc::addrinfo { ai_family: family, ai_flags: libc::AI_PASSIVE, ..Zeroed::zeroed() };
    let found = look_up(Some(name).filter(|name| !name.is_empty()), Some(c"0"), hints)?;
    found.into_iter().next().map(|(.., address)| address).ok_or_else(|| error!(OS_ERROR, "the host has no address"))
}

fn names_of(address: &Address, flags: i32) -> PyResult<(Gc<Str>, Gc<Str>)> {
    let (mut host, mut service) = ([0_u8; 1025], [0_u8; 32]);
    let status = hotloop_vm::thread::without_gil(|| {
        let (place, length) = address.for_reading();
        let (host_room, service_room) = (host.len() as u32, service.len() as u32);
        let (host, service) = (host.as_mut_ptr().cast(), service.as_mut_ptr().cast());
        // SAFETY: each pointer comes with the length of its buffer.
        unsafe { libc::getnameinfo(place, length, host, host_room, service, service_room, flags) }
    });
    check_lookup(status)?;
    Ok((crate::posix::decode_padded(host), crate::posix::decode_padded(service)))
}

struct Functions;

#[natives]
impl Functions {
    /// Resolve host and port into a list of (family, type, proto, canonname, sockaddr).
    fn getaddrinfo(
        #[named] host: Value,
        #[named] port: Value,
        #[named]
        #[default(0)]
        family: i32,
        #[named]
        #[default(0)]
        r#type: i32,
        #[named]
        #[default(0)]
        proto: i32,
        #[named]
        #[default(0)]
        flags: i32,
    ) -> PyResult<Gc<List>> {
        let port = if port.has_index() { port.index()?.str()?.into() } else { port };
        let [host, service] = [host, port].map(|name| name.non_none().map(host_name).transpose());
        let hints = libc::addrinfo {
            ai_family: family,
            ai_socktype: r#type,
            ai_protocol: proto,
            ai_flags: flags,
            ..Zeroed::zeroed()
        };
        let found = look_up(host?.as_deref(), service?.as_deref(), hints)?.into_iter();
        Ok(found
            .map(|(kinds, name, address)| {
                kinds
                    .map(Value::from)
                    .into_iter()
                    .chain([decode_name(&name).into(), address.to_value()])
                    .collect::<Gc<Tuple>>()
                    .into()
            })
            .collect())
    }

    fn getnameinfo(sockaddr: Gc<Tuple>, flags: i32) -> PyResult<(Gc<Str>, Gc<Str>)> {
        names_of(
            &Address::new(if sockaddr.len() > 2 { libc::AF_INET6 } else { libc::AF_INET }, sockaddr.into())?,
            flags,
        )
    }

    fn gethostbyname(host: Value) -> PyResult {
        resolve(host, libc::AF_INET)?.to_value().get_item(0.into())
    }

    /// Return the canonical name of a host, its aliases (of which none is known) and its IPv4 addresses.
    fn gethostbyname_ex(host: Value) -> PyResult {
        let (ai_family, ai_socktype, ai_flags) = (libc::AF_INET, libc::SOCK_STREAM, libc::AI_CANONNAME);
        let found = look_up(
            Some(&host_name(host)?),
            None,
            libc::addrinfo { ai_family, ai_socktype, ai_flags, ..Zeroed::zeroed() },
        )?;
        let addresses = found.iter().map(|(.., address)| address.to_value().get_item(0.into()));
        let name = found.first().map_or(host, |(_, name, _)| decode_name(name).into());
        Ok((name, List::new(), addresses.collect::<PyResult<Gc<List>>>()?).into())
    }

    fn gethostbyaddr(host: Value) -> PyResult {
        let address = resolve(host, libc::AF_UNSPEC)?;
        Ok((
            names_of(&address, libc::NI_NAMEREQD)?.0,
            List::new(),
            List::from_slice(&[address.to_value().get_item(0.into())?]),
        )
            .into())
    }

    fn inet_pton(af: i32, ip: Gc<Str>) -> PyResult<Vec<u8>> {
        let packed = match af {
            libc::AF_INET => ip.to_lossy().parse().map(|address: Ipv4Addr| address.octets().to_vec()),
            libc::AF_INET6 => ip.to_lossy().parse().map(|address: Ipv6Addr| address.octets().to_vec()),
            _ => return Err(hotloop_model::os_error(libc::EAFNOSUPPORT)),
        };
        packed.map_err(|_| error!(OS_ERROR, "illegal IP address string passed to inet_pton"))
    }

    fn inet_ntop(af: i32, packed_ip: Buffer) -> PyResult<String> {
        let text = match af {
            libc::AF_INET => <[u8; 4]>::try_from(packed_ip.bytes()).map(|octets| Ipv4Addr::from(octets).to_string()),
            libc::AF_INET6 => <[u8; 16]>::try_from(packed_ip.bytes()).map(|octets| Ipv6Addr::from(octets).to_string()),
            _ => return Err(value_error!("unknown address family {af}")),
        };
        text.map_err(|_| value_error!("invalid length of packed IP address string"))
    }

    fn inet_aton(ip_addr: Gc<Str>) -> PyResult<Vec<u8>> {
        Self::inet_pton(libc::AF_INET, ip_addr)
    }

    fn inet_ntoa(packed_ip: Buffer) -> PyResult<String> {
        Self::inet_ntop(libc::AF_INET, packed_ip)
    }

    fn htons(integer: u32) -> PyResult<u16> {
        u16::try_from(integer)
            .map(u16::to_be)
            .map_err(|_| error!(OVERFLOW_ERROR, "Python int too large for C uint16_t"))
    }

    fn ntohs(integer: u32) -> PyResult<u16> {
        Self::htons(integer)
    }

    fn htonl(integer: u32) -> u32 {
        integer.to_be()
    }

    fn ntohl(integer: u32) -> u32 {
        integer.to_be()
    }
}
