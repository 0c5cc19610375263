//! `_lzma`, over liblzma.

use hotloop_builtins::buffer::Buffer;
use hotloop_vm::prelude::*;
use liblzma::stream::{Action, Check, Error, Filters, LzmaOptions, MatchFinder, Mode, PRESET_EXTREME, Status, Stream};

use super::{Coder, Compressor, Decompressor, Progress};

static ERROR: BuiltinType = BuiltinType::exception("_lzma.LZMAError", &exceptions::EXCEPTION);
static COMPRESSOR: BuiltinType = BuiltinType::new("_lzma.LZMACompressor")
    .natives(Encoding::NATIVES)
    .setup(|_| COMPRESSOR.extend(Compressor::NATIVES));
static DECOMPRESSOR: BuiltinType = BuiltinType::new("_lzma.LZMADecompressor")
    .natives(Decoding::NATIVES)
    .setup(|_| DECOMPRESSOR.extend(Decompressor::NATIVES));

const FORMAT_AUTO: i32 = 0;
const FORMAT_XZ: i32 = 1;
const FORMAT_ALONE: i32 = 2;
const FORMAT_RAW: i32 = 3;
const PRESET_DEFAULT: u32 = 6;
const CHECK_UNKNOWN: u8 = 16;
const FILTER_LZMA1: u64 = 0x4000_0000_0000_0001;
const FILTER_LZMA2: u64 = 0x21;
const FILTER_DELTA: u64 = 3;
const MAX_FILTERS: usize = 4;
const CHECKS: [(&str, Check); 4] =
    [("NONE", Check::None), ("CRC32", Check::Crc32), ("CRC64", Check::Crc64), ("SHA256", Check::Sha256)];
const MODES: [(&str, Mode); 2] = [("FAST", Mode::Fast), ("NORMAL", Mode::Normal)];
const MATCH_FINDERS: [(&str, MatchFinder); 5] = [
    ("HC3", MatchFinder::HashChain3),
    ("HC4", MatchFinder::HashChain4),
    ("BT2", MatchFinder::BinaryTree2),
    ("BT3", MatchFinder::BinaryTree3),
    ("BT4", MatchFinder::BinaryTree4),
];

type AddFilter = for<'a> fn(&'a mut Filters, &[u8]) -> Result<&'a mut Filters, Error>;

/// The filters for machine code, with their numbers.
const BRANCH_FILTERS: [(&str, u64, AddFilter); 6] = [
    ("X86", 4, Filters::x86_properties),
    ("POWERPC", 5, Filters::powerpc_properties),
    ("IA64", 6, Filters::ia64_properties),
    ("ARM", 7, Filters::arm_properties),
    ("ARMTHUMB", 8, Filters::arm_thumb_properties),
    ("SPARC", 9, Filters::sparc_properties),
];

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    [&ERROR, &COMPRESSOR, &DECOMPRESSOR].into_iter().for_each(|class| module.add_type(class));
    module.add_functions(Functions::NATIVES);
    let add = |group: &str, name: &str, number: u64| module.add(&format!("{group}_{name}"), number);
    ["AUTO", "XZ", "ALONE", "RAW"].into_iter().zip(0..).for_each(|(name, number)| add("FORMAT", name, number));
    CHECKS.into_iter().for_each(|(name, check)| add("CHECK", name, check as u64));
    MODES.into_iter().for_each(|(name, mode)| add("MODE", name, mode as u64));
    MATCH_FINDERS.into_iter().for_each(|(name, finder)| add("MF", name, finder as u64));
    BRANCH_FILTERS.into_iter().for_each(|(name, number, _)| add("FILTER", name, number));
    add("FILTER", "LZMA1", FILTER_LZMA1);
    add("FILTER", "LZMA2", FILTER_LZMA2);
    add("FILTER", "DELTA", FILTER_DELTA);
    add("CHECK", "UNKNOWN", CHECK_UNKNOWN.into());
    add("CHECK", "ID_MAX", u64::from(CHECK_UNKNOWN) - 1);
    add("PRESET", "DEFAULT", PRESET_DEFAULT.into());
    add("PRESET", "EXTREME", PRESET_EXTREME.into());
    Ok(())
}

