//! Safe handles on the Zstandard library. The crate's own cannot take a parameter by its number, as Python does.

#![allow(unsafe_code)]

use std::ffi::{CStr, c_int};
use std::ptr::NonNull;
use std::sync::Arc;

use zstd_sys as sys;

// The bindings have Rust enums for the parameters, which may not hold whatever number a program gives.
unsafe extern "C" {
    fn ZSTD_CCtx_setParameter(context: *mut sys::ZSTD_CCtx, parameter: c_int, value: c_int) -> usize;
    fn ZSTD_DCtx_setParameter(context: *mut sys::ZSTD_DCtx, parameter: c_int, value: c_int) -> usize;
    safe fn ZSTD_cParam_getBounds(parameter: c_int) -> sys::ZSTD_bounds;
    safe fn ZSTD_dParam_getBounds(parameter: c_int) -> sys::ZSTD_bounds;
    pub safe fn ZSTD_versionNumber() -> u32;
    pub safe fn ZSTD_DStreamOutSize() -> usize;
}

/// A size, or the library's words for what went wrong.
pub type Outcome<T = usize> = Result<T, String>;

pub const UNKNOWN_SIZE: u64 = u64::MAX;
/// What stands for the size of something that is not a frame.
pub const NO_SIZE: u64 = u64::MAX - 1;

fn check(code: usize) -> Outcome {
    // SAFETY: both functions take any number, and the name is a static C string.
    unsafe {
        if sys::ZSTD_isError(code) == 0 {
            return Ok(code);
        }
        Err(CStr::from_ptr(sys::ZSTD_getErrorName(code)).to_string_lossy().into_owned())
    }
}

pub fn bounds(parameter: i32, is_for_compression: bool) -> Outcome<(i32, i32)> {
    let bounds = if is_for_compression { ZSTD_cParam_getBounds(parameter) } else { ZSTD_dParam_getBounds(parameter) };
    check(bounds.error).map(|_| (bounds.lowerBound, bounds.upperBound))
}

pub fn frame_size(frame: &[u8]) -> Outcome {
    // SAFETY: the pointer comes with its length.
    check(unsafe { sys::ZSTD_findFrameCompressedSize(frame.as_ptr().cast(), frame.len()) })
}

/// The size of a frame's content, and the number of its dictionary.
pub fn frame_header(frame: &[u8]) -> (u64, u32) {
    let (start, len) = (frame.as_ptr().cast(), frame.len());
    // SAFETY: the pointer comes with its length.
    unsafe { (sys::ZSTD_getFrameContentSize(start, len), sys::ZSTD_getDictID_fromFrame(start, len)) }
}

/// Zero for content that is not in the format of a dictionary.
pub fn dictionary_id(content: &[u8]) -> u32 {
    // SAFETY: the pointer comes with its length.
    unsafe { sys::ZSTD_getDictID_fromDict(content.as_ptr().cast(), content.len()) }
}

/// Fills `room` with a dictionary for the samples, around some given content and for a level if there are any.
pub fn train(room: &mut [u8], samples: &[u8], sizes: &[usize], basis: Option<(&[u8], i32)>) -> Outcome {
    assert_eq!(sizes.iter().try_fold(0_usize, |total, &size| total.checked_add(size)), Some(samples.len()));
    let count = u32::try_from(sizes.len()).map_err(|_| "too many samples")?;
    let (target, capacity, samples) = (room.as_mut_ptr().cast(), room.len(), samples.as_ptr().cast());
    // SAFETY: each pointer comes with its length, and that of the samples is the sum of the sizes.
    check(unsafe {
        match basis {
            None => sys::ZDICT_trainFromBuffer(target, capacity, samples, sizes.as_ptr(), count),
            Some((content, level)) => {
                let options = sys::ZDICT_params_t { compressionLevel: level, notificationLevel: 0, dictID: 0 };
                let (start, len) = (content.as_ptr().cast(), content.len());
                sys::ZDICT_finalizeDictionary(target, capacity, start, len, samples, sizes.as_ptr(), count, options)
            }
        }
    })
}

