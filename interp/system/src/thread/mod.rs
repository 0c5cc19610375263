//! The module `_thread`.

mod local;
mod locks;

use std::cell::Cell;
use std::sync::mpsc;

use hotloop_model::StructSequence;
use hotloop_model::import::{import_from, sys};
use hotloop_vm::gc::Root;
use hotloop_vm::gc::dropped::{self, Occasion};
use hotloop_vm::prelude::*;
use hotloop_vm::thread::{Shared, StackSizes, attach_with, without_gil};

use crate::lock::{Lock, thread_identity};
use crate::runtime::is_finalizing;

static HANDLE: BuiltinType = BuiltinType::new("_thread._ThreadHandle").natives(Handle::NATIVES);

static HOOK_ARGUMENTS: StructSequence =
    StructSequence::new("_thread._ExceptHookArgs", "exc_type exc_value exc_traceback thread");

static MAIN_THREAD: Shared<Cell<u64>> = Shared::new(Cell::new(0));
static STACK_SIZE: Shared<Cell<i64>> = Shared::new(Cell::new(0));
/// The handles of the threads that have not ended, by serial number.
static RUNNING: Root = Root::new();
static NEXT_SERIAL: Shared<Cell<u64>> = Shared::new(Cell::new(0));

fn running() -> Gc<Dict> {
    RUNNING.get_or_init(Dict::new)
}

pub(crate) fn note_main_thread() {
    MAIN_THREAD.set(thread_identity());
    note_identity();
}

/// For `sys._current_frames`, which sees other threads only through their storage.
fn note_identity() {
    hotloop_model::thread_storage().set_str("identity", thread_identity());
}

pub(crate) fn is_main_thread() -> bool {
    MAIN_THREAD.get() == thread_identity()
}

/// The C library must not be given the identity of a thread that has ended.
pub(crate) fn is_running(identity: u64) -> bool {
    identity == MAIN_THREAD.get()
        || running()
            .iter()
            .any(|(_, handle)| handle.downcast::<Handle>().is_some_and(|handle| handle.identity.get() == identity))
}

/// For the child of a `fork`.
pub(crate) fn forget_other_threads() {
    note_main_thread();
    let handles = running().copy().iter().filter_map(|(_, handle)| handle.downcast::<Handle>());
    handles.filter(|handle| handle.identity.get() != thread_identity()).for_each(|handle| handle.finish());
}

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    module.add_functions(Functions::NATIVES);
    [&HANDLE, &locks::LOCK, &locks::REENTRANT_LOCK, &local::LOCAL].into_iter().for_each(|class| module.add_type(class));
    module.add("_ExceptHookArgs", HOOK_ARGUMENTS.class());
    module.add("LockType", &locks::LOCK);
    module.add("error", &exceptions::RUNTIME_ERROR);
    module.add("TIMEOUT_MAX", locks::TIMEOUT_LIMIT);
    Ok(())
}

#[derive(Default, Object)]
#[class(HANDLE)]
struct Handle {
    identity: Cell<u64>,
    /// Zero until it is started.
    serial: Cell<u64>,
    /// It was made for a thread that was running already.
    is_adopted: bool,
    is_daemon: Cell<bool>,
    is_done: Cell<bool>,
    /// Held from the start to the end.
    life: Lock,
    /// The function, its arguments and its keywords, until the thread takes them.
    work: Field<Option<Gc<Tuple>>>,
}

impl Handle {
    fn begin(this: Gc<Handle>, is_daemon: bool) -> PyResult<()> {
        NEXT_SERIAL.update(|serial| serial + 1);
        this.serial.set(NEXT_SERIAL.get());
        this.is_daemon.set(is_daemon);
        this.life.try_acquire();
        running().set(this.serial.get().into(), this.into())
    }

    fn finish(&self) {
        if !self.is_done.replace(true) {
            _ = running().remove(self.serial.get().into());
            self.life.release();
        }
    }

