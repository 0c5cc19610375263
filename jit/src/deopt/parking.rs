//! Where compiled code keeps the locals that it will not read again.
//!
//! A debugger, a traceback or `locals()` can still see such a local, and its object must live on. Carrying it along
//! would take a register, make it be stored again around each call, and force it into one representation where traces
//! meet. So it is *parked*: written once into the activation, as it is.
//!
//! ```text
//! x = 2.5 * y, unboxed        word 0: marker 3      recipe 3: the float in word 1
//!                             word 1: 2.5 * y
//! ```
//!
//! A local's own word holds either its value word or the marker of a [`Recipe`]. Nothing is boxed or allocated unless
//! a frame is built.

use std::cell::RefCell;

use hotloop_vm::{Gc, Object, Value};
use rustc_hash::FxHashMap;

use super::rebuild::Objects;
use super::{Sym, Virtual};
use crate::helpers::{Words, helpers};
use crate::ir::Effect;

/// How to make a value from words of the parking, which its symbols name by their positions.
#[derive(PartialEq)]
pub struct Recipe {
    pub value: Sym,
    pub virtuals: Vec<Virtual>,
}

/// The plan of a region's parking. It only grows, so all the code that was ever made for the region agrees on it.
#[derive(Default, Object)]
pub struct Parking {
    #[untraced]
    words: RefCell<FxHashMap<[usize; 3], u32>>,
    #[untraced]
    recipes: RefCell<Vec<Recipe>>,
}

impl Parking {
    pub fn size(&self) -> usize {
        self.words.borrow().len()
    }

    fn word(&self, key: [usize; 3]) -> u32 {
        let next = self.size() as u32;
        *self.words.borrow_mut().entry(key).or_insert(next)
    }

    /// The word of a local. Several frames of one code may be in a state at once, so each `copy` has its own.
    pub fn word_for_local(&self, code: usize, local: usize, copy: usize) -> u32 {
        self.word([code, local, copy])
    }

    /// The word for the `index`th ingredient of the recipes of the local that has `own` word.
    pub fn word_for_ingredient(&self, own: u32, index: usize) -> u32 {
        self.word([0, own as usize, index])
    }

    pub fn marker_for(&self, recipe: Recipe) -> Value {
        let mut recipes = self.recipes.borrow_mut();
        let number = recipes.iter().position(|known| *known == recipe).unwrap_or(recipes.len());
        if number == recipes.len() {
            recipes.push(recipe);
        }
        Value::marker(number as u32)
    }

    /// # Safety
    /// `words` is the parking of an activation of this region, and a local has been parked at `own`.
    pub(super) unsafe fn take_out(&self, words: *const u64, own: u32) -> Value {
        // SAFETY: the caller's promise. The activation has kept the value alive.
        let value = unsafe { Value::from_bits(words.add(own as usize).read()) };
        let Some(number) = value.as_marker() else { return value };
        let recipe = &self.recipes.borrow()[number as usize];
        // SAFETY: the recipe's ingredients were parked together with its marker.
        unsafe { Objects::build(&recipe.virtuals, words, None).value(recipe.value) }
    }
}

helpers! {
    UNPARK: Effect::Allocates => fn unpark(parking: Gc<Parking>, words: Words, own: u64) -> Value {
        // SAFETY: the builder passes the region's own parking, and a word that its state says is in use.
        unsafe { parking.take_out(words.start(), own as u32) }
    }
}
