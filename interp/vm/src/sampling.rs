//! What a sampling profiler may ask of a thread that a signal has stopped at any instruction.
//!
//! The chain of frames may be half built at that moment, and making it otherwise would cost every call. So the
//! chain is read as plain words, each from an address that is known to be readable. The words mean something only
//! if they turn out to be among the [`loaded_code`], which is kept alive for the purpose.

use std::mem::offset_of;
use std::ops::Range;

use crate::gc::{self, Root};
use crate::interpreter::{self, Frame, FrameHead, FrameKind};
use crate::thread::THREAD;
use crate::{Code, Gc, List};

static LOADED: Root = Root::new();

/// From now on, code that has run is never freed. Returns what [`links`] needs.
pub fn start() -> Readable {
    LOADED.get_or_init(List::new);
    Readable { heap: gc::extent() }
}

pub(crate) fn note_loaded(code: Gc<Code>) {
    LOADED.get().and_then(|loaded| loaded.downcast::<List>()).into_iter().for_each(|loaded| loaded.push(code));
}

/// All the code that has run since [`start`].
pub fn loaded_code() -> impl Iterator<Item = Gc<Code>> {
    LOADED.get_or_init(List::new).iter().filter_map(|code| code.downcast())
}

/// A link of the chain, as it was read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RawLink {
    Frame {
        code: usize,
        ip: usize,
    },
    /// One whose frames have not been built.
    Activation {
        owner: usize,
        site: u32,
    },
}

/// The memory that frames can lie in.
pub struct Readable {
    heap: Option<hotloop_heap::Extent>,
}

impl Readable {
    /// The word at `address`, if that is in the heap or on a stack of the running thread.
    pub fn word(&self, address: usize) -> Option<usize> {
        let is_inside = |range: &Range<usize>| range.contains(&address);
        let is_in_heap = self.heap.as_ref().is_some_and(|heap| heap.contains(address));
        let is_readable = address.is_multiple_of(8) && (is_in_heap || THREAD.stacks().iter().any(is_inside));
        // SAFETY: those ranges are mapped from end to end, and the word is aligned.
        is_readable.then(|| unsafe { (address as *const usize).read_volatile() })
    }

    /// The running thread's chain from the innermost link on. Only the first thousand are read. A signal handler may call this.
    pub fn links(&self) -> impl Iterator<Item = RawLink> {
        let top = THREAD.top.get().map(|link| link.0.as_ptr() as usize);
        let addresses = std::iter::successors(top, |&link| self.word(link + offset_of!(FrameHead, caller)));
        addresses.take(MAX_LINKS).filter_map(|link| {
            let state = self.word(link + offset_of!(FrameHead, kind))?.to_ne_bytes();
            let byte = |offset: usize| state[offset - offset_of!(FrameHead, kind)];
            if byte(offset_of!(FrameHead, kind)) != FrameKind::Activation as u8 {
                let [code, ip] = [offset_of!(Frame, code), offset_of!(Frame, ip)].map(|at| self.word(link + at));
                return Some(RawLink::Frame { code: code?, ip: ip? });
            }
            let site = u32::from_ne_bytes(std::array::from_fn(|index| byte(offset_of!(FrameHead, site) + index)));
            let owner = self.word(link + size_of::<FrameHead>())?;
            (byte(offset_of!(FrameHead, materialized)) == 0).then_some(RawLink::Activation { owner, site })
        })
    }
}

const MAX_LINKS: usize = 1000;

/// What a thread is doing, going by a function on its native stack.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Landmark {
    /// The dispatch loop, which has the address of its instruction in a register.
    Dispatching,
    Interpreting,
    /// An operation that the JIT leaves to the runtime.
    Helping,
    Collecting,
    Compiling,
}

/// The addresses of the interpreter's and the collector's landmarks. None of these is ever inlined.
pub fn landmarks() -> [(*const (), Landmark); 4] {
    [
        (interpreter::dispatch as _, Landmark::Dispatching),
        (interpreter::resume as _, Landmark::Interpreting),
        (interpreter::execute_fully as _, Landmark::Helping),
        (gc::collect_with as _, Landmark::Collecting),
    ]
}