    fn start(this: Gc<Handle>, work: [Value; 3], is_daemon: bool) -> PyResult<()> {
        if is_finalizing() {
            return Err(error!(PYTHON_FINALIZATION_ERROR, "can't create new thread at interpreter shutdown"));
        }
        if this.serial.get() != 0 {
            return Err(error!(RUNTIME_ERROR, "thread already started"));
        }
        let refusal = || error!(RUNTIME_ERROR, "can't start new thread");
        let sizes = StackSizes::for_new_thread(STACK_SIZE.get() as usize).ok_or_else(refusal)?;
        Handle::begin(this, is_daemon)?;
        this.work.set(Some(Tuple::new(&work)));
        let (serial, (sender, receiver)) = (this.serial.get(), mpsc::sync_channel(1));
        // Python code runs on a stack that `attach_with` makes. The GIL is kept until then, so that nothing takes its room.
        let spawned = std::thread::Builder::new().stack_size(64 << 10).spawn(move || {
            let report = || _ = sender.send(thread_identity());
            // SAFETY: the thread is given only a number, and finds its objects once it has the GIL.
            unsafe { attach_with(sizes, report, || run_thread(serial)) };
        });
        let identity = spawned.ok().and_then(|_| receiver.recv().ok());
        identity.map(|identity| this.identity.set(identity)).ok_or_else(|| {
            this.finish();
            refusal()
        })
    }
}

fn run_thread(serial: u64) {
    note_identity();
    let Ok(Some(handle)) = running().get(serial.into()).map(|handle| handle?.downcast::<Handle>()) else { return };
    if let Some(&[function, arguments, keywords]) = handle.work.replace(None).map(Gc::<Tuple>::items)
        && let Err(raised) =
            arguments.to_tuple().and_then(|arguments| function.call_unpacked(arguments.items(), keywords.downcast()))
        && !raised.is(&exceptions::SYSTEM_EXIT)
    {
        let name = function.repr().unwrap_or_else(|_| Str::empty());
        error::report_unraisable(raised, &format!("Exception ignored in thread started by {name}"), None);
    }
    local::drop_own_values();
    // Another thread may be waiting for something that this one has dropped.
    dropped::finalize_while(Occasion::Wait, dropped::could_matter);
    // No other thread may be given this identity while a handle still claims it.
    let handles = running().copy().iter().filter_map(|(_, handle)| handle.downcast::<Handle>());
    handles.filter(|other| other.identity.get() == thread_identity()).for_each(|other| other.finish());
    handle.finish();
}

#[natives]
impl Handle {
    fn __new__(_class: Value) -> Gc<Handle> {
        Gc::new(Handle::default())
    }

    #[getter]
    fn ident(this: Gc<Self>) -> u64 {
        this.identity.get()
    }

    fn is_done(this: Gc<Self>) -> bool {
        this.is_done.get()
    }

    fn _set_done(this: Gc<Self>) -> PyResult<()> {
        if this.serial.get() == 0 {
            Err(error!(RUNTIME_ERROR, "thread not started"))
        } else {
            Ok(this).map(|this| this.finish())
        }
    }

    fn join(this: Gc<Self>, #[or_none] timeout: Option<f64>) -> PyResult<()> {
        match () {
            () if this.serial.get() == 0 => return Err(error!(RUNTIME_ERROR, "thread not started")),
            () if this.is_done.get() => return Ok(()),
            () if this.identity.get() == thread_identity() => {
                return Err(error!(RUNTIME_ERROR, "Cannot join current thread"));
            }
            () if is_finalizing() => {
                return Err(error!(PYTHON_FINALIZATION_ERROR, "cannot join thread at interpreter shutdown"));
            }
            () => {}
        }
        if this.life.acquire(timeout.filter(|&seconds| seconds >= 0.0).map(crate::time::duration).transpose()?)? {
            this.life.release();
        }
        Ok(())
    }

    fn __repr__(this: Gc<Self>) -> String {
        format!("<_thread._ThreadHandle object: ident={}>", this.identity.get())
    }
}

struct Functions;

#[natives]
impl Functions {
    /// Start a new thread and return its identifier.
    fn start_new_thread(function: Value, args: Value, kwargs: Option<Value>) -> PyResult<u64> {
        if !function.is_callable() {
            return Err(type_error!("first arg must be callable"));
        }
        args.downcast::<Tuple>().ok_or_else(|| type_error!("2nd arg must be a tuple"))?;
        kwargs
            .map(|keywords| {
                keywords.downcast::<Dict>().ok_or_else(|| type_error!("optional 3rd arg must be a dictionary"))
            })
            .transpose()?;
        let handle = Gc::new(Handle::default());
        Handle::start(handle, [function, args, kwargs.into()], true).map(|()| handle.identity.get())
    }

