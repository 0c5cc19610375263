//! The signal handler, which notes what the running thread is doing.
//!
//! It unwinds the native stack as far as the nearest *landmark*, a function that tells the activity, or as far as
//! compiled code, which has no unwinding tables. So the runtime keeps no state for the profiler's sake, and pays
//! nothing for it. The handler allocates nothing, and interprets nothing that it reads.

use std::cell::UnsafeCell;
use std::ffi::{c_int, c_void};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use hotloop_vm::sampling::{self, Landmark, RawLink, Readable};

/// Few programs use it, and one that restores its default is not killed by the next.
pub const SIGNAL: c_int = libc::SIGURG;

const MAX_NATIVE_FRAMES: usize = 64;
const MAX_LINKS: usize = 128;

/// The numbers that DWARF gives the frame pointer, and then the other registers that survive a call.
#[cfg(target_arch = "x86_64")]
const PRESERVED_REGISTERS: [c_int; 6] = [6, 3, 12, 13, 14, 15];
#[cfg(target_arch = "aarch64")]
const PRESERVED_REGISTERS: [c_int; 11] = [29, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28];

/// What unwinding the native stack has shown.
#[derive(Clone, Copy, Default)]
pub struct NativeStack {
    /// The innermost landmark.
    pub landmark: Option<Landmark>,
    /// How many native frames lie between the interrupted instruction and where unwinding stopped.
    pub depth: usize,
    /// If it stopped for want of tables: an address in that code, and one in its caller.
    pub unknown_code: Option<[usize; 2]>,
    /// If it stopped at the dispatch loop, that function's preserved registers.
    pub registers: [usize; PRESERVED_REGISTERS.len()],
}

pub struct RawSample {
    pub native: NativeStack,
    /// The innermost first, with direct recursion folded into one link.
    pub links: Box<[RawLink]>,
}

/// Passes one sample from the handler to the sampler's thread.
struct Mailbox {
    is_full: AtomicBool,
    content: UnsafeCell<(NativeStack, usize, [RawLink; MAX_LINKS])>,
}

// SAFETY: the GIL's holder writes the content only while `is_full` is clear, and the sampler reads it only while set.
unsafe impl Sync for Mailbox {}

struct Setup {
    readable: Readable,
    landmarks: Vec<(usize, Landmark)>,
    mailbox: Mailbox,
}

static SETUP: OnceLock<Setup> = OnceLock::new();

/// The caller has the GIL.
pub fn install() -> std::io::Result<()> {
    SETUP.get_or_init(|| {
        let landmarks = sampling::landmarks().into_iter().chain(hotloop_jit::landmarks());
        let content = UnsafeCell::new((NativeStack::default(), 0, [RawLink::Frame { code: 0, ip: 0 }; MAX_LINKS]));
        Setup {
            readable: sampling::start(),
            landmarks: landmarks.map(|(function, landmark)| (function as usize, landmark)).collect(),
            mailbox: Mailbox { is_full: AtomicBool::new(false), content },
        }
    });
    // The unwinder's first use may take locks, so that must not be in the handler.
    SETUP.get().map(unwind);
    // SAFETY: the action is complete, and its handler does only what a handler may.
    let status = unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        (action.sa_sigaction, action.sa_flags) = (handle as *const () as usize, libc::SA_RESTART);
        libc::sigfillset(&mut action.sa_mask);
        libc::sigaction(SIGNAL, &action, std::ptr::null_mut())
    };
    if status == 0 { Ok(()) } else { Err(std::io::Error::last_os_error()) }
}

/// The sample that the latest signal has left, if it has been handled.
pub fn take() -> Option<RawSample> {
    let mailbox = SETUP.get().map(|setup| &setup.mailbox).filter(|it| it.is_full.load(Ordering::Acquire))?;
    // SAFETY: see `Mailbox`.
    let (native, count, links) = unsafe { &*mailbox.content.get() };
    let sample = RawSample { native: *native, links: links[..*count].into() };
    mailbox.is_full.store(false, Ordering::Release);
    Some(sample)
}