macro_rules! handles {
    ($($(#[$doc:meta])* $name:ident($raw:ident) freed by $free:ident;)*) => {$(
        $(#[$doc])*
        pub struct $name(NonNull<sys::$raw>);

        // SAFETY: the library's objects belong to no thread, and each call that changes one has it exclusively.
        unsafe impl Send for $name {}
        // SAFETY: as above.
        unsafe impl Sync for $name {}

        impl Drop for $name {
            fn drop(&mut self) {
                // SAFETY: the handle owns the object.
                unsafe { sys::$free(self.0.as_ptr()) };
            }
        }
    )*};
}

handles! {
    /// A dictionary that has been digested for compressing at one level.
    EncodingTables(ZSTD_CDict) freed by ZSTD_freeCDict;
    DecodingTables(ZSTD_DDict) freed by ZSTD_freeDDict;
    EncodingContext(ZSTD_CCtx) freed by ZSTD_freeCCtx;
    DecodingContext(ZSTD_DCtx) freed by ZSTD_freeDCtx;
}

impl EncodingTables {
    pub fn new(content: &[u8], level: i32) -> Option<EncodingTables> {
        // SAFETY: the pointer comes with its length, and the content is copied.
        NonNull::new(unsafe { sys::ZSTD_createCDict(content.as_ptr().cast(), content.len(), level) }).map(Self)
    }
}

impl DecodingTables {
    pub fn new(content: &[u8]) -> Option<DecodingTables> {
        // SAFETY: the pointer comes with its length, and the content is copied.
        NonNull::new(unsafe { sys::ZSTD_createDDict(content.as_ptr().cast(), content.len()) }).map(Self)
    }
}

/// The ways of giving a context a dictionary.
pub enum Dictionary<Tables> {
    Digested(Arc<Tables>),
    Undigested(Arc<[u8]>),
    /// For the first frame only.
    Prefix(Arc<[u8]>),
}

/// How much one call read and wrote, and whether it has finished the frame or the flush.
pub type Moved = (usize, usize, bool);

fn stream(
    input: &[u8],
    output: &mut [u8],
    call: impl FnOnce(&mut sys::ZSTD_outBuffer, &mut sys::ZSTD_inBuffer) -> usize,
) -> Outcome<Moved> {
    let mut source = sys::ZSTD_inBuffer { src: input.as_ptr().cast(), size: input.len(), pos: 0 };
    let mut target = sys::ZSTD_outBuffer { dst: output.as_mut_ptr().cast(), size: output.len(), pos: 0 };
    let left = check(call(&mut target, &mut source))?;
    Ok((source.pos, target.pos, left == 0))
}

/// The context refers to the dictionary, and so comes first, to be freed first.
pub struct Encoder {
    context: EncodingContext,
    dictionary: Option<Dictionary<EncodingTables>>,
}

impl Encoder {
    pub fn new() -> Option<Encoder> {
        // SAFETY: the call has no preconditions.
        Some(Encoder { context: EncodingContext(NonNull::new(unsafe { sys::ZSTD_createCCtx() })?), dictionary: None })
    }

    fn raw(&mut self) -> *mut sys::ZSTD_CCtx {
        self.context.0.as_ptr()
    }

    /// The parameter is one of the stable ones. Some of the others have the library keep the caller's buffers.
    pub fn set(&mut self, parameter: i32, value: i32) -> Outcome {
        assert!(super::options::is_known(parameter, true));
        // SAFETY: the context is open, and the library checks the value.
        check(unsafe { ZSTD_CCtx_setParameter(self.raw(), parameter, value) })
    }

    pub fn use_dictionary(&mut self, dictionary: Dictionary<EncodingTables>) -> Outcome {
        assert!(self.dictionary.is_none());
        let raw = self.raw();
        // SAFETY: the context is open, and the dictionary stays as it is until the context has been freed.
        check(unsafe {
            match &*self.dictionary.insert(dictionary) {
                Dictionary::Digested(tables) => sys::ZSTD_CCtx_refCDict(raw, tables.0.as_ptr()),
                Dictionary::Undigested(bytes) => sys::ZSTD_CCtx_loadDictionary(raw, bytes.as_ptr().cast(), bytes.len()),
                Dictionary::Prefix(bytes) => sys::ZSTD_CCtx_refPrefix(raw, bytes.as_ptr().cast(), bytes.len()),
            }
        })
    }

    pub fn pledge(&mut self, size: u64) -> Outcome {
        // SAFETY: the context is open.
        check(unsafe { sys::ZSTD_CCtx_setPledgedSrcSize(self.raw(), size) })
    }

    pub fn step(&mut self, input: &[u8], output: &mut [u8], end: sys::ZSTD_EndDirective) -> Outcome<Moved> {
        // SAFETY: the context is open, and each buffer has its length.
        stream(input, output, |target, source| unsafe { sys::ZSTD_compressStream2(self.raw(), target, source, end) })
    }

    /// Gives up the current frame.
    pub fn restart(&mut self) {
        // SAFETY: the context is open.
        unsafe { sys::ZSTD_CCtx_reset(self.raw(), sys::ZSTD_ResetDirective::ZSTD_reset_session_only) };
    }

    pub fn size(&mut self) -> usize {
        // SAFETY: the context is open.
        unsafe { sys::ZSTD_sizeof_CCtx(self.raw()) }
    }
}

/// The fields are in the order of [`Encoder`]'s, for the same reason.
pub struct Decoder {
    context: DecodingContext,
    dictionary: Option<Dictionary<DecodingTables>>,
}

impl Decoder {
    pub fn new() -> Option<Decoder> {
        // SAFETY: the call has no preconditions.
        Some(Decoder { context: DecodingContext(NonNull::new(unsafe { sys::ZSTD_createDCtx() })?), dictionary: None })
    }

    fn raw(&mut self) -> *mut sys::ZSTD_DCtx {
        self.context.0.as_ptr()
    }

    /// See [`Encoder::set`].
    pub fn set(&mut self, parameter: i32, value: i32) -> Outcome {
        assert!(super::options::is_known(parameter, false));
        // SAFETY: the context is open, and the library checks the value.
        check(unsafe { ZSTD_DCtx_setParameter(self.raw(), parameter, value) })
    }

    pub fn use_dictionary(&mut self, dictionary: Dictionary<DecodingTables>) -> Outcome {
        assert!(self.dictionary.is_none());
        let raw = self.raw();
        // SAFETY: the context is open, and the dictionary stays as it is until the context has been freed.
        check(unsafe {
            match &*self.dictionary.insert(dictionary) {
                Dictionary::Digested(tables) => sys::ZSTD_DCtx_refDDict(raw, tables.0.as_ptr()),
                Dictionary::Undigested(bytes) => sys::ZSTD_DCtx_loadDictionary(raw, bytes.as_ptr().cast(), bytes.len()),
                Dictionary::Prefix(bytes) => sys::ZSTD_DCtx_refPrefix(raw, bytes.as_ptr().cast(), bytes.len()),
            }
        })
    }

    /// After a failure it is ready for a new frame.
    pub fn step(&mut self, input: &[u8], output: &mut [u8]) -> Outcome<Moved> {
        let raw = self.raw();
        // SAFETY: the context is open, and each buffer has its length.
        let moved = stream(input, output, |target, source| unsafe { sys::ZSTD_decompressStream(raw, target, source) });
        if moved.is_err() {
            // SAFETY: the context is open.
            unsafe { sys::ZSTD_DCtx_reset(raw, sys::ZSTD_ResetDirective::ZSTD_reset_session_only) };
        }
        moved
    }
}
