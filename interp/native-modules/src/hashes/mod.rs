//! `_md5`, `_sha1`, `_sha2`, `_sha3` and `_blake2`, which `hashlib` gathers.

pub(crate) mod by_name;

use std::cell::RefCell;

use hotloop_builtins::buffer::Buffer;
use hotloop_builtins::bytes::hex;
use hotloop_vm::gc::ensure_room;
use hotloop_vm::native::NativeDef;
use hotloop_vm::prelude::*;
use sha2::digest::{Digest, ExtendableOutput, Update};

/// The state of any hash function.
trait State: Send {
    fn absorb(&mut self, bytes: &[u8]);
    /// Only an extendable function heeds `len`.
    fn squeeze(&self, len: usize) -> Vec<u8>;
    fn duplicate(&self) -> Box<dyn State>;
}

macro_rules! states {
    ($($($state:ty),*: $absorb:expr, $squeeze:expr;)*) => {$($(
        impl State for $state {
            fn absorb(&mut self, bytes: &[u8]) {
                $absorb(self, bytes);
            }

            fn squeeze(&self, len: usize) -> Vec<u8> {
                let squeeze: fn(Self, usize) -> Vec<u8> = $squeeze;
                squeeze(self.clone(), len)
            }

            fn duplicate(&self) -> Box<dyn State> {
                Box::new(self.clone())
            }
        }
    )*)*};
}

states! {
    md5::Md5, sha1::Sha1, sha2::Sha224, sha2::Sha256, sha2::Sha384, sha2::Sha512, sha3::Sha3_224, sha3::Sha3_256,
        sha3::Sha3_384, sha3::Sha3_512: Update::update, |state, _| state.finalize().to_vec();
    sha3::Shake128, sha3::Shake256: Update::update, |state, len| state.finalize_boxed(len).into();
    blake2b_simd::State, blake2s_simd::State: Self::update, |state, _| state.finalize().as_bytes().into();
}

#[derive(Object)]
#[class(MD5)]
struct Hash {
    #[untraced]
    state: RefCell<Box<dyn State>>,
    name: &'static str,
    block_size: usize,
}

impl Hash {
    fn start(
        class: Gc<Type>,
        name: &'static str,
        block_size: usize,
        state: impl State + 'static,
        data: [Option<Value>; 2],
    ) -> PyResult<Gc<Hash>> {
        if let [Some(_), Some(_)] = data {
            return Err(type_error!(
                "'data' and 'string' are mutually exclusive and support for 'string' keyword parameter is slated for \
                 removal in a future version."
            ));
        }
        let hash = Gc::new_as(class, Hash { state: RefCell::new(Box::new(state)), name, block_size });
        data.into_iter().flatten().try_for_each(|data| Hash::update(hash, data)).map(|()| hash)
    }
}

#[natives]
impl Hash {
    /// Feeds bytes to the hash.
    fn update(this: Gc<Self>, data: Value) -> PyResult<()> {
        if data.downcast::<Str>().is_some() {
            return Err(type_error!("Strings must be encoded before hashing"));
        }
        let bytes = Buffer::of(data)?.ok_or_else(|| type_error!("object supporting the buffer API required"))?.bytes();
        bytes.chunks(1 << 20).try_for_each(|chunk| {
            this.state.borrow_mut().absorb(chunk);
            hotloop_vm::thread::check_signals()
        })
    }

    /// The hash of all that has been fed so far.
    fn digest(this: Gc<Self>) -> Vec<u8> {
        this.state.borrow().squeeze(0)
    }

    /// The digest in hexadecimal.
    fn hexdigest(this: Gc<Self>) -> PyResult<Gc<Str>> {
        hex::encode(&Self::digest(this), None, 0)
    }

    /// An independent copy.
    fn copy(this: Gc<Self>) -> Gc<Self> {
        Gc::new_as(this.value().class(), Hash { state: this.state.borrow().duplicate().into(), ..*this })
    }

    #[getter]
    fn name(this: Gc<Self>) -> &'static str {
        this.name
    }

    #[getter]
    fn block_size(this: Gc<Self>) -> usize {
        this.block_size
    }

    #[getter]
    fn digest_size(this: Gc<Self>) -> usize {
        Self::digest(this).len()
    }
}

struct Keccak;

#[natives]
impl Keccak {
    #[getter]
    fn _rate_bits(this: Gc<Hash>) -> usize {
        8 * this.block_size
    }

    #[getter]
    fn _capacity_bits(this: Gc<Hash>) -> usize {
        1600 - 8 * this.block_size
    }

    #[getter]
    fn _suffix(this: Gc<Hash>) -> &'static [u8] {
        if this.name.starts_with("shake") { b"\x1f" } else { b"\x06" }
    }
}

