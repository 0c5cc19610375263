//! `_zstd`, over the Zstandard library.

mod compressor;
mod dictionary;
mod library;
mod options;

use hotloop_builtins::buffer::Buffer;
use hotloop_vm::gc::ensure_room;
use hotloop_vm::prelude::*;
use hotloop_vm::thread::without_gil;
use library::Decoder;

use super::{Coder, Decompressor, Progress};

static ERROR: BuiltinType = BuiltinType::exception("compression.zstd.ZstdError", &exceptions::EXCEPTION).mutable();
static DECOMPRESSOR: BuiltinType = BuiltinType::new("compression.zstd.ZstdDecompressor")
    .natives(Decoding::NATIVES)
    .setup(|_| DECOMPRESSOR.extend(Decompressor::NATIVES));

const DEFAULT_LEVEL: i32 = 3;
const STRATEGIES: [&str; 9] = ["fast", "dfast", "greedy", "lazy", "lazy2", "btlazy2", "btopt", "btultra", "btultra2"];

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    for class in [&ERROR, &compressor::COMPRESSOR, &DECOMPRESSOR, &dictionary::DICTIONARY] {
        module.add_type(class);
    }
    module.add_functions(Functions::NATIVES);
    for &(name, _, number) in options::FOR_COMPRESSION.iter().chain(options::FOR_DECOMPRESSION) {
        module.add(name, number);
    }
    for (name, number) in STRATEGIES.into_iter().zip(1..) {
        module.add(&format!("ZSTD_{name}"), number);
    }
    let version = library::ZSTD_versionNumber();
    module.add("zstd_version_number", version);
    module.add("zstd_version", format!("{}.{}.{}", version / 10_000, version / 100 % 100, version % 100));
    module.add("ZSTD_CLEVEL_DEFAULT", DEFAULT_LEVEL);
    module.add("ZSTD_DStreamOutSize", library::ZSTD_DStreamOutSize());
    Ok(())
}

fn failure(action: &str) -> impl FnOnce(String) -> Raised {
    move |why| ERROR.raise(format_args!("{action}: {why}"))
}

fn no_memory() -> Raised {
    exceptions::MEMORY_ERROR.raise_with(&[])
}

impl Coder for Decoder {
    fn step(&mut self, input: &[u8], output: &mut [u8], _is_last: bool) -> PyResult<Progress> {
        let moved = Decoder::step(self, input, output);
        let (read, written, has_ended) = moved.map_err(failure("Unable to decompress Zstandard data"))?;
        Ok(Progress { read, written, has_ended })
    }

    fn outlives_errors(&self) -> bool {
        true
    }
}

struct Decoding;

#[natives]
impl Decoding {
    fn __new__(
        class: Gc<Type>,
        #[named]
        #[or_none]
        zstd_dict: Option<Value>,
        #[named]
        #[or_none]
        options: Option<Value>,
    ) -> PyResult<Gc<Decompressor>> {
        let mut decoder = Decoder::new().ok_or_else(no_memory)?;
        if let Some(argument) = zstd_dict {
            let loaded = decoder.use_dictionary(dictionary::for_decoding(argument)?);
            loaded.map_err(failure("Unable to load Zstandard dictionary or prefix for decompression"))?;
        }
        if let Some(options) = options {
            options::apply(options, false, |parameter, value| decoder.set(parameter, value))?;
        }
        Ok(Decompressor::create(class, decoder, "Already at the end of a Zstandard frame."))
    }
}

fn train(samples: Gc<Bytes>, sizes: Gc<Tuple>, capacity: isize, basis: Option<(&[u8], i32)>) -> PyResult<Vec<u8>> {
    let capacity = usize::try_from(capacity).ok().filter(|&capacity| capacity != 0);
    let capacity = capacity.ok_or_else(|| value_error!("dict_size argument should be positive number."))?;
    let mismatch = || value_error!("The samples size tuple doesn't match the concatenation's size.");
    let (samples, mut lengths) = (samples.as_slice(), Vec::new());
    let mut unclaimed = samples.len();
    for size in sizes.iter() {
        let length = usize::from_value(size.index()?).map_err(|_| mismatch())?;
        unclaimed = unclaimed.checked_sub(length).ok_or_else(mismatch)?;
        lengths.push(length);
    }
    if unclaimed != 0 {
        return Err(mismatch());
    }
    ensure_room(capacity, 1)?;
    let mut room = vec![0; capacity];
    let verb = if basis.is_some() { "finalize" } else { "train" };
    let used = without_gil(|| library::train(&mut room, samples, &lengths, basis));
    room.truncate(used.map_err(failure(&format!("Unable to {verb} the Zstandard dictionary")))?);
    Ok(room)
}

struct Functions;

#[natives]
impl Functions {
    /// The content of a dictionary for these samples.
    fn train_dict(samples_bytes: Gc<Bytes>, samples_sizes: Gc<Tuple>, dict_size: isize) -> PyResult<Vec<u8>> {
        train(samples_bytes, samples_sizes, dict_size, None)
    }

    /// Makes a dictionary of some content, with statistics from the samples.
    fn finalize_dict(
        custom_dict_bytes: Gc<Bytes>,
        samples_bytes: Gc<Bytes>,
        samples_sizes: Gc<Tuple>,
        dict_size: isize,
        compression_level: i32,
    ) -> PyResult<Vec<u8>> {
        train(samples_bytes, samples_sizes, dict_size, Some((custom_dict_bytes.as_slice(), compression_level)))
    }

    /// The least and the greatest value of a parameter.
    fn get_param_bounds(#[named] parameter: i32, #[named] is_compress: bool) -> PyResult<(i32, i32)> {
        let kind = if is_compress { "compression" } else { "decompression" };
        library::bounds(parameter, is_compress).map_err(failure(&format!("Unable to get zstd {kind} parameter bounds")))
    }

    /// How many bytes the first frame takes.
    fn get_frame_size(#[named] frame_buffer: Buffer) -> PyResult<usize> {
        library::frame_size(frame_buffer.bytes()).map_err(failure(
            "Error when finding the compressed size of a Zstandard frame. Ensure the frame_buffer argument starts \
             from the beginning of a frame, and its length is not less than this complete frame. Zstd error message",
        ))
    }

    /// The size of the first frame's content, or None, and the number of its dictionary.
    fn get_frame_info(#[named] frame_buffer: Buffer) -> PyResult<(Option<u64>, u32)> {
        match library::frame_header(frame_buffer.bytes()) {
            (library::NO_SIZE, _) => Err(ERROR.raise(
                "Error when getting information from the header of a Zstandard frame. Ensure the frame_buffer argument \
                 starts from the beginning of a frame, and its length is not less than the frame header (6~18 bytes).",
            )),
            (library::UNKNOWN_SIZE, dictionary) => Ok((None, dictionary)),
            (size, dictionary) => Ok((Some(size), dictionary)),
        }
    }

    fn set_parameter_types(#[named] c_parameter_type: Gc<Type>, #[named] d_parameter_type: Gc<Type>) {
        options::COMPRESSION_ENUM.set(c_parameter_type);
        options::DECOMPRESSION_ENUM.set(d_parameter_type);
    }
}