    fn start_joinable_thread(
        #[named] function: Value,
        #[named]
        #[or_none]
        handle: Option<Gc<Handle>>,
        #[named]
        #[default(true)]
        daemon: bool,
    ) -> PyResult<Gc<Handle>> {
        if !function.is_callable() {
            return Err(type_error!("thread function must be callable"));
        }
        let handle = handle.unwrap_or_else(|| Gc::new(Handle::default()));
        Handle::start(handle, [function, Tuple::empty().into(), Value::NONE], daemon).map(|()| handle)
    }

    /// A handle for a thread that is running already.
    fn _make_thread_handle(ident: u64) -> PyResult<Gc<Handle>> {
        let handle = Gc::new(Handle { identity: Cell::new(ident), is_adopted: true, ..Handle::default() });
        Handle::begin(handle, true).map(|()| handle)
    }

    /// Wait for all non-daemon threads, other than the calling one, to stop.
    fn _shutdown() -> PyResult<()> {
        let is_awaited = |handle: &Gc<Handle>| !handle.is_daemon.get() && handle.identity.get() != thread_identity();
        while let Some(handle) = running().iter().filter_map(|(_, handle)| handle.downcast()).find(is_awaited) {
            Handle::join(handle, None)?;
        }
        Ok(())
    }

    /// Return the number of running Python threads, apart from the main one.
    fn _count() -> usize {
        running()
            .iter()
            .filter(|(_, handle)| handle.downcast::<Handle>().is_some_and(|handle| !handle.is_adopted))
            .count()
    }

    /// Handle uncaught Thread.run() exception.
    fn _excepthook(arguments: Value) -> PyResult<()> {
        let fields = arguments.downcast::<Tuple>().filter(|_| arguments.class() == HOOK_ARGUMENTS.class());
        let Some(&[class, exception, traceback, thread]) = fields.map(Gc::<Tuple>::items) else {
            return Err(type_error!("_thread.excepthook argument type must be ExceptHookArgs"));
        };
        let fallback = thread.find_attr(intern!("_stderr"))?.and_then(Value::non_none);
        let stream = sys().dict.get_str(intern!("stderr")).and_then(Value::non_none).or(fallback);
        let Some(stream) = stream.filter(|_| class != Value::from(&exceptions::SYSTEM_EXIT)) else { return Ok(()) };
        let name = thread.find_attr(intern!("name"))?.unwrap_or_else(|| thread_identity().into()).str()?;
        crate::io::write_text(stream, Str::new(&format!("Exception in thread {name}:\n")))?;
        import_from("traceback", "print_exception")?.call(&[class, exception, traceback, Value::NONE, stream])?;
        stream.call_method(intern!("flush"), &[]).map(drop)
    }

    fn allocate_lock() -> Value {
        locks::new_lock()
    }

    fn get_ident() -> u64 {
        thread_identity()
    }

    fn get_native_id() -> i32 {
        rustix::thread::gettid().as_raw_nonzero().get()
    }

    fn _get_main_thread_ident() -> u64 {
        MAIN_THREAD.get()
    }

    fn _is_main_interpreter() -> bool {
        true
    }

    fn daemon_threads_allowed() -> bool {
        true
    }

    /// End the current thread by raising SystemExit.
    fn exit() -> PyResult {
        Err(exceptions::SYSTEM_EXIT.raise_with(&[]))
    }

    /// Simulate the arrival of the given signal in the main thread.
    fn interrupt_main(#[default(libc::SIGINT)] signum: i32) -> PyResult<()> {
        crate::signal::simulate(signum)?;
        without_gil(|| ());
        poll()
    }

    /// Set the least size of the stacks of new threads, and return the previous one.
    fn stack_size(#[default(0)] size: i64) -> PyResult<i64> {
        match size {
            ..=-1 => Err(value_error!("size must be 0 or a positive value")),
            1..0x8000 => Err(value_error!("size not valid: {size} bytes")),
            _ => Ok(STACK_SIZE.replace(size)),
        }
    }
}
