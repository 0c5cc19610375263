//! Finalising dropped objects before the program could tell that they are still there.
//!
//! CPython closes a file, or lets go of a lock, when the last reference goes. Here that takes a collection, so one is
//! made before each operation whose outcome a dead object could change: see [`Occasion`]. Four things keep that cheap:
//!
//! - Objects declare their [`OutsideEffect`]s, and an operation asks only about those that could be in its way.
//! - A minor collection is tried first, since most objects are dropped young.
//! - A place in the program where collections find nothing is tried ever more rarely.
//! - Each kind of operation has an allowance, which collections use up and time refills.

mod allowance;
mod effects;
mod sites;

use std::cell::Cell;
use std::path::Path;
use std::time::{Duration, Instant};

use allowance::Allowance;
pub use effects::{Effect, FileId, OutsideEffect, channel_count, has_effects, has_files_being_written};

use sites::Site;

use super::{Generation, finalizers};
use crate::thread::Shared;
use crate::{Code, Gc, Value};

/// A wait that ends this soon is not held up by anything dead.
const GRACE: Duration = Duration::from_millis(5);

/// Why the dead are finalised. Each has its own allowance, so that a loop of one kind cannot starve the others.
#[derive(Clone, Copy)]
pub enum Occasion {
    /// Opening, moving or running a file that an object has open for writing.
    Open,
    /// Asking about such a file, or reading a database on which another statement is under way.
    Look,
    /// Opening any file while there are finalisers written in Python, which might write to it.
    Guess,
    /// Starting a process, which might use any file.
    Launch,
    /// Printing, while the program has finalisers of its own that might print too.
    Print,
    /// A wait that has lasted.
    Wait,
    /// A wait that was allowed little or no time, and has run out.
    Poll,
    /// An answer such as "busy", "locked" or "address in use".
    Failure,
}

const OCCASIONS: usize = Occasion::Failure as usize + 1;

/// For each occasion, the allowances for minor and for full collections.
static ALLOWANCES: Shared<[[Allowance; 2]; OCCASIONS]> =
    Shared::new([const { [Allowance::FULL, Allowance::FULL] }; OCCASIONS]);
static FLUSH: Shared<Cell<fn()>> = Shared::new(Cell::new(|| ()));
/// How often all that was dead has been finalised.
static ROUNDS: Shared<Cell<u64>> = Shared::new(Cell::new(0));

/// The address of an object that may be dead by now.
static LATEST_ARGUMENT: Shared<Cell<usize>> = Shared::new(Cell::new(0));

/// For an object that stands for a file's name. A call from compiled code may be all that holds it.
pub fn note_argument(object: Value) {
    LATEST_ARGUMENT.set(object.bits() as usize);
}

/// Zero unless compiled code is making a call, since the interpreter's frames hold their arguments.
pub(super) fn latest_argument() -> usize {
    let is_compiled = crate::thread::THREAD.top.get().is_some_and(|link| link.as_frame().is_none());
    if is_compiled { LATEST_ARGUMENT.get() } else { 0 }
}

fn allowance(occasion: Occasion, generation: Generation) -> &'static Allowance {
    &ALLOWANCES[occasion as usize][usize::from(generation == Generation::All)]
}

/// `flush` writes out the buffers of streams, and lets go of the streams that it was keeping for that.
pub fn set_flush(flush: fn()) {
    FLUSH.set(flush);
}

/// Finalises the dead for as long as `is_obstructed`, and as far as the allowance goes. It may run any Python code.
/// Says whether there was a collection.
pub fn finalize_while(occasion: Occasion, mut is_obstructed: impl FnMut() -> bool) -> bool {
    if finalizers::are_running() || !is_obstructed() {
        return false;
    }
    // Passing over these would leave the program hanging, or with an error.
    let is_pressing = matches!(occasion, Occasion::Wait | Occasion::Failure);
    // Passing over this one might have it read half a file.
    let is_affordable = matches!(occasion, Occasion::Open) && allowance(occasion, Generation::All).is_mostly_unspent();
    let site = Site::current(occasion);
    if !is_pressing && !site.visit() && !is_affordable {
        return false;
    }
    finalize_at(site, occasion, is_obstructed)
}

fn finalize_at(site: Site, occasion: Occasion, mut is_obstructed: impl FnMut() -> bool) -> bool {
    let mut has_collected = false;
    for generation in [Generation::Young, Generation::All] {
        let (allowance, cost) = (allowance(occasion, generation), allowance::cost_of(generation));
        // Where a dead object is the likely cause, even a large heap is worth one collection.
        let is_likely = matches!(occasion, Occasion::Open | Occasion::Failure) || generation == Generation::Young;
        if !allowance.covers(if is_likely { 0 } else { cost }) {
            continue;
        }
        let ended_before = effects::ended_count();
        if matches!(occasion, Occasion::Open | Occasion::Look | Occasion::Guess | Occasion::Launch) {
            super::stale::build_frames();
        }
        FLUSH.get()();
        super::collect_dropped(generation);
        has_collected = true;
        ROUNDS.update(|rounds| rounds + u64::from(generation == Generation::All));
        let is_cleared = !is_obstructed();
        // Dead objects with finalisers are common, and being rid of them says nothing of whether they mattered.
        let is_guess = matches!(occasion, Occasion::Guess | Occasion::Launch | Occasion::Print);
        let was_fruitful = (is_cleared && !is_guess) || effects::ended_count() != ended_before;
        // A program that would have read half a file without it gets its collection, however often it needs one.
        if !(is_cleared && matches!(occasion, Occasion::Open)) {
            allowance.charge(generation, cost, was_fruitful);
        }
        if was_fruitful {
            site.note_success();
        }
        if is_cleared {
            break;
        }
    }
    has_collected
}