fn failure(error: Error) -> Raised {
    ERROR.raise(match error {
        Error::Mem => return exceptions::MEMORY_ERROR.raise_with(&[]),
        Error::Data => "Corrupt input data",
        Error::Options => "Invalid or unsupported options",
        Error::Format => "Input format not supported by decoder",
        Error::MemLimit => "Memory usage limit was exceeded",
        Error::UnsupportedCheck => "Unsupported integrity check",
        Error::Program | Error::NoCheck => "Internal error",
    })
}

impl Coder for Stream {
    fn step(&mut self, input: &[u8], output: &mut [u8], is_last: bool) -> PyResult<Progress> {
        let (read, written) = (self.total_in(), self.total_out());
        let status =
            self.process(input, output, if is_last { Action::Finish } else { Action::Run }).map_err(failure)?;
        let (read, written) = ((self.total_in() - read) as usize, (self.total_out() - written) as usize);
        Ok(Progress { read, written, has_ended: status == Status::StreamEnd })
    }
}

fn preset_options(preset: u32) -> PyResult<LzmaOptions> {
    LzmaOptions::new_preset(preset).map_err(|_| ERROR.raise(format_args!("Invalid compression preset: {preset}")))
}

/// A filter as Python describes it: a mapping with an `id` and options.
#[derive(Clone, Copy)]
struct Specifier {
    mapping: Value,
    id: u64,
}

impl Specifier {
    fn new(mapping: Value) -> PyResult<Specifier> {
        if mapping.find_attr(intern!("keys"))?.is_none() {
            return Err(type_error!("Filter specifier must be a dict or dict-like object"));
        }
        let id = mapping.find_item("id".into())?;
        let id = id.ok_or_else(|| value_error!("Filter specifier must have an \"id\" entry"))?;
        Ok(Specifier { mapping, id: u64::from_value(id)? })
    }

    /// The options with these names, which must be all that it has.
    fn options<const N: usize>(self, kind: &str, names: [&str; N]) -> PyResult<[Option<u32>; N]> {
        let invalid = || value_error!("Invalid filter specifier for {kind} filter");
        let mut options = [None; N];
        for (option, name) in options.iter_mut().zip(names) {
            *option = self.mapping.find_item(name.into())?.map(u32::from_value).transpose().map_err(|_| invalid())?;
        }
        if self.mapping.len()? == 1 + options.iter().flatten().count() { Ok(options) } else { Err(invalid()) }
    }

    fn lzma_options(self) -> PyResult<[Option<u32>; 9]> {
        self.options("LZMA", ["preset", "dict_size", "lc", "lp", "pb", "nice_len", "depth", "mode", "mf"])
    }

    fn lzma(self) -> PyResult<LzmaOptions> {
        let [preset, numbers @ .., mode, finder] = self.lzma_options()?;
        let mut options = preset_options(preset.unwrap_or(PRESET_DEFAULT))?;
        let setters = [
            LzmaOptions::dict_size,
            LzmaOptions::literal_context_bits,
            LzmaOptions::literal_position_bits,
            LzmaOptions::position_bits,
            LzmaOptions::nice_len,
            LzmaOptions::depth,
        ];
        for (set, number) in setters.into_iter().zip(numbers) {
            number.into_iter().for_each(|number| _ = set(&mut options, number));
        }
        if let Some(number) = mode {
            let known = MODES.into_iter().find(|&(_, mode)| mode as u32 == number);
            options.mode(known.ok_or_else(|| failure(Error::Options))?.1);
        }
        if let Some(number) = finder {
            let known = MATCH_FINDERS.into_iter().find(|&(_, finder)| finder as u32 == number);
            options.match_finder(known.ok_or_else(|| failure(Error::Options))?.1);
        }
        Ok(options)
    }

