//! `_hashlib`: hashes by name, HMAC and key derivation. In CPython these come from OpenSSL.

use hotloop_builtins::buffer::Buffer;
use hotloop_builtins::bytes::hex;
use hotloop_model::import::import_from;
use hotloop_vm::gc::ensure_room;
use hotloop_vm::prelude::*;
use hotloop_vm::thread::without_gil;

use super::{Hash, State};

static UNSUPPORTED: BuiltinType =
    BuiltinType::exception("_hashlib.UnsupportedDigestmodError", &exceptions::VALUE_ERROR);
static HMAC: BuiltinType = BuiltinType::new("_hashlib.HMAC").natives(Hmac::NATIVES);

/// The names of the algorithms, by the module that has their constructors.
const ALGORITHMS: [(&str, &[&str]); 5] = [
    ("_md5", &["md5"]),
    ("_sha1", &["sha1"]),
    ("_sha2", &["sha224", "sha256", "sha384", "sha512"]),
    ("_sha3", &["sha3_224", "sha3_256", "sha3_384", "sha3_512", "shake_128", "shake_256"]),
    ("_blake2", &["blake2b", "blake2s"]),
];

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    let (names, constructors) = (Set::new_as(types::FROZENSET.get()), Dict::new());
    for &name in ALGORITHMS.iter().flat_map(|(_, names)| *names) {
        module.add(&format!("openssl_{name}"), constructor(name.into())?);
        constructors.set(constructor(name.into())?, name.into())?;
        names.add(name.into())?;
    }
    module.add("openssl_md_meth_names", names);
    module.add("_constructors", constructors);
    module.add("compare_digest", import_from("_operator", "_compare_digest")?);
    super::fill(module, &[Functions::NATIVES], &[&UNSUPPORTED, &HMAC])
}

/// The constructor that a name stands for, or that is given.
fn constructor(algorithm: Value) -> PyResult {
    let given = algorithm.downcast::<Str>().map(|name| name.to_lossy().to_ascii_lowercase());
    let found = ALGORITHMS
        .iter()
        .find_map(|(module, names)| Some((module, names.iter().find(|&&name| Some(name) == given.as_deref())?)));
    match found {
        Some((module, name)) => import_from(module, name),
        None if algorithm.is_a(&types::BUILTIN_FUNCTION) => Ok(algorithm),
        None => Err(UNSUPPORTED.raise(format_args!("unsupported hash type {}", algorithm.str()?))),
    }
}

/// A hash under a key: two hashes that have each been fed a block made from it.
#[derive(Object)]
#[class(HMAC)]
struct Hmac {
    inner: Gc<Hash>,
    outer: Gc<Hash>,
}

fn digest_of(start: &dyn State, parts: &[&[u8]]) -> Vec<u8> {
    let mut state = start.duplicate();
    parts.iter().for_each(|part| state.absorb(part));
    state.squeeze(0)
}

impl Hmac {
    fn keyed(algorithm: Value, key: Buffer) -> PyResult<Hmac> {
        let fresh = constructor(algorithm)?.call(&[])?.downcast::<Hash>().filter(|&hash| Hash::digest_size(hash) > 0);
        let fresh = fresh.ok_or_else(|| UNSUPPORTED.raise("Unsupported digestmod"))?;
        let key = key.bytes();
        let mut block =
            if key.len() > fresh.block_size { digest_of(&**fresh.state.borrow(), &[key]) } else { key.to_vec() };
        block.resize(fresh.block_size, 0);
        let [inner, outer] = [0x36, 0x5c].map(|pad| {
            let hash = Hash::copy(fresh);
            hash.state.borrow_mut().absorb(&block.iter().map(|byte| byte ^ pad).collect::<Vec<u8>>());
            hash
        });
        Ok(Hmac { inner, outer })
    }

    /// The digest that feeding `parts` would lead to.
    fn sign(&self, parts: &[&[u8]]) -> Vec<u8> {
        digest_of(&**self.outer.state.borrow(), &[&digest_of(&**self.inner.state.borrow(), parts)])
    }
}

#[natives]
impl Hmac {
    fn update(this: Gc<Self>, #[named] msg: Value) -> PyResult<()> {
        Hash::update(this.inner, msg)
    }

    fn digest(this: Gc<Self>) -> Vec<u8> {
        this.sign(&[])
    }

    fn hexdigest(this: Gc<Self>) -> PyResult<Gc<Str>> {
        hex::encode(&this.sign(&[]), None, 0)
    }

    fn copy(this: Gc<Self>) -> Gc<Self> {
        Gc::new(Hmac { inner: Hash::copy(this.inner), outer: this.outer })
    }

