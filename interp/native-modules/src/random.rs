//! `_random`.

use std::cell::RefCell;
use std::hash::{BuildHasher, RandomState};

use hotloop_builtins::iterators::reject_keywords;
use hotloop_mersenne::{STATE_WORDS, Twister};
use hotloop_vm::gc::ensure_room;
use hotloop_vm::prelude::*;

pub static RANDOM: BuiltinType =
    BuiltinType::new("_random.Random").doc("The Mersenne Twister.").subclassable().natives(Random::NATIVES);

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    module.add_type(&RANDOM);
    Ok(())
}

#[derive(Object)]
#[class(RANDOM)]
pub struct Random {
    #[untraced]
    pub twister: RefCell<Twister>,
}

/// The generator for a seed. Without one, it starts from the system's entropy.
fn seeded(seed: Option<Value>) -> PyResult<Twister> {
    let limbs = match seed.map(|seed| (seed, seed.as_int())) {
        Some((_, Some(int))) => int.limbs().to_vec(),
        Some((seed, None)) => vec![seed.hash()? as u64],
        None => (0..4)
            .map(|lane| RandomState::new().hash_one((lane, std::process::id(), std::time::SystemTime::now())))
            .collect(),
    };
    let mut key: Vec<u32> = limbs.iter().flat_map(|&limb| [limb as u32, (limb >> 32) as u32]).collect();
    key.pop_if(|top| *top == 0);
    Ok(Twister::from_key(&key))
}

#[natives]
impl Random {
    fn __new__(class: Gc<Type>, _args: Args) -> Gc<Self> {
        Gc::new_as(class, Random { twister: Twister { state: [0; STATE_WORDS], position: 0 }.into() })
    }

    fn __init__(this: Gc<Self>, #[or_none] seed: Option<Value>, keywords: Keywords) -> PyResult<()> {
        reject_keywords(this.value().class(), &RANDOM, keywords).and_then(|()| Self::seed(this, seed))
    }

    /// Starts again from an integer, from the hash of another object, or from the system's entropy.
    fn seed(this: Gc<Self>, #[or_none] n: Option<Value>) -> PyResult<()> {
        seeded(n).map(|twister| *this.twister.borrow_mut() = twister)
    }

    /// A float in [0, 1).
    #[direct(writes)]
    fn random(this: Gc<Self>) -> f64 {
        this.twister.borrow_mut().next_f64()
    }

    /// An integer of k random bits.
    #[direct(writes)]
    fn getrandbits(this: Gc<Self>, k: Value) -> PyResult {
        let count = match k.as_small_int() {
            Some(count @ 0..=64) => return Ok(this.twister.borrow_mut().bits(count as u32).into()),
            _ if k.index_clamped()? < 0 => return Err(value_error!("Cannot convert negative int")),
            _ => usize::from_value(k)?,
        };
        ensure_room(count.div_ceil(64), 8)?;
        let twister = &mut *this.twister.borrow_mut();
        Ok(Int::build(false, count.div_ceil(64), |limbs| {
            limbs
                .iter_mut()
                .enumerate()
                .for_each(|(index, limb)| *limb = twister.bits((count - 64 * index).min(64) as u32));
        }))
    }

    /// The state, as a tuple of integers.
    fn getstate(this: Gc<Self>) -> Gc<Tuple> {
        let twister = this.twister.borrow();
        twister.state.iter().map(|&word| word.into()).chain([twister.position.into()]).collect()
    }

    /// Restores what getstate() returned.
    fn setstate(this: Gc<Self>, state: Value) -> PyResult<()> {
        let items = state.downcast::<Tuple>().ok_or_else(|| type_error!("state vector must be a tuple"))?.items();
        let Some((&position, words)) = items.split_last().filter(|(_, words)| words.len() == STATE_WORDS) else {
            return Err(value_error!("state vector is the wrong size"));
        };
        let mut state = [0; STATE_WORDS];
        state
            .iter_mut()
            .zip(words)
            .try_for_each(|(slot, &word)| u64::from_value(word).map(|word| *slot = word as u32))?;
        let position = usize::try_from(i64::from_value(position)?).ok().filter(|&position| position <= STATE_WORDS);
        *this.twister.borrow_mut() =
            Twister { state, position: position.ok_or_else(|| value_error!("invalid state"))? };
        Ok(())
    }
}
