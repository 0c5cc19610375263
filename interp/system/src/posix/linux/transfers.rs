//! Reading and writing several buffers at an offset, and copying inside the kernel.

use hotloop_builtins::buffer::{Buffer, WritableBuffer};
use hotloop_vm::gc::ensure_room;
use hotloop_vm::prelude::*;

use crate::call::{blocking_c, constants};

pub(super) fn init(module: Gc<Module>) {
    module.add_functions(Functions::NATIVES);
    constants!(module, RWF_APPEND RWF_DSYNC RWF_HIPRI RWF_NOWAIT RWF_SYNC SPLICE_F_MORE SPLICE_F_MOVE SPLICE_F_NONBLOCK);
}

fn sequence(buffers: Value, function: &str) -> PyResult<Gc<Tuple>> {
    if buffers.is_sequence() { buffers.to_tuple() } else { Err(type_error!("{function}() arg 2 must be a sequence")) }
}

fn length(count: isize) -> PyResult<usize> {
    usize::try_from(count).map_err(|_| value_error!("negative value for 'count' not allowed"))
}

/// Null stands for the descriptor's own position.
fn place(offset: &mut Option<i64>) -> *mut i64 {
    offset.as_mut().map_or(std::ptr::null_mut(), std::ptr::from_mut)
}

struct Functions;

// The buffers are copied, as another thread could resize one during the call.
#[natives]
impl Functions {
    /// Read from an offset into several buffers, and return how many bytes came.
    fn preadv(fd: i32, buffers: Value, offset: i64, #[default(0)] flags: i32) -> PyResult<usize> {
        let buffers = sequence(buffers, "preadv2")?;
        let room = WritableBuffer::room_in(buffers.items())?;
        ensure_room(room, 1)?;
        let mut bytes = vec![0_u8; room];
        let vector = libc::iovec { iov_base: bytes.as_mut_ptr().cast(), iov_len: room };
        // SAFETY: there is one vector, which has the length of its buffer.
        let count = unsafe { blocking_c(|| libc::preadv2(fd, &raw const vector, 1, offset, flags)) }? as usize;
        WritableBuffer::scatter(&bytes[..count], buffers.items())?;
        Ok(count)
    }

    /// Write several buffers at an offset, and return how many bytes went.
    fn pwritev(fd: i32, buffers: Value, offset: i64, #[default(0)] flags: i32) -> PyResult<isize> {
        let mut bytes = Vec::new();
        for buffer in sequence(buffers, "pwritev")?.iter() {
            let buffer = Buffer::from_value(buffer)?;
            ensure_room(bytes.len() + buffer.bytes().len(), 2)?;
            bytes.extend_from_slice(buffer.bytes());
        }
        let vector = libc::iovec { iov_base: bytes.as_mut_ptr().cast(), iov_len: bytes.len() };
        // SAFETY: there is one vector, which has the length of its buffer.
        Ok(unsafe { blocking_c(|| libc::pwritev2(fd, &raw const vector, 1, offset, flags)) }?)
    }

    /// Copy up to `count` bytes from one file to another, and return how many went.
    fn copy_file_range(
        #[named] src: i32,
        #[named] dst: i32,
        #[named] count: isize,
        #[named]
        #[or_none]
        offset_src: Option<i64>,
        #[named]
        #[or_none]
        offset_dst: Option<i64>,
    ) -> PyResult<isize> {
        let (count, mut from, mut to) = (length(count)?, offset_src, offset_dst);
        // SAFETY: each pointer is null or to a local.
        Ok(unsafe { blocking_c(|| libc::copy_file_range(src, place(&mut from), dst, place(&mut to), count, 0)) }?)
    }

    /// Move up to `count` bytes to or from a pipe, and return how many went.
    fn splice(
        #[named] src: i32,
        #[named] dst: i32,
        #[named] count: isize,
        #[named]
        #[or_none]
        offset_src: Option<i64>,
        #[named]
        #[or_none]
        offset_dst: Option<i64>,
        #[named]
        #[default(0)]
        flags: u32,
    ) -> PyResult<isize> {
        let (count, mut from, mut to) = (length(count)?, offset_src, offset_dst);
        // SAFETY: each pointer is null or to a local.
        Ok(unsafe { blocking_c(|| libc::splice(src, place(&mut from), dst, place(&mut to), count, flags)) }?)
    }
}