struct Extendable;

#[natives]
impl Extendable {
    /// That many bytes of the hash of all that has been fed so far.
    fn digest(this: Gc<Hash>, #[named] length: Value) -> PyResult<Vec<u8>> {
        let len = match length.index_clamped()? {
            ..0 => return Err(value_error!("value must be positive")),
            0x2000_0000.. => return Err(value_error!("length is too large")),
            len => len as usize,
        };
        ensure_room(len, 1).map(|()| this.state.borrow().squeeze(len))
    }

    /// The digest in hexadecimal.
    fn hexdigest(this: Gc<Hash>, #[named] length: Value) -> PyResult<Gc<Str>> {
        hex::encode(&Self::digest(this, length)?, None, 0)
    }
}

const fn hash_type(name: &'static str) -> BuiltinType {
    BuiltinType::new(name).natives(Hash::NATIVES)
}

/// Declares a type with the given further natives, and `$maker::NATIVES`, which is its constructor under `$function`.
macro_rules! algorithms {
    ($($class:ident $path:literal $maker:ident $function:ident $($receiver:ident)?: $name:literal $state:ty, $block:literal $(, $natives:expr)*;)*) => {$(
        static $class: BuiltinType = hash_type($path).setup(|_| extend(&$class, &[$($natives),*]));

        struct $maker;

        #[natives]
        impl $maker {
            /// A new hash, which is fed `data` first.
            fn $function(
                $($receiver: Value,)?
                #[named] data: Option<Value>,
                #[keyword] #[default(true)] _usedforsecurity: bool,
                #[keyword] string: Option<Value>,
            ) -> PyResult<Gc<Hash>> {
                Hash::start($class.get(), $name, $block, <$state>::default(), [data, string])
            }
        }
    )*};
}

fn extend(class: &'static BuiltinType, lists: &[&'static [NativeDef]]) {
    lists.iter().for_each(|natives| class.extend(natives));
}

algorithms! {
    MD5 "_md5.md5" Md5 md5: "md5" md5::Md5, 64;
    SHA1 "_sha1.sha1" Sha1 sha1: "sha1" sha1::Sha1, 64;
    SHA224 "_sha2.SHA224Type" Sha224 sha224: "sha224" sha2::Sha224, 64;
    SHA256 "_sha2.SHA256Type" Sha256 sha256: "sha256" sha2::Sha256, 64;
    SHA384 "_sha2.SHA384Type" Sha384 sha384: "sha384" sha2::Sha384, 128;
    SHA512 "_sha2.SHA512Type" Sha512 sha512: "sha512" sha2::Sha512, 128;
    SHA3_224 "_sha3.sha3_224" Sha3Of224 __new__ _class: "sha3_224" sha3::Sha3_224, 144, Sha3Of224::NATIVES, Keccak::NATIVES;
    SHA3_256 "_sha3.sha3_256" Sha3Of256 __new__ _class: "sha3_256" sha3::Sha3_256, 136, Sha3Of256::NATIVES, Keccak::NATIVES;
    SHA3_384 "_sha3.sha3_384" Sha3Of384 __new__ _class: "sha3_384" sha3::Sha3_384, 104, Sha3Of384::NATIVES, Keccak::NATIVES;
    SHA3_512 "_sha3.sha3_512" Sha3Of512 __new__ _class: "sha3_512" sha3::Sha3_512, 72, Sha3Of512::NATIVES, Keccak::NATIVES;
    SHAKE_128 "_sha3.shake_128" Shake128 __new__ _class: "shake_128" sha3::Shake128, 168, Shake128::NATIVES, Keccak::NATIVES, Extendable::NATIVES;
    SHAKE_256 "_sha3.shake_256" Shake256 __new__ _class: "shake_256" sha3::Shake256, 136, Shake256::NATIVES, Keccak::NATIVES, Extendable::NATIVES;
}

fn bounded(name: &str, value: i32, least: usize, greatest: usize, unit: &str) -> PyResult<usize> {
    let fitting = usize::try_from(value).ok().filter(|value| (least..=greatest).contains(value));
    fitting.ok_or_else(|| value_error!("{name} must be between {least} and {greatest}{unit}"))
}

fn short_bytes<'a>(name: &str, buffer: Option<Buffer>, longest: usize) -> PyResult<&'a [u8]> {
    let bytes = buffer.map_or(&[][..], |buffer| buffer.bytes());
    if bytes.len() <= longest { Ok(bytes) } else { Err(value_error!("maximum {name} length is {longest} bytes")) }
}

