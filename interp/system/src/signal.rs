//! The module `_signal`. A signal only leaves a mark; the main thread runs its handler at the next safepoint.

use std::sync::atomic::{AtomicI32, AtomicU64, Ordering};

use hotloop_vm::gc::Root;
use hotloop_vm::interpreter::FrameRef;
use hotloop_vm::prelude::*;
use hotloop_vm::thread::{Request, request, set_signal_handler, without_gil};

use crate::call::{Explain, Zeroed, blocking_c, c_bytes, check, constants};
use crate::descriptor::{self, borrowed};
use crate::thread::is_main_thread;
use crate::time::{duration, seconds_of};

const SIGNAL_COUNT: i32 = 65;
const DEFAULT: Value = Value::small_int(libc::SIG_DFL as i32);
const IGNORE: Value = Value::small_int(libc::SIG_IGN as i32);

/// One bit for each signal that has arrived, from signal 1 up.
static ARRIVED: AtomicU64 = AtomicU64::new(0);
static WAKEUP_DESCRIPTOR: AtomicI32 = AtomicI32::new(-1);
/// The handlers that Python code has set, by number.
static HANDLERS: Root = Root::new();
static INTERRUPT_HANDLER: Root = Root::new();

fn handlers() -> Gc<Dict> {
    HANDLERS.get_or_init(Dict::new)
}

fn interrupt_handler() -> Value {
    INTERRUPT_HANDLER.get_or_init(|| NativeFunction::new(&Interruption::NATIVES[0], Value::NONE)).into()
}

extern "C" fn on_signal(number: i32) {
    ARRIVED.fetch_or(1 << (number - 1), Ordering::SeqCst);
    request(Request::SIGNAL);
    let descriptor = WAKEUP_DESCRIPTOR.load(Ordering::Relaxed);
    if descriptor >= 0 {
        let saved = crate::call::errno();
        _ = rustix::io::write(borrowed(descriptor), &[number as u8]);
        // SAFETY: `errno` is always valid for its own thread.
        unsafe { libc::__errno_location().write(saved) };
    }
}

fn run_handlers() -> PyResult<()> {
    if !is_main_thread() {
        without_gil(|| request(Request::SIGNAL));
        return Ok(());
    }
    while let bit @ ..64 = ARRIVED.load(Ordering::SeqCst).trailing_zeros() {
        if ARRIVED.fetch_and(!(1 << bit), Ordering::SeqCst) != 1 << bit {
            request(Request::SIGNAL);
        }
        if let Some(handler) = handlers().get((bit + 1).into())?.filter(|handler| handler.is_callable()) {
            handler.call(&[(bit + 1).into(), FrameRef::current().map(FrameRef::object).into()])?;
        }
    }
    Ok(())
}

/// Runs the handlers of signals that came since the last safepoint. Those would not interrupt a wait that starts now.
pub(crate) fn handle_arrivals() -> PyResult<()> {
    if ARRIVED.load(Ordering::SeqCst) != 0 && is_main_thread() { run_handlers() } else { Ok(()) }
}

fn current_action(number: i32) -> PyResult<libc::sigaction> {
    let mut action = libc::sigaction::zeroed();
    // SAFETY: it writes only to the local that it is given.
    check(unsafe { libc::sigaction(number, std::ptr::null(), &mut action) }).done().map(|()| action)
}

fn set_handler(number: i32, handler: Value) -> PyResult<()> {
    let mut action = libc::sigaction::zeroed();
    action.sa_sigaction = match handler {
        DEFAULT => libc::SIG_DFL,
        IGNORE => libc::SIG_IGN,
        _ => on_signal as extern "C" fn(i32) as usize,
    };
    action.sa_flags = libc::SA_ONSTACK;
    // SAFETY: `on_signal` does only what a signal handler may.
    check(unsafe { libc::sigaction(number, &action, std::ptr::null_mut()) }).done()?;
    handlers().set(number.into(), handler)
}

pub(crate) fn install() {
    set_signal_handler(run_handlers);
}

/// Sets the actions that a Python program starts with.
pub(crate) fn take_over() {
    if current_action(libc::SIGINT).is_ok_and(|action| action.sa_sigaction == libc::SIG_DFL) {
        _ = set_handler(libc::SIGINT, interrupt_handler());
    }
    // A failed write is to raise an error, not to kill the process.
    [libc::SIGPIPE, libc::SIGXFSZ].into_iter().for_each(|number| _ = set_handler(number, IGNORE));
}

pub(crate) fn forget_arrivals() {
    ARRIVED.store(0, Ordering::SeqCst);
}

