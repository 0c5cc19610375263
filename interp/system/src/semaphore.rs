//! The modules `_multiprocessing` and `_posixshmem`: named semaphores and shared memory.

use std::cell::Cell;

use hotloop_model::{getters, os_error};
use hotloop_vm::prelude::*;

use crate::call::{Explain, Path, blocking_c, check, errno};
use crate::lock::thread_identity;
use crate::time::{duration, timespec};

static SEMAPHORE: BuiltinType =
    BuiltinType::new("_multiprocessing.SemLock").subclassable().natives(Semaphore::NATIVES).setup(|class| {
        class.dict.set_str("SEM_VALUE_MAX", i32::MAX);
        SEMAPHORE.extend(getters!(Gc<Semaphore>, |this| {
            handle: this.handle.addr(),
            kind: this.kind,
            maxvalue: this.limit,
            name: this.name
        }));
    });

/// The kind that one thread may take again and again. The other kind only counts.
const RECURSIVE_MUTEX: i32 = 0;

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    module.add_type(&SEMAPHORE);
    module.add_functions(Functions::NATIVES);
    module.add("flags", Dict::new());
    Ok(())
}

pub(crate) fn init_shared_memory(module: Gc<Module>) -> PyResult<()> {
    module.add_functions(SharedMemory::NATIVES);
    Ok(())
}

#[derive(Object)]
#[class(SEMAPHORE)]
struct Semaphore {
    /// Open for as long as this object lives.
    // SAFETY: it points outside the heap.
    #[untraced(unsafe)]
    handle: *mut libc::sem_t,
    kind: i32,
    limit: i32,
    /// `None` if it has been unlinked.
    name: Value,
    /// How often this process has taken it, and which thread did so last.
    count: Cell<i32>,
    owner: Cell<u64>,
}

impl Drop for Semaphore {
    fn drop(&mut self) {
        // SAFETY: the semaphore is open, and nothing else has this handle.
        unsafe { libc::sem_close(self.handle) };
    }
}

impl Semaphore {
    /// # Safety
    /// `handle` is what `sem_open` has just returned.
    unsafe fn adopt(
        class: Gc<Type>,
        handle: *mut libc::sem_t,
        kind: i32,
        limit: i32,
        name: Value,
    ) -> PyResult<Gc<Self>> {
        if handle == libc::SEM_FAILED {
            return Err(os_error(errno()));
        }
        let (count, owner) = Default::default();
        Ok(Gc::new_as(class, Semaphore { handle, kind, limit, name, count, owner }))
    }

    /// Says whether it could be taken in time.
    fn wait(&self, timeout: Option<f64>) -> PyResult<bool> {
        crate::dropped::wait(timeout.map(duration).transpose()?, |limit| self.wait_plainly(limit))
    }

    fn wait_plainly(&self, timeout: Option<std::time::Duration>) -> PyResult<bool> {
        let Some(timeout) = timeout else {
            // SAFETY: the semaphore is open while the object lives.
            return unsafe { blocking_c(|| libc::sem_wait(self.handle)) }.done().map(|()| true);
        };
        let end = timespec(std::time::UNIX_EPOCH.elapsed().unwrap_or_default() + timeout);
        // SAFETY: the semaphore is open while the object lives.
        Ok(unsafe { blocking_c(|| libc::sem_timedwait(self.handle, &end)) }.unless(libc::ETIMEDOUT)?.is_some())
    }
}

#[natives]
impl Semaphore {
    fn __new__(
        class: Gc<Type>,
        #[named] kind: i32,
        #[named] value: i32,
        #[named] maxvalue: i32,
        #[named] name: Path,
        #[named] unlink: bool,
    ) -> PyResult<Gc<Semaphore>> {
        if !matches!(kind, 0 | 1) {
            return Err(value_error!("unrecognized kind"));
        }
        let kept_name = if unlink { Value::NONE } else { name.object };
        // SAFETY: the name is a C string, and `O_CREAT` takes a mode and a value.
        let semaphore = unsafe {
            let handle = libc::sem_open(name.as_ptr(), libc::O_CREAT | libc::O_EXCL, 0o600, value);
            Semaphore::adopt(class, handle, kind, maxvalue, kept_name)?
        };
        if unlink {
            Functions::sem_unlink(name)?;
        }
        Ok(semaphore)
    }