    fn add_to(self, chain: &mut Filters) -> PyResult<()> {
        let added = match (self.id, BRANCH_FILTERS.into_iter().find(|&(_, id, _)| id == self.id)) {
            (FILTER_LZMA1, _) => Ok(chain.lzma1(&self.lzma()?)),
            (FILTER_LZMA2, _) => Ok(chain.lzma2(&self.lzma()?)),
            (FILTER_DELTA, _) => {
                let [distance] = self.options("delta", ["dist"])?;
                let stored =
                    u8::try_from(distance.unwrap_or(1).wrapping_sub(1)).map_err(|_| failure(Error::Options))?;
                chain.delta_properties(&[stored])
            }
            (_, Some((.., add))) => {
                let [start] = self.options("BCJ", ["start_offset"])?;
                add(chain, &start.unwrap_or(0).to_le_bytes())
            }
            (id, None) => return Err(value_error!("Invalid filter ID: {id}")),
        };
        added.map(drop).map_err(failure)
    }
}

fn specifiers(filters: Value) -> PyResult<Gc<Tuple>> {
    match filters.len()? {
        ..=MAX_FILTERS => (0..filters.len()?).map(|index| filters.get_item(index.into())).collect(),
        _ => Err(ERROR.raise(format_args!("Too many filters - liblzma supports a maximum of {MAX_FILTERS}"))),
    }
}

fn filter_chain(filters: Value) -> PyResult<Filters> {
    let mut chain = Filters::new();
    specifiers(filters)?.iter().try_for_each(|filter| Specifier::new(filter)?.add_to(&mut chain))?;
    Ok(chain)
}

/// The options for the `.lzma` format, which has room for one filter.
fn sole_filter(filters: Value) -> PyResult<LzmaOptions> {
    match specifiers(filters)?.items() {
        &[filter] if Specifier::new(filter)?.id == FILTER_LZMA1 => Specifier::new(filter)?.lzma(),
        _ => Err(value_error!("Invalid filter chain for FORMAT_ALONE - must be a single LZMA1 filter")),
    }
}

fn check_numbered(number: i32) -> Option<Check> {
    CHECKS.into_iter().map(|(_, check)| check).find(|&check| check as i32 == number && check.is_supported())
}

struct Encoding;

#[natives]
impl Encoding {
    fn __new__(
        class: Gc<Type>,
        #[named]
        #[default(1)]
        format: i32,
        #[named]
        #[default(-1)]
        check: i32,
        #[named]
        #[or_none]
        preset: Option<u32>,
        #[named]
        #[or_none]
        filters: Option<Value>,
    ) -> PyResult<Gc<Compressor>> {
        if format != FORMAT_XZ && check > 0 {
            return Err(ERROR.raise("Integrity checks are only supported by FORMAT_XZ"));
        }
        if preset.is_some() && filters.is_some() {
            return Err(value_error!("Cannot specify both preset and filter chain"));
        }
        let check = if check == -1 { Some(Check::Crc64) } else { check_numbered(check) };
        let (check, preset) =
            (check.ok_or_else(|| failure(Error::UnsupportedCheck))?, preset.unwrap_or(PRESET_DEFAULT));
        let stream = match (format, filters) {
            (FORMAT_XZ, None) => Stream::new_easy_encoder(preset, check),
            (FORMAT_XZ, Some(filters)) => Stream::new_stream_encoder(&filter_chain(filters)?, check),
            (FORMAT_ALONE, None) => Stream::new_lzma_encoder(&preset_options(preset)?),
            (FORMAT_ALONE, Some(filters)) => Stream::new_lzma_encoder(&sole_filter(filters)?),
            (FORMAT_RAW, None) => return Err(value_error!("Must specify filters for FORMAT_RAW")),
            (FORMAT_RAW, Some(filters)) => Stream::new_raw_encoder(&filter_chain(filters)?),
            _ => return Err(value_error!("Invalid container format: {format}")),
        };
        Ok(Compressor::create(class, stream.map_err(failure)?))
    }
}

struct Decoding;