pub(crate) fn die_of_interrupt() -> ! {
    _ = set_handler(libc::SIGINT, DEFAULT);
    // SAFETY: it takes only numbers.
    unsafe { libc::raise(libc::SIGINT) };
    // SAFETY: it has no preconditions.
    unsafe { libc::_exit(128 + libc::SIGINT) }
}

fn checked(number: i32) -> PyResult<i32> {
    if (1..SIGNAL_COUNT).contains(&number) { Ok(number) } else { Err(value_error!("signal number out of range")) }
}

pub(crate) fn simulate(number: i32) -> PyResult<()> {
    if handlers().get(checked(number)?.into())?.is_some_and(Value::is_callable) {
        on_signal(number);
    }
    Ok(())
}

fn require_main_thread(function: &str) -> PyResult<()> {
    if is_main_thread() {
        Ok(())
    } else {
        Err(value_error!("{function} only works in main thread of the main interpreter"))
    }
}

/// The set of the signals in an iterable.
pub(crate) fn to_mask(signals: Value) -> PyResult<libc::sigset_t> {
    let mut mask = libc::sigset_t::zeroed();
    for number in signals.iterate()? {
        let number = checked(number?.index_clamped()?.clamp(0, SIGNAL_COUNT as isize) as i32)?;
        // SAFETY: it writes only to the local that it is given.
        unsafe { libc::sigaddset(&mut mask, number) };
    }
    Ok(mask)
}

fn from_mask(mask: &libc::sigset_t) -> PyResult<Gc<Set>> {
    let signals = Set::new();
    (1..SIGNAL_COUNT)
        // SAFETY: it reads only the structure that it is given.
        .filter(|&number| unsafe { libc::sigismember(mask, number) } == 1)
        .try_for_each(|number| signals.add(number.into()).map(drop))?;
    Ok(signals)
}

fn timer_values(timer: &libc::itimerval) -> (f64, f64) {
    (seconds_of(timer.it_value), seconds_of(timer.it_interval))
}

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    module.add_functions(Functions::NATIVES);
    module.add("default_int_handler", interrupt_handler());
    module.add("ItimerError", &exceptions::OS_ERROR);
    let numbers = [
        ("NSIG", SIGNAL_COUNT),
        ("SIGRTMIN", libc::SIGRTMIN()),
        ("SIGRTMAX", libc::SIGRTMAX()),
        ("SIGCLD", libc::SIGCHLD),
    ];
    constants!(module,
        SIG_DFL SIG_IGN SIG_BLOCK SIG_UNBLOCK SIG_SETMASK ITIMER_REAL ITIMER_VIRTUAL ITIMER_PROF SIGHUP SIGINT SIGQUIT SIGILL
        SIGTRAP SIGABRT SIGIOT SIGBUS SIGFPE SIGKILL SIGUSR1 SIGSEGV SIGUSR2 SIGPIPE SIGALRM SIGTERM SIGSTKFLT SIGCHLD SIGCONT
        SIGSTOP SIGTSTP SIGTTIN SIGTTOU SIGURG SIGXCPU SIGXFSZ SIGVTALRM SIGPROF SIGWINCH SIGIO SIGPOLL SIGPWR SIGSYS
    );
    numbers.into_iter().for_each(|(name, number)| module.add(name, number));
    Ok(())
}

struct Interruption;

#[natives]
impl Interruption {
    /// The default handler for SIGINT installed by Python. It raises KeyboardInterrupt.
    fn default_int_handler(_signalnum: i32, _frame: Value) -> PyResult {
        Err(exceptions::KEYBOARD_INTERRUPT.raise_with(&[]))
    }
}

struct Functions;

#[natives]
impl Functions {
    /// Set the action for the given signal, and return the previous one.
    fn signal(signalnum: i32, handler: Value) -> PyResult {
        require_main_thread("signal")?;
        let previous = Self::getsignal(signalnum)?;
        if handler != DEFAULT && handler != IGNORE && !handler.is_callable() {
            return Err(type_error!("signal handler must be signal.SIG_IGN, signal.SIG_DFL, or a callable object"));
        }
        poll().and_then(|()| set_handler(signalnum, handler)).map(|()| previous)
    }

    /// Return the current action for the given signal.
    fn getsignal(signalnum: i32) -> PyResult {
        let inherited = || {
            current_action(signalnum)
                .ok()
                .map(|action| if action.sa_sigaction == libc::SIG_IGN { IGNORE } else { DEFAULT })
        };
        Ok(handlers().get(checked(signalnum)?.into())?.or_else(inherited).into())
    }

    /// Return the system description of the given signal.
    fn strsignal(signalnum: i32) -> PyResult<Option<String>> {
        let number = checked(signalnum)?;
        // SAFETY: the text is copied before another call could replace it.
        let text = String::from_utf8_lossy(unsafe { c_bytes(libc::strsignal(number)) }).into_owned();
        Ok((!text.starts_with("Unknown signal")).then_some(text))
    }

