//! `ZstdDict`.

use std::cell::RefCell;
use std::sync::Arc;

use hotloop_builtins::buffer::Buffer;
use hotloop_vm::gc::{ensure_room, note_external};
use hotloop_vm::prelude::*;

use super::ERROR;
use super::library::{self, DecodingTables, Dictionary, EncodingTables};
use crate::compression::refuse_pickling;

pub(super) static DICTIONARY: BuiltinType = BuiltinType::new("compression.zstd.ZstdDict").natives(ZstdDict::NATIVES);

const DIGESTED: i64 = 0;
const UNDIGESTED: i64 = 1;
const PREFIX: i64 = 2;
const SHORTEST: usize = 8;

#[derive(Object)]
#[class(DICTIONARY)]
struct ZstdDict {
    #[untraced]
    content: Arc<[u8]>,
    /// What has been digested so far, by level.
    #[untraced]
    for_encoding: RefCell<Vec<(i32, Arc<EncodingTables>)>>,
    #[untraced]
    for_decoding: RefCell<Option<Arc<DecodingTables>>>,
}

/// Reads a `zstd_dict` argument: a dictionary, or a pair of one and the way to use it.
fn choose<Tables>(
    argument: Value,
    usual_way: i64,
    digest: impl FnOnce(&ZstdDict) -> PyResult<Arc<Tables>>,
) -> PyResult<Dictionary<Tables>> {
    let (dictionary, way) = match argument.exact::<Tuple>().map(Gc::items) {
        Some(&[dictionary, way]) if way.as_int().is_some() => (dictionary, i32::from_value(way)?.into()),
        _ => (argument, usual_way),
    };
    match (dictionary.downcast::<ZstdDict>(), way) {
        (Some(dictionary), DIGESTED) => digest(&dictionary).map(Dictionary::Digested),
        (Some(dictionary), UNDIGESTED) => Ok(Dictionary::Undigested(dictionary.content.clone())),
        (Some(dictionary), PREFIX) => Ok(Dictionary::Prefix(dictionary.content.clone())),
        _ => Err(type_error!("zstd_dict argument should be a ZstdDict object.")),
    }
}

fn indigestible(kind: &str) -> Raised {
    ERROR.raise(format_args!("Failed to create a {kind} instance from Zstandard dictionary content."))
}

pub(super) fn for_encoding(argument: Value, level: i32) -> PyResult<Dictionary<EncodingTables>> {
    choose(argument, UNDIGESTED, |dictionary| {
        let mut known = dictionary.for_encoding.borrow_mut();
        if let Some((_, tables)) = known.iter().find(|(known_level, _)| *known_level == level) {
            return Ok(tables.clone());
        }
        let tables = EncodingTables::new(&dictionary.content, level).ok_or_else(|| indigestible("ZSTD_CDict"))?;
        Ok(known.push_mut((level, Arc::new(tables))).1.clone())
    })
}

pub(super) fn for_decoding(argument: Value) -> PyResult<Dictionary<DecodingTables>> {
    choose(argument, DIGESTED, |dictionary| {
        let mut known = dictionary.for_decoding.borrow_mut();
        if known.is_none() {
            *known = DecodingTables::new(&dictionary.content).map(Arc::new);
        }
        known.clone().ok_or_else(|| indigestible("ZSTD_DDict"))
    })
}

#[natives]
impl ZstdDict {
    fn __new__(
        _class: Value,
        dict_content: Buffer,
        #[keyword]
        #[default(false)]
        is_raw: bool,
    ) -> PyResult<Gc<ZstdDict>> {
        let len = dict_content.bytes().len();
        if len < SHORTEST {
            return Err(value_error!("Zstandard dictionary content too short (must have at least eight bytes)"));
        }
        if !is_raw && library::dictionary_id(dict_content.bytes()) == 0 {
            return Err(value_error!("invalid Zstandard dictionary"));
        }
        ensure_room(len, 1)?;
        // With the tables that will be made of it.
        note_external(3 * len);
        let (for_encoding, for_decoding) = Default::default();
        Ok(Gc::new(ZstdDict { content: dict_content.bytes().into(), for_encoding, for_decoding }))
    }

    /// The dictionary's number, which frames name. Zero for raw content.
    #[getter]
    fn dict_id(this: Gc<Self>) -> u32 {
        library::dictionary_id(&this.content)
    }

    #[getter]
    fn dict_content(this: Gc<Self>) -> Gc<Bytes> {
        Bytes::new(&this.content)
    }

    /// For `zstd_dict`: digest the dictionary once for each level, and keep that.
    #[getter]
    fn as_digested_dict(this: Gc<Self>) -> (Value, i64) {
        (this.into(), DIGESTED)
    }

    /// For `zstd_dict`: load the dictionary afresh.
    #[getter]
    fn as_undigested_dict(this: Gc<Self>) -> (Value, i64) {
        (this.into(), UNDIGESTED)
    }

    /// For `zstd_dict`: take the content as what came before the first frame.
    #[getter]
    fn as_prefix(this: Gc<Self>) -> (Value, i64) {
        (this.into(), PREFIX)
    }

    fn __len__(this: Gc<Self>) -> usize {
        this.content.len()
    }

    fn __repr__(this: Gc<Self>) -> String {
        format!("<ZstdDict dict_id={} dict_size={}>", library::dictionary_id(&this.content), this.content.len())
    }

    fn __reduce__(this: Value) -> PyResult {
        refuse_pickling(this)
    }
}