#[natives]
impl Decoding {
    fn __new__(
        class: Gc<Type>,
        #[named]
        #[default(0)]
        format: i32,
        #[named]
        #[or_none]
        memlimit: Option<u64>,
        #[named]
        #[or_none]
        filters: Option<Value>,
    ) -> PyResult<Gc<Decompressor>> {
        let limit = memlimit.unwrap_or(u64::MAX);
        let stream = match (format, filters) {
            (FORMAT_RAW, _) if memlimit.is_some() => {
                return Err(value_error!("Cannot specify memory limit with FORMAT_RAW"));
            }
            (FORMAT_RAW, None) => return Err(value_error!("Must specify filters for FORMAT_RAW")),
            (FORMAT_RAW, Some(filters)) => Stream::new_raw_decoder(&filter_chain(filters)?),
            (_, Some(_)) => return Err(value_error!("Cannot specify filters except with FORMAT_RAW")),
            (FORMAT_AUTO, None) => Stream::new_auto_decoder(limit, 0),
            (FORMAT_XZ, None) => Stream::new_stream_decoder(limit, 0),
            (FORMAT_ALONE, None) => Stream::new_lzma_decoder(limit),
            _ => return Err(value_error!("Invalid container format: {format}")),
        };
        let decompressor = Decompressor::create(class, stream.map_err(failure)?, "Already at end of stream");
        if matches!(format, FORMAT_ALONE | FORMAT_RAW) {
            // These have no check, whatever their first bytes are.
            decompressor.header.replace(vec![0; Decompressor::HEADER_SIZE]);
        }
        Ok(decompressor)
    }

    /// The integrity check that the stream uses, once enough of it has been read to tell.
    #[getter]
    fn check(this: Gc<Decompressor>) -> u8 {
        match this.header.borrow()[..] {
            [0xfd, _, _, _, _, _, _, flags, _, _, _, _] => flags & 0xf,
            [] | [0xfd, ..] => CHECK_UNKNOWN,
            _ => Check::None as u8,
        }
    }
}

struct Functions;

#[natives]
impl Functions {
    /// Test whether the given integrity check is supported.
    fn is_check_supported(check_id: i32) -> bool {
        check_numbered(check_id).is_some()
    }

    /// The five bytes in which a zip file keeps the options of an LZMA1 filter.
    fn _encode_filter_properties(filter: Value) -> PyResult<Vec<u8>> {
        /// The dictionary's size for each preset, as a power of two.
        const DICTIONARY_BITS: [u32; 10] = [18, 20, 21, 22, 22, 23, 23, 24, 25, 26];
        let filter = Specifier::new(filter)?;
        if filter.id != FILTER_LZMA1 {
            return Err(value_error!("Invalid filter ID: {}", filter.id));
        }
        let [preset, size, context, literal, position, ..] = filter.lzma_options()?;
        let bits = DICTIONARY_BITS.get((preset.unwrap_or(PRESET_DEFAULT) & !PRESET_EXTREME) as usize);
        match (bits, context.unwrap_or(3), literal.unwrap_or(0), position.unwrap_or(2)) {
            (Some(bits), context @ ..=4, literal @ ..=4, position @ ..=4) => {
                let packed = ((position * 5 + literal) * 9 + context) as u8;
                Ok([&[packed][..], &size.unwrap_or(1 << bits).to_le_bytes()].concat())
            }
            _ => Err(failure(Error::Options)),
        }
    }

    /// The reverse of _encode_filter_properties().
    fn _decode_filter_properties(filter_id: u64, encoded_props: Buffer) -> PyResult<Gc<Dict>> {
        let (FILTER_LZMA1, &[packed @ ..225, a, b, c, d]) = (filter_id, encoded_props.bytes()) else {
            return Err(failure(Error::Options));
        };
        let filter = Dict::new();
        filter.set_str("id", filter_id);
        filter.set_str("lc", packed % 9);
        filter.set_str("lp", packed / 9 % 5);
        filter.set_str("pb", packed / 45);
        filter.set_str("dict_size", u32::from_le_bytes([a, b, c, d]));
        Ok(filter)
    }
}
