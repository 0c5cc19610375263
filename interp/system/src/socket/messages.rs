//! `sendmsg` and `recvmsg`: data with control messages, which is how descriptors pass between processes.

use hotloop_builtins::buffer::{Buffer, WritableBuffer};
use hotloop_vm::gc::ensure_room;
use hotloop_vm::prelude::*;

use super::Socket;
use super::address::Address;
use crate::call::{Zeroed, blocking_c};

/// A control message is its length as a word, its level and its type as `int`s, and its data padded to a word.
const HEADER_SIZE: usize = size_of::<libc::cmsghdr>();
const WORD: usize = size_of::<usize>();

fn encode_controls(items: Value) -> PyResult<Vec<u8>> {
    let mut bytes = Vec::new();
    for item in items.to_tuple()?.iter() {
        let &[level, kind, data] = item.to_tuple()?.items() else {
            return Err(type_error!("[sendmsg ancillary data items] must be sequences of length 3"));
        };
        let (level, kind, data) = (i32::from_value(level)?, i32::from_value(kind)?, Buffer::from_value(data)?.bytes());
        bytes.extend((HEADER_SIZE + data.len()).to_ne_bytes());
        bytes.extend([level.to_ne_bytes(), kind.to_ne_bytes()].as_flattened());
        bytes.extend(data);
        bytes.resize(bytes.len().next_multiple_of(WORD), 0);
    }
    Ok(bytes)
}

/// Takes the first control message off `bytes`. The kernel may have cut its data short.
fn next_control(bytes: &mut &[u8]) -> Option<Value> {
    let (length, rest) = bytes.split_first_chunk()?;
    let (level, rest) = rest.split_first_chunk()?;
    let (kind, rest) = rest.split_first_chunk()?;
    let size = usize::from_ne_bytes(*length).checked_sub(HEADER_SIZE)?.min(rest.len());
    *bytes = rest.get(size.next_multiple_of(WORD)..).unwrap_or_default();
    Some((i32::from_ne_bytes(*level), i32::from_ne_bytes(*kind), &rest[..size]).into())
}

fn header(data: &mut libc::iovec, controls: &mut [u8], name: (*const libc::sockaddr, u32)) -> libc::msghdr {
    let mut message = libc::msghdr::zeroed();
    (message.msg_name, message.msg_namelen) = (name.0.cast_mut().cast(), name.1);
    (message.msg_iov, message.msg_iovlen) = (data, 1);
    if !controls.is_empty() {
        (message.msg_control, message.msg_controllen) = (controls.as_mut_ptr().cast(), controls.len() as _);
    }
    message
}

fn vector(bytes: &mut [u8]) -> libc::iovec {
    libc::iovec { iov_base: bytes.as_mut_ptr().cast(), iov_len: bytes.len() }
}

/// The data, then the other three parts of `recvmsg`'s result.
fn receive(socket: &Socket, size: usize, control_size: isize, flags: i32) -> PyResult<(Vec<u8>, [Value; 3])> {
    let control_size = u32::try_from(control_size).map_err(|_| value_error!("invalid ancillary data buffer length"))?;
    ensure_room(size.saturating_add(control_size as usize), 1)?;
    let (mut bytes, mut controls, mut sender) = (vec![0; size], vec![0; control_size as usize], Address::empty());
    let (mut data, capacity) = (vector(&mut bytes), sender.for_reading().1);
    let mut message = header(&mut data, &mut controls, (sender.for_writing().0, capacity));
    let count =
        // SAFETY: the message points to buffers that outlive the call, each with its length.
        socket.when_ready(libc::POLLIN, socket.deadline(), |socket| unsafe { blocking_c(|| libc::recvmsg(socket, &mut message, flags)) })?;
    bytes.truncate(count as usize);
    sender.truncate(message.msg_namelen);
    controls.truncate(message.msg_controllen as _);
    let mut rest = &controls[..];
    let controls: Gc<List> = std::iter::from_fn(|| next_control(&mut rest)).collect();
    Ok((bytes, [controls.into(), message.msg_flags.into(), sender.to_value()]))
}

pub(super) struct Methods;

#[natives]
impl Methods {
    /// Send the buffers as one message, with control messages given as (level, type, data).
    fn sendmsg(
        this: Gc<Socket>,
        buffers: Value,
        ancdata: Option<Value>,
        #[default(0)] flags: i32,
        #[or_none] address: Option<Value>,
    ) -> PyResult<isize> {
        let receiver = address.map(|address| Address::new(this.family.get(), address)).transpose()?;
        let mut bytes = Vec::new();
        for buffer in buffers.to_tuple()?.iter() {
            bytes.extend_from_slice(Buffer::from_value(buffer)?.bytes());
        }
        let (mut data, mut controls) = (vector(&mut bytes), ancdata.map_or(Ok(Vec::new()), encode_controls)?);
        let name = receiver.as_ref().map_or((std::ptr::null(), 0), Address::for_reading);
        let message = header(&mut data, &mut controls, name);
        // SAFETY: the message points to buffers that outlive the call, each with its length.
        Ok(this.when_ready(libc::POLLOUT, this.deadline(), |socket| unsafe {
            blocking_c(|| libc::sendmsg(socket, &message, flags))
        })?)
    }

    /// Receive a message, and return (data, ancdata, msg_flags, address).
    fn recvmsg(
        this: Gc<Socket>,
        bufsize: isize,
        #[default(0)] ancbufsize: isize,
        #[default(0)] flags: i32,
    ) -> PyResult<Gc<Tuple>> {
        let size = usize::try_from(bufsize).map_err(|_| value_error!("negative buffer size in recvmsg()"))?;
        let (bytes, rest) = receive(&this, size, ancbufsize, flags)?;
        Ok([bytes.into()].into_iter().chain(rest).collect())
    }

    /// Receive a message into the buffers, and return (nbytes, ancdata, msg_flags, address).
    fn recvmsg_into(
        this: Gc<Socket>,
        buffers: Value,
        #[default(0)] ancbufsize: isize,
        #[default(0)] flags: i32,
    ) -> PyResult<Gc<Tuple>> {
        let buffers = buffers.to_tuple()?;
        let (bytes, rest) = receive(&this, WritableBuffer::room_in(buffers.items())?, ancbufsize, flags)?;
        WritableBuffer::scatter(&bytes, buffers.items())?;
        Ok([bytes.len().into()].into_iter().chain(rest).collect())
    }
}

fn control_size(length: isize, function: &str, step: usize) -> PyResult<usize> {
    let size = usize::try_from(length).ok().map(|length| HEADER_SIZE + length.next_multiple_of(step));
    size.filter(|&size| size <= i32::MAX as usize)
        .ok_or_else(|| error!(OVERFLOW_ERROR, "{function}() argument out of range"))
}

pub(super) struct Functions;

#[natives]
impl Functions {
    /// The length of a control message with this much data, without its padding.
    #[name("CMSG_LEN")]
    fn control_length(length: isize) -> PyResult<usize> {
        control_size(length, "CMSG_LEN", 1)
    }

    /// The room that a control message with this much data takes.
    #[name("CMSG_SPACE")]
    fn control_space(length: isize) -> PyResult<usize> {
        control_size(length, "CMSG_SPACE", WORD)
    }
}
