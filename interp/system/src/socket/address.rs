//! Socket addresses, between Python's tuples and the kernel's bytes.

use std::net::{Ipv4Addr, Ipv6Addr};

use hotloop_vm::prelude::*;

use super::names::resolve;
use crate::call::{decode_name, encode_name};

const CAPACITY: usize = size_of::<libc::sockaddr_storage>();

/// Two bytes of family, then: a path; or a port and four bytes; or a port, a flow, sixteen bytes and a scope.
#[repr(C, align(8))]
pub(super) struct Address {
    bytes: [u8; CAPACITY],
    length: u32,
}

impl Address {
    pub fn empty() -> Address {
        Address { bytes: [0; CAPACITY], length: CAPACITY as u32 }
    }

    pub fn from_bytes(bytes: &[u8]) -> Address {
        Address {
            bytes: std::array::from_fn(|index| bytes.get(index).copied().unwrap_or(0)),
            length: bytes.len().min(CAPACITY) as u32,
        }
    }

    pub fn new(family: i32, given: Value) -> PyResult<Address> {
        if family == libc::AF_UNIX {
            let path = given.downcast().map_or_else(
                || Ok(hotloop_builtins::buffer::Buffer::from_value(given)?.bytes().to_vec()),
                encode_name,
            )?;
            let bytes = [&(family as u16).to_ne_bytes(), &path[..]].concat();
            return if bytes.len() < size_of::<libc::sockaddr_un>() {
                Ok(Address::from_bytes(&bytes))
            } else {
                Err(error!(OS_ERROR, "AF_UNIX path too long"))
            };
        }
        let (host, port, extras) = match (family, given.downcast::<Tuple>().map(Gc::<Tuple>::items)) {
            (libc::AF_INET, Some([host, port])) => (*host, *port, &[][..]),
            (libc::AF_INET6, Some([host, port, extras @ ..])) if extras.len() <= 2 => (*host, *port, extras),
            (libc::AF_INET | libc::AF_INET6, _) => {
                return Err(type_error!("address must be a tuple (host, port), not {}", given.type_name()));
            }
            _ => return Err(error!(OS_ERROR, "bad family")),
        };
        let port =
            u16::try_from(i64::from_value(port)?).map_err(|_| error!(OVERFLOW_ERROR, "port must be 0-65535."))?;
        let mut address = resolve(host, family)?;
        address.bytes[2..4].copy_from_slice(&port.to_be_bytes());
        for (&extra, (offset, encode)) in
            extras.iter().zip([(4, u32::to_be_bytes as fn(_) -> _), (24, u32::to_ne_bytes)])
        {
            address.bytes[offset..offset + 4].copy_from_slice(&encode(u32::from_value(extra)?));
        }
        Ok(address)
    }

    pub fn for_reading(&self) -> (*const libc::sockaddr, u32) {
        (self.bytes.as_ptr().cast(), self.length)
    }

    pub fn for_writing(&mut self) -> (*mut libc::sockaddr, *mut u32) {
        (self.bytes.as_mut_ptr().cast(), &raw mut self.length)
    }

    /// Takes the length that the kernel reported somewhere else than [`for_writing`](Self::for_writing) said.
    pub fn truncate(&mut self, length: u32) {
        self.length = self.length.min(length);
    }

    fn at<const N: usize>(&self, offset: usize) -> [u8; N] {
        std::array::from_fn(|index| self.bytes[offset + index])
    }

    pub fn to_value(&self) -> Value {
        let port = u16::from_be_bytes(self.at(2));
        match i32::from(u16::from_ne_bytes(self.at(0))) {
            libc::AF_INET => (Ipv4Addr::from(self.at::<4>(4)).to_string(), port).into(),
            libc::AF_INET6 => (
                Ipv6Addr::from(self.at::<16>(8)).to_string(),
                port,
                u32::from_be_bytes(self.at(4)),
                u32::from_ne_bytes(self.at(24)),
            )
                .into(),
            libc::AF_UNIX => match self.bytes.get(2..self.length as usize).unwrap_or_default() {
                hidden @ [0, ..] => hidden.into(),
                path => decode_name(path.split(|&byte| byte == 0).next().unwrap_or_default()).into(),
            },
            _ => Value::NONE,
        }
    }
}