    #[getter]
    fn name(this: Gc<Self>) -> String {
        format!("hmac-{}", this.inner.name)
    }

    #[getter]
    fn block_size(this: Gc<Self>) -> usize {
        this.inner.block_size
    }

    #[getter]
    fn digest_size(this: Gc<Self>) -> usize {
        Hash::digest_size(this.inner)
    }
}

struct Functions;

#[natives]
impl Functions {
    /// A new hash of the named algorithm.
    #[name("new")]
    fn by_name(name: Value, args: Args) -> PyResult {
        constructor(name.downcast::<Str>().ok_or_else(|| type_error!("name must be a string"))?.into())?.call_with(args)
    }

    /// A new keyed hash, which is fed `msg` first.
    fn hmac_new(
        #[named] key: Buffer,
        #[named]
        #[or_none]
        msg: Option<Value>,
        #[named] digestmod: Option<Value>,
    ) -> PyResult<Gc<Hmac>> {
        let hmac = Gc::new(Hmac::keyed(
            digestmod.ok_or_else(|| type_error!("Missing required parameter 'digestmod'."))?,
            key,
        )?);
        msg.map_or(Ok(()), |msg| Hmac::update(hmac, msg)).map(|()| hmac)
    }

    /// The keyed hash of a message.
    fn hmac_digest(#[named] key: Buffer, #[named] msg: Buffer, #[named] digest: Value) -> PyResult<Vec<u8>> {
        Ok(Hmac::keyed(digest, key)?.sign(&[msg.bytes()]))
    }

    /// A key of `dklen` bytes, derived from a password by PBKDF2.
    fn pbkdf2_hmac(
        #[named] hash_name: Gc<Str>,
        #[named] password: Buffer,
        #[named] salt: Buffer,
        #[named] iterations: i32,
        #[named]
        #[or_none]
        dklen: Option<i32>,
    ) -> PyResult<Vec<u8>> {
        let hmac = Hmac::keyed(hash_name.into(), password)?;
        if iterations < 1 {
            return Err(value_error!("iteration value must be greater than 0."));
        }
        let len = dklen.map_or(Hash::digest_size(hmac.inner), |len| len.max(0) as usize);
        if len == 0 {
            return Err(value_error!("key length must be greater than 0."));
        }
        ensure_room(len, 1)?;
        let (mut key, mut number) = (Vec::new(), 0u32);
        while key.len() < len {
            number += 1;
            let (start, mut link) = (key.len(), hmac.sign(&[salt.bytes(), &number.to_be_bytes()]));
            key.extend(&link);
            for _ in 1..iterations {
                link = hmac.sign(&[&link]);
                key[start..].iter_mut().zip(&link).for_each(|(byte, mixed)| *byte ^= mixed);
                poll()?;
            }
        }
        key.truncate(len);
        Ok(key)
    }

    /// A key of `dklen` bytes, derived from a password by scrypt.
    fn scrypt(
        #[named] password: Buffer,
        #[keyword] salt: Buffer,
        #[keyword] n: u64,
        #[keyword] r: u64,
        #[keyword] p: u64,
        #[keyword]
        #[default(0)]
        maxmem: i64,
        #[keyword]
        #[default(64)]
        dklen: i64,
    ) -> PyResult<Vec<u8>> {
        const DEFAULT_MEMORY: i64 = 32 << 20;
        let most = i64::from(i32::MAX);
        if n < 2 || !n.is_power_of_two() {
            return Err(value_error!("n must be a power of 2."));
        }
        if !(0..=most).contains(&maxmem) {
            return Err(value_error!("maxmem must be positive and smaller than {most}"));
        }
        if !(1..=most).contains(&dklen) {
            return Err(value_error!("dklen must be greater than 0 and smaller than {most}"));
        }
        let needed = (u128::from(n) + u128::from(p) + 2).saturating_mul(128 * u128::from(r));
        let fits = needed <= if maxmem == 0 { DEFAULT_MEMORY } else { maxmem } as u128;
        // The length in the parameters is only for the crate's password hashes.
        let parameters = scrypt::Params::new(n.ilog2() as u8, r as u32, p as u32, scrypt::Params::RECOMMENDED_LEN);
        let Some(parameters) = parameters.ok().filter(|_| fits) else {
            return Err(value_error!("Invalid parameter combination for n, r, p, maxmem."));
        };
        ensure_room(needed as usize + dklen as usize, 1)?;
        let (password, salt, mut key) = (password.bytes().to_vec(), salt.bytes().to_vec(), vec![0; dklen as usize]);
        without_gil(|| scrypt::scrypt(&password, &salt, &parameters, &mut key)).map_err(|why| value_error!("{why}"))?;
        Ok(key)
    }
}