fn unsigned(name: &str, value: Option<Value>, bits: u64) -> PyResult<u64> {
    match hotloop_builtins::int::Integer::from_value(value.unwrap_or(Value::small_int(0)))?.0 {
        int if int.negative => Err(value_error!("value must be positive")),
        int if int.bit_length() > bits => Err(error!(OVERFLOW_ERROR, "{name} is too large")),
        int => Ok(hotloop_builtins::int::arithmetic::saturated(int)),
    }
}

macro_rules! blake2 {
    ($($class:ident $path:literal $maker:ident $library:ident, $offset_bits:literal;)*) => {$(
        static $class: BuiltinType = hash_type($path).setup(|class| {
            use $library::{KEYBYTES, OUTBYTES, PERSONALBYTES, SALTBYTES};
            $class.extend($maker::NATIVES);
            let sizes = [("SALT_SIZE", SALTBYTES), ("PERSON_SIZE", PERSONALBYTES), ("MAX_KEY_SIZE", KEYBYTES), ("MAX_DIGEST_SIZE", OUTBYTES)];
            sizes.into_iter().for_each(|(name, size)| class.dict.set_str(name, size));
        });

        struct $maker;

        #[natives]
        impl $maker {
            fn __new__(
                class: Gc<Type>,
                #[named] data: Option<Value>,
                #[keyword] #[default($library::OUTBYTES as i32)] digest_size: i32,
                #[keyword] key: Option<Buffer>,
                #[keyword] salt: Option<Buffer>,
                #[keyword] person: Option<Buffer>,
                #[keyword] #[default(1)] fanout: i32,
                #[keyword] #[default(1)] depth: i32,
                #[keyword] leaf_size: Option<Value>,
                #[keyword] node_offset: Option<Value>,
                #[keyword] #[default(0)] node_depth: i32,
                #[keyword] #[default(0)] inner_size: i32,
                #[keyword] #[default(false)] last_node: bool,
                #[keyword] #[default(true)] _usedforsecurity: bool,
                #[keyword] string: Option<Value>,
            ) -> PyResult<Gc<Hash>> {
                use $library::{BLOCKBYTES, KEYBYTES, OUTBYTES, PERSONALBYTES, Params, SALTBYTES};
                let state = Params::new()
                    .hash_length(bounded("digest_size", digest_size, 1, OUTBYTES, " bytes")?)
                    .salt(short_bytes("salt", salt, SALTBYTES)?)
                    .personal(short_bytes("person", person, PERSONALBYTES)?)
                    .fanout(bounded("fanout", fanout, 0, 255, "")? as u8)
                    .max_depth(bounded("depth", depth, 1, 255, "")? as u8)
                    .max_leaf_length(unsigned("leaf_size", leaf_size, 32)? as u32)
                    .node_offset(unsigned("node_offset", node_offset, $offset_bits)?)
                    .node_depth(bounded("node_depth", node_depth, 0, 255, "")? as u8)
                    .inner_hash_length(bounded("inner_size", inner_size, 0, OUTBYTES, "")?)
                    .key(short_bytes("key", key, KEYBYTES)?)
                    .last_node(last_node)
                    .to_state();
                Hash::start(class, &$path["_blake2.".len()..], BLOCKBYTES, state, [data, string])
            }
        }
    )*};
}

blake2! {
    BLAKE2B "_blake2.blake2b" Blake2b blake2b_simd, 64;
    BLAKE2S "_blake2.blake2s" Blake2s blake2s_simd, 48;
}

fn fill(module: Gc<Module>, functions: &[&'static [NativeDef]], classes: &[&'static BuiltinType]) -> PyResult<()> {
    classes.iter().for_each(|class| module.add_type(class));
    functions.iter().for_each(|natives| module.add_functions(natives));
    // CPython lets other threads run while it hashes this much.
    module.add("_GIL_MINSIZE", 2048);
    Ok(())
}

pub(crate) fn init_md5(module: Gc<Module>) -> PyResult<()> {
    fill(module, &[Md5::NATIVES], &[])
}

pub(crate) fn init_sha1(module: Gc<Module>) -> PyResult<()> {
    fill(module, &[Sha1::NATIVES], &[])
}

pub(crate) fn init_sha2(module: Gc<Module>) -> PyResult<()> {
    fill(
        module,
        &[Sha224::NATIVES, Sha256::NATIVES, Sha384::NATIVES, Sha512::NATIVES],
        &[&SHA224, &SHA256, &SHA384, &SHA512],
    )
}

pub(crate) fn init_sha3(module: Gc<Module>) -> PyResult<()> {
    fill(module, &[], &[&SHA3_224, &SHA3_256, &SHA3_384, &SHA3_512, &SHAKE_128, &SHAKE_256])
}

pub(crate) fn init_blake2(module: Gc<Module>) -> PyResult<()> {
    fill(module, &[], &[&BLAKE2B, &BLAKE2S])
}
