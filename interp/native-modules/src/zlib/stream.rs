//! A safe face on the C-style interface of `zlib-rs`, which alone can copy a stream.

#![expect(unsafe_code, reason = "the interface is made of raw pointers")]

use std::ffi::{CStr, c_int};

use libz_rs_sys as zlib;
pub(super) use libz_rs_sys::{Z_BUF_ERROR, Z_FINISH, Z_NEED_DICT, Z_NO_FLUSH, Z_OK, Z_STREAM_END, Z_SYNC_FLUSH};

const STREAM_SIZE: c_int = size_of::<zlib::z_stream>() as c_int;
/// The most that one step reads or writes, so that it ends soon.
pub(super) const STEP: usize = 1 << 18;

/// A stream that compresses if `DEFLATES`, and else decompresses. It is boxed because its state may point back to it.
pub(super) struct Stream<const DEFLATES: bool>(Box<zlib::z_stream>);

// SAFETY: its pointers are to its own state, or are set anew for each step.
unsafe impl<const DEFLATES: bool> Send for Stream<DEFLATES> {}

pub(super) type Deflate = Stream<true>;
pub(super) type Inflate = Stream<false>;

/// What one step came to.
pub(super) struct Progress {
    pub code: c_int,
    pub read: usize,
    pub written: usize,
}

impl Deflate {
    /// `None` if an option is out of range.
    pub fn new(level: i32, method: i32, window_bits: i32, mem_level: i32, strategy: i32) -> Option<Deflate> {
        // SAFETY: the stream is fresh, and the version and the size are the library's own.
        Stream::started(|raw| unsafe {
            zlib::deflateInit2_(raw, level, method, window_bits, mem_level, strategy, zlib::zlibVersion(), STREAM_SIZE)
        })
    }
}

impl Inflate {
    /// `None` if `window_bits` is out of range.
    pub fn new(window_bits: i32) -> Option<Inflate> {
        // SAFETY: as for `Deflate`.
        Stream::started(|raw| unsafe { zlib::inflateInit2_(raw, window_bits, zlib::zlibVersion(), STREAM_SIZE) })
    }
}

impl<const DEFLATES: bool> Stream<DEFLATES> {
    fn started(start: impl FnOnce(*mut zlib::z_stream) -> c_int) -> Option<Self> {
        let mut raw = Box::<zlib::z_stream>::default();
        (start(&mut *raw) == Z_OK).then(|| Stream(raw))
    }

    /// Another stream in the same state, unless memory is short.
    pub fn copy(&mut self) -> Option<Self> {
        // The library refuses to copy a stream that has never been given a place for output.
        self.0.next_out = std::ptr::dangling_mut();
        // SAFETY: this stream is live, and the other is valid for writing.
        Stream::started(|raw| unsafe {
            if DEFLATES { zlib::deflateCopy(raw, &mut *self.0) } else { zlib::inflateCopy(raw, &*self.0) }
        })
    }

    /// Says whether the dictionary was accepted.
    pub fn set_dictionary(&mut self, dictionary: &[u8]) -> bool {
        let set = if DEFLATES { zlib::deflateSetDictionary } else { zlib::inflateSetDictionary };
        // SAFETY: the stream is live, and the length is the slice's.
        u32::try_from(dictionary.len()).is_ok_and(|len| unsafe { set(&mut *self.0, dictionary.as_ptr(), len) } == Z_OK)
    }

    /// Converts some of the input. The flush is asked for only with the last of it.
    pub fn step(&mut self, input: &[u8], output: &mut [u8], flush: i32) -> Progress {
        let (available, room) = (input.len().min(STEP), output.len().min(STEP));
        let (raw, flush) = (&mut *self.0, if available < input.len() { Z_NO_FLUSH } else { flush });
        (raw.next_in, raw.avail_in) = (input.as_ptr(), available as u32);
        (raw.next_out, raw.avail_out) = (output.as_mut_ptr(), room as u32);
        // SAFETY: the stream is live, and points into the two slices. It forgets them below.
        let code = unsafe { if DEFLATES { zlib::deflate(raw, flush) } else { zlib::inflate(raw, flush) } };
        let [unread, unwritten] = [&mut raw.avail_in, &mut raw.avail_out].map(|left| std::mem::take(left) as usize);
        Progress { code, read: available - unread, written: room - unwritten }
    }

    /// What the library said about the last error.
    pub fn message(&self) -> Option<String> {
        // SAFETY: a message is a static C string.
        (!self.0.msg.is_null()).then(|| unsafe { CStr::from_ptr(self.0.msg) }.to_string_lossy().into_owned())
    }
}

impl<const DEFLATES: bool> Drop for Stream<DEFLATES> {
    fn drop(&mut self) {
        // SAFETY: the stream is live, and is not used again.
        unsafe { if DEFLATES { zlib::deflateEnd(&mut *self.0) } else { zlib::inflateEnd(&mut *self.0) } };
    }
}
