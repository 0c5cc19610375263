//! The parameters of compression and decompression.

use hotloop_vm::gc::Root;
use hotloop_vm::prelude::*;

use super::library::{self, Outcome};

pub(super) const LEVEL: i32 = 100;

/// The name in C, the name in Python, and the number.
type Parameter = (&'static str, &'static str, i32);

pub(super) const FOR_COMPRESSION: &[Parameter] = &[
    ("ZSTD_c_compressionLevel", "compression_level", LEVEL),
    ("ZSTD_c_windowLog", "window_log", 101),
    ("ZSTD_c_hashLog", "hash_log", 102),
    ("ZSTD_c_chainLog", "chain_log", 103),
    ("ZSTD_c_searchLog", "search_log", 104),
    ("ZSTD_c_minMatch", "min_match", 105),
    ("ZSTD_c_targetLength", "target_length", 106),
    ("ZSTD_c_strategy", "strategy", 107),
    ("ZSTD_c_enableLongDistanceMatching", "enable_long_distance_matching", 160),
    ("ZSTD_c_ldmHashLog", "ldm_hash_log", 161),
    ("ZSTD_c_ldmMinMatch", "ldm_min_match", 162),
    ("ZSTD_c_ldmBucketSizeLog", "ldm_bucket_size_log", 163),
    ("ZSTD_c_ldmHashRateLog", "ldm_hash_rate_log", 164),
    ("ZSTD_c_contentSizeFlag", "content_size_flag", 200),
    ("ZSTD_c_checksumFlag", "checksum_flag", 201),
    ("ZSTD_c_dictIDFlag", "dict_id_flag", 202),
    ("ZSTD_c_nbWorkers", "nb_workers", 400),
    ("ZSTD_c_jobSize", "job_size", 401),
    ("ZSTD_c_overlapLog", "overlap_log", 402),
];
pub(super) const FOR_DECOMPRESSION: &[Parameter] = &[("ZSTD_d_windowLogMax", "window_log_max", 100)];

/// The library's enums of parameters, so that one of the wrong kind is not taken for its number.
pub(super) static COMPRESSION_ENUM: Root = Root::new();
pub(super) static DECOMPRESSION_ENUM: Root = Root::new();

fn name_of(parameter: i32, is_for_compression: bool) -> Option<&'static str> {
    let known = if is_for_compression { FOR_COMPRESSION } else { FOR_DECOMPRESSION };
    known.iter().find(|&&(.., number)| number == parameter).map(|&(_, name, _)| name)
}

pub(super) fn is_known(parameter: i32, is_for_compression: bool) -> bool {
    name_of(parameter, is_for_compression).is_some()
}

/// The library would clamp a level, where Python refuses it.
pub(super) fn level(level: Value) -> PyResult<i32> {
    let (lowest, highest) = library::bounds(LEVEL, true).expect("the level is a parameter");
    let range = format!("the valid range is [{lowest}, {highest}]");
    match i32::from_value(level) {
        Ok(level) if (lowest..=highest).contains(&level) => Ok(level),
        Ok(level) => Err(value_error!("illegal compression level {level}; {range}")),
        Err(_) => Err(value_error!("illegal compression level; {range}")),
    }
}

/// Hands each entry of an `options` argument to `set`.
pub(super) fn apply(
    options: Value,
    is_for_compression: bool,
    mut set: impl FnMut(i32, i32) -> Outcome,
) -> PyResult<()> {
    let (kind, class, other_enum) = match is_for_compression {
        true => ("compression", "ZstdCompressor", &DECOMPRESSION_ENUM),
        false => ("decompression", "ZstdDecompressor", &COMPRESSION_ENUM),
    };
    let Some(options) = options.downcast::<Dict>() else {
        return Err(type_error!("{class}() argument 'options' must be dict, not {}", options.type_name()));
    };
    for (key, value) in options.iter() {
        if other_enum.get() == Some(key.class().into()) {
            return Err(type_error!("{kind} options dictionary key must not be a {} attribute", key.class().name()));
        }
        let (parameter, value) = (i32::from_value(key)?, i32::from_value(value)?);
        let Some(name) = name_of(parameter, is_for_compression) else {
            return Err(value_error!("invalid {kind} parameter 'unknown parameter (key {parameter})'"));
        };
        if is_for_compression && parameter == LEVEL {
            level(value.into())?;
        }
        if set(parameter, value).is_err() {
            let (lowest, highest) = library::bounds(parameter, is_for_compression).expect("the parameter is known");
            return Err(value_error!(
                "{kind} parameter '{name}' received an illegal value {value}; the valid range is [{lowest}, {highest}]"
            ));
        }
    }
    Ok(())
}