    /// Opens a semaphore that another process made. Only its name can be trusted to mean the same here.
    #[classmethod]
    fn _rebuild(class: Gc<Type>, _handle: Value, kind: i32, maxvalue: i32, name: Path) -> PyResult<Gc<Semaphore>> {
        // SAFETY: the name is a C string, and with no flags there are no more arguments.
        unsafe { Semaphore::adopt(class, libc::sem_open(name.as_ptr(), 0), kind, maxvalue, name.object) }
    }

    /// Acquire the semaphore or lock, and return whether that happened in time.
    fn acquire(
        this: Gc<Self>,
        #[named]
        #[default(true)]
        block: bool,
        #[named]
        #[or_none]
        timeout: Option<f64>,
    ) -> PyResult<bool> {
        // SAFETY: the semaphore is open while the object lives.
        let try_once = || check(unsafe { libc::sem_trywait(this.handle) }).unless(libc::EAGAIN);
        let is_acquired = (this.kind == RECURSIVE_MUTEX && Self::_is_mine(this))
            || try_once()?.is_some()
            || (block && this.wait(timeout)?);
        if is_acquired {
            this.count.set(this.count.get().saturating_add(1));
            this.owner.set(thread_identity());
        }
        Ok(is_acquired)
    }

    /// Release the semaphore or lock.
    fn release(this: Gc<Self>) -> PyResult<()> {
        let is_recursive = this.kind == RECURSIVE_MUTEX;
        if is_recursive && !Self::_is_mine(this) {
            return Err(error!(ASSERTION_ERROR, "attempt to release recursive lock not owned by thread"));
        }
        if !is_recursive && Self::_get_value(this)? >= this.limit {
            return Err(value_error!("semaphore or lock released too many times"));
        }
        if !is_recursive || this.count.get() == 1 {
            // SAFETY: the semaphore is open while the object lives.
            check(unsafe { libc::sem_post(this.handle) })?;
        }
        this.count.set(this.count.get().saturating_sub(1));
        Ok(())
    }

    fn __enter__(this: Gc<Self>) -> PyResult<bool> {
        Self::acquire(this, true, None)
    }

    fn __exit__(this: Gc<Self>, _details: &[Value]) -> PyResult<()> {
        Self::release(this)
    }

    fn _count(this: Gc<Self>) -> i32 {
        this.count.get()
    }

    fn _is_mine(this: Gc<Self>) -> bool {
        this.count.get() > 0 && this.owner.get() == thread_identity()
    }

    fn _get_value(this: Gc<Self>) -> PyResult<i32> {
        let mut value = 0;
        // SAFETY: the semaphore is open while the object lives.
        check(unsafe { libc::sem_getvalue(this.handle, &mut value) }).done().map(|()| value.max(0))
    }

    fn _is_zero(this: Gc<Self>) -> PyResult<bool> {
        Ok(Self::_get_value(this)? == 0)
    }

    fn _after_fork(this: Gc<Self>) {
        this.count.set(0);
    }
}

struct Functions;

#[natives]
impl Functions {
    fn sem_unlink(name: Path) -> PyResult<()> {
        // SAFETY: the name is a C string.
        check(unsafe { libc::sem_unlink(name.as_ptr()) }).done()
    }
}

struct SharedMemory;

#[natives]
impl SharedMemory {
    /// Open a shared memory object, and return its file descriptor.
    fn shm_open(
        #[named] path: Path,
        #[named] flags: i32,
        #[named]
        #[default(0o777)]
        mode: u32,
    ) -> PyResult<i32> {
        // SAFETY: the name is a C string.
        check(unsafe { libc::shm_open(path.as_ptr(), flags, mode) }).about(&[path.object])
    }

    /// Remove the name of a shared memory object.
    fn shm_unlink(path: Path) -> PyResult<()> {
        // SAFETY: the name is a C string.
        check(unsafe { libc::shm_unlink(path.as_ptr()) }).map(drop).about(&[path.object])
    }
}