    /// Send a signal to the executing process.
    fn raise_signal(signalnum: i32) -> PyResult<()> {
        // SAFETY: it takes only numbers.
        check(unsafe { libc::raise(signalnum) }).done().and_then(|()| poll())
    }

    fn pthread_kill(thread_id: u64, signalnum: i32) -> PyResult<()> {
        if !crate::thread::is_running(thread_id) {
            return Err(hotloop_model::os_error(libc::ESRCH));
        }
        // SAFETY: the thread is running, and cannot end without the GIL.
        match unsafe { libc::pthread_kill(thread_id, signalnum) } {
            0 => poll(),
            errno => Err(hotloop_model::os_error(errno)),
        }
    }

    /// Arrange for SIGALRM to arrive after the given number of seconds.
    fn alarm(seconds: u32) -> u32 {
        // SAFETY: it takes only numbers.
        unsafe { libc::alarm(seconds) }
    }

    /// Wait until a signal arrives.
    fn pause() -> PyResult<()> {
        // SAFETY: it has no preconditions.
        without_gil(|| unsafe { libc::pause() });
        poll()
    }

    fn setitimer(which: i32, seconds: f64, #[default(0.0)] interval: f64) -> PyResult<(f64, f64)> {
        let timeval = |seconds: f64| {
            let micros = duration(seconds.abs())?.as_nanos().div_ceil(1000) as i64 * seconds.signum() as i64;
            PyResult::Ok(libc::timeval { tv_sec: micros / 1_000_000, tv_usec: micros % 1_000_000 })
        };
        let (new, mut old) = (
            libc::itimerval { it_value: timeval(seconds)?, it_interval: timeval(interval)? },
            libc::itimerval::zeroed(),
        );
        // SAFETY: both timers are locals.
        check(unsafe { libc::syscall(libc::SYS_setitimer, which, &raw const new, &raw mut old) })
            .done()
            .map(|()| timer_values(&old))
    }

    fn getitimer(which: i32) -> PyResult<(f64, f64)> {
        let mut timer = libc::itimerval::zeroed();
        // SAFETY: it writes only to the local that it is given.
        check(unsafe { libc::syscall(libc::SYS_getitimer, which, &raw mut timer) })
            .done()
            .map(|()| timer_values(&timer))
    }

    /// Sets the descriptor to which each signal's number is written, and returns the previous one.
    fn set_wakeup_fd(
        fd: i32,
        #[keyword]
        #[default(true)]
        _warn_on_full_buffer: bool,
    ) -> PyResult<i32> {
        require_main_thread("set_wakeup_fd")?;
        if fd != -1 && descriptor::status_flags(fd)? & libc::O_NONBLOCK == 0 {
            return Err(value_error!("the fd {fd} must be in non-blocking mode"));
        }
        Ok(WAKEUP_DESCRIPTOR.swap(fd, Ordering::SeqCst))
    }

    /// Choose whether a signal interrupts system calls, or has them restarted.
    fn siginterrupt(signalnum: i32, flag: bool) -> PyResult<()> {
        let mut action = current_action(checked(signalnum)?)?;
        action.sa_flags = if flag { action.sa_flags & !libc::SA_RESTART } else { action.sa_flags | libc::SA_RESTART };
        // SAFETY: the handler is the one that is installed already.
        check(unsafe { libc::sigaction(signalnum, &action, std::ptr::null_mut()) }).done()
    }

    fn pthread_sigmask(how: i32, mask: Value) -> PyResult<Gc<Set>> {
        let (mask, mut previous) = (to_mask(mask)?, libc::sigset_t::zeroed());
        // SAFETY: both sets are locals.
        check(unsafe { libc::sigprocmask(how, &mask, &mut previous) })?;
        poll().and_then(|()| from_mask(&previous))
    }

    fn sigpending() -> PyResult<Gc<Set>> {
        let mut mask = libc::sigset_t::zeroed();
        // SAFETY: it writes only to the local that it is given.
        check(unsafe { libc::sigpending(&mut mask) })?;
        from_mask(&mask)
    }

    fn sigwait(sigset: Value) -> PyResult<i32> {
        let mask = to_mask(sigset)?;
        // SAFETY: the set is a local, and the details may be null.
        Ok(unsafe { blocking_c(|| libc::sigwaitinfo(&mask, std::ptr::null_mut())) }?)
    }

    fn valid_signals() -> PyResult<Gc<Set>> {
        let mut mask = libc::sigset_t::zeroed();
        // SAFETY: it writes only to the local that it is given.
        unsafe { libc::sigfillset(&mut mask) };
        from_mask(&mask)
    }
}