/// Makes an attempt, and makes it again if it was obstructed and the dead have been finalised since.
pub fn retry_if<T>(mut attempt: impl FnMut() -> T, is_obstructed: impl Fn(&T) -> bool) -> T {
    let first = attempt();
    again_while(Occasion::Failure, first, attempt, is_obstructed)
}

/// The outcome of the last attempt. One is made after each collection.
fn again_while<T>(
    occasion: Occasion,
    mut outcome: T,
    mut attempt: impl FnMut() -> T,
    is_obstructed: impl Fn(&T) -> bool,
) -> T {
    let mut is_first_question = true;
    finalize_while(occasion, || {
        if !std::mem::take(&mut is_first_question) {
            outcome = attempt();
        }
        is_obstructed(&outcome)
    });
    outcome
}

/// Closes the dropped objects that have this file open for writing. Says whether the file may have changed.
pub fn release_file(occasion: Occasion, file: FileId) -> bool {
    finalize_while(occasion, || effects::is_being_written(file))
}

/// To be called before a file is opened, moved or run by its name.
pub fn before_using(path: &Path) {
    FLUSH.get()();
    run_python_finalizers(path);
    if has_files_being_written()
        && let Ok(status) = path.metadata()
    {
        release_file(Occasion::Open, FileId::from(&status));
    }
}

/// Gives finalisers that are written in Python their turn, before a file is read that they might write.
pub fn run_python_finalizers(path: &Path) {
    let is_module = || path.extension().is_some_and(|extension| extension == "py" || extension == "pyc");
    finalize_while(Occasion::Guess, || finalizers::has_python_methods() && !is_module());
}

/// To be called before the program prints, so that what its finalisers print comes in the right place.
#[inline]
pub fn before_printing(is_the_programs: impl Fn(Gc<Code>) -> bool) {
    if !(finalizers::has_python_methods() || finalizers::has_generators()) || finalizers::are_running() {
        return;
    }
    let Some(site) = Site::visit_unless_quiet(Occasion::Print) else { return };
    let might_print = || finalizers::would_run(&is_the_programs);
    // Being rid of them all earns another look on the next turn of a loop.
    if might_print() && finalize_at(site, Occasion::Print, might_print) && !might_print() {
        site.note_success();
    }
}

/// To be called before another process is started.
pub fn before_launch() {
    FLUSH.get()();
    finalize_while(Occasion::Launch, could_matter);
}

/// Whether any object exists whose finalisation could be noticed.
pub fn could_matter() -> bool {
    has_effects() || finalizers::has_python_methods() || finalizers::has_generators()
}

/// Waits for something that a dead object might be holding up, and says whether it came in time.
///
/// `wait` waits at most as long as it is told, and says whether the thing has come. If that takes more than a moment
/// the dead are finalised once, as soon as the allowance covers it, so they can never cause a deadlock.
pub fn wait<E>(
    timeout: Option<Duration>,
    mut wait: impl FnMut(Option<Duration>) -> Result<bool, E>,
) -> Result<bool, E> {
    if !could_matter() {
        return wait(timeout);
    }
    let has_not_come = |outcome: &Result<bool, E>| matches!(outcome, Ok(false));
    if timeout.is_some_and(|timeout| timeout <= GRACE) {
        let first = wait(timeout);
        return again_while(Occasion::Poll, first, || wait(Some(Duration::ZERO)), has_not_come);
    }
    let deadline = timeout.and_then(|timeout| Instant::now().checked_add(timeout));
    let left = || deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
    let rounds = ROUNDS.get();
    let mut pause = GRACE;
    while ROUNDS.get() == rounds {
        if wait(Some(left().map_or(pause, |left| left.min(pause))))? {
            return Ok(true);
        }
        // Another thread may have seen to it meanwhile.
        if ROUNDS.get() != rounds {
            break;
        }
        if again_while(Occasion::Wait, Ok(false), || wait(Some(Duration::ZERO)), has_not_come)? {
            return Ok(true);
        }
        if left() == Some(Duration::ZERO) {
            return Ok(false);
        }

        let cost = allowance::cost_of(Generation::All);
        pause = allowance(Occasion::Wait, Generation::All).time_until_it_covers(cost).max(2 * pause);
    }
    wait(left())
}