extern "C" fn handle(_signal: c_int) {
    // SAFETY: the call has no preconditions, and leaves `errno` alone.
    let has_lock = hotloop_vm::thread::lock_holder() == Some(unsafe { libc::gettid() });
    let Some(setup) = SETUP.get().filter(|it| has_lock && !it.mailbox.is_full.load(Ordering::Acquire)) else { return };
    // SAFETY: see `Mailbox`.
    let (native, count, links) = unsafe { &mut *setup.mailbox.content.get() };
    (*native, *count) = (unwind(setup), 0);
    for link in setup.readable.links() {
        if *count < MAX_LINKS && links[..*count].last() != Some(&link) {
            links[*count] = link;
            *count += 1;
        }
    }
    setup.mailbox.is_full.store(true, Ordering::Release);
}

#[repr(C)]
struct Context([u8; 0]);

const GO_ON: c_int = 0;
const STOP: c_int = 4;
const END_OF_STACK: c_int = 5;

unsafe extern "C" {
    fn _Unwind_Backtrace(visit: extern "C" fn(*mut Context, *mut c_void) -> c_int, state: *mut c_void) -> c_int;
    fn _Unwind_GetIPInfo(context: *mut Context, is_interrupted: *mut c_int) -> usize;
    fn _Unwind_GetRegionStart(context: *mut Context) -> usize;
    fn _Unwind_GetGR(context: *mut Context, register: c_int) -> usize;
}

struct Unwinding<'a> {
    setup: &'a Setup,
    /// How many frames have been visited from the interrupted one on.
    visited: usize,
    found: NativeStack,
    latest: [usize; 2],
}

fn unwind(setup: &Setup) -> NativeStack {
    let mut unwinding = Unwinding { setup, visited: 0, found: NativeStack::default(), latest: [0; 2] };
    // SAFETY: `visit` takes the state for what it is.
    let outcome = unsafe { _Unwind_Backtrace(visit, std::ptr::from_mut(&mut unwinding).cast()) };
    NativeStack { unknown_code: (outcome == END_OF_STACK).then_some(unwinding.latest), ..unwinding.found }
}

extern "C" fn visit(context: *mut Context, state: *mut c_void) -> c_int {
    let mut is_interrupted = 0;
    // SAFETY: the unwinder passes a live context, and the state that `unwind` gave it.
    let (unwinding, address) =
        unsafe { (&mut *state.cast::<Unwinding<'_>>(), _Unwind_GetIPInfo(context, &mut is_interrupted)) };
    if unwinding.visited == 0 && is_interrupted == 0 {
        return GO_ON;
    }
    // SAFETY: the context is live, and from the interrupted frame on the unwinder knows where these registers are.
    let (function, registers) =
        unsafe { (_Unwind_GetRegionStart(context), PRESERVED_REGISTERS.map(|it| _Unwind_GetGR(context, it))) };
    // A return address lies just past its call. Generated code keeps its own beside its frame pointer.
    let return_address = unwinding.setup.readable.word(registers[0].wrapping_add(8)).unwrap_or(0);
    unwinding.latest = [address.wrapping_sub(usize::from(is_interrupted == 0)), return_address.wrapping_sub(1)];
    unwinding.found.depth = unwinding.visited;
    unwinding.visited += 1;

    let landmark = unwinding.setup.landmarks.iter().find(|(start, _)| *start == function).map(|found| found.1);
    unwinding.found.landmark = unwinding.found.landmark.or(landmark);
    if landmark == Some(Landmark::Dispatching) {
        unwinding.found.registers = registers;
    }
    // A collection may be for compiled code, whose place is still to be found.
    let is_settled = landmark.is_some_and(|landmark| landmark != Landmark::Collecting);
    if is_settled || unwinding.visited == MAX_NATIVE_FRAMES { STOP } else { GO_ON }
}
