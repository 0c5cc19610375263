//! `select.epoll`.

use std::cell::Cell;
use std::os::fd::IntoRawFd;

use hotloop_vm::prelude::*;
use rustix::event::epoll;

use crate::call::{Descriptor, Explain, blocking_c, check, constants, quick};
use crate::descriptor::{self, with_free_descriptor};
use crate::time::{Deadline, duration};

static EPOLL: BuiltinType = BuiltinType::new("select.epoll").natives(Epoll::NATIVES);

pub(super) fn init(module: Gc<Module>) {
    module.add_type(&EPOLL);
    constants!(module,
        EPOLLIN EPOLLOUT EPOLLPRI EPOLLERR EPOLLHUP EPOLLRDHUP EPOLLONESHOT EPOLLEXCLUSIVE EPOLLWAKEUP EPOLLRDNORM
        EPOLLRDBAND EPOLLWRNORM EPOLLWRBAND EPOLLMSG EPOLL_CLOEXEC
    );
    module.add("EPOLLET", libc::EPOLLET as u32);
}

#[derive(Object)]
#[class(EPOLL)]
struct Epoll {
    /// -1 once it is closed.
    descriptor: Cell<i32>,
}

impl Epoll {
    fn control(this: Gc<Epoll>, operation: i32, file: Descriptor, events: u32) -> PyResult<()> {
        let (epoll, mut event) = (Epoll::fileno(this)?, libc::epoll_event { events, u64: file.0 as u64 });
        // SAFETY: it reads only the structure that it is given.
        check(unsafe { libc::epoll_ctl(epoll, operation, file.0, &mut event) }).done()
    }
}

#[natives]
impl Epoll {
    fn __new__(
        class: Gc<Type>,
        #[named]
        #[default(-1)]
        sizehint: i32,
        #[named]
        #[default(0)]
        flags: i32,
    ) -> PyResult<Gc<Epoll>> {
        if sizehint <= 0 && sizehint != -1 {
            return Err(value_error!("negative sizehint"));
        }
        if flags & !libc::EPOLL_CLOEXEC != 0 {
            return Err(error!(OS_ERROR, "invalid flags"));
        }
        Ok(Self::fromfd(
            class,
            with_free_descriptor(|| quick(epoll::create(epoll::CreateFlags::CLOEXEC)))?.into_raw_fd(),
        ))
    }

    /// Create an epoll object from a given control fd.
    #[classmethod]
    fn fromfd(class: Gc<Type>, fd: i32) -> Gc<Epoll> {
        Gc::new_as(class, Epoll { descriptor: Cell::new(fd) })
    }

    fn fileno(this: Gc<Self>) -> PyResult<i32> {
        Some(this.descriptor.get())
            .filter(|&fd| fd >= 0)
            .ok_or_else(|| value_error!("I/O operation on closed epoll object"))
    }

    #[getter]
    fn closed(this: Gc<Self>) -> bool {
        this.descriptor.get() < 0
    }

    fn close(this: Gc<Self>) {
        if let descriptor @ 0.. = this.descriptor.replace(-1) {
            _ = descriptor::close(descriptor);
        }
    }

    fn __del__(this: Gc<Self>) {
        Self::close(this);
    }

    fn __enter__(this: Gc<Self>) -> PyResult<Gc<Self>> {
        Self::fileno(this).map(|_| this)
    }

    fn __exit__(this: Gc<Self>, _details: &[Value]) {
        Self::close(this);
    }

    fn register(
        this: Gc<Self>,
        #[named] fd: Descriptor,
        #[named]
        #[default(7)]
        eventmask: u32,
    ) -> PyResult<()> {
        Epoll::control(this, libc::EPOLL_CTL_ADD, fd, eventmask)
    }

    fn modify(this: Gc<Self>, #[named] fd: Descriptor, #[named] eventmask: u32) -> PyResult<()> {
        Epoll::control(this, libc::EPOLL_CTL_MOD, fd, eventmask)
    }

    fn unregister(this: Gc<Self>, #[named] fd: Descriptor) -> PyResult<()> {
        Epoll::control(this, libc::EPOLL_CTL_DEL, fd, 0)
    }

    /// Returns the descriptors that have events, with those events. The timeout is in seconds.
    fn poll(
        this: Gc<Self>,
        #[named]
        #[or_none]
        timeout: Option<f64>,
        #[named]
        #[default(-1)]
        maxevents: i32,
    ) -> PyResult<Gc<List>> {
        let epoll = Self::fileno(this)?;
        let room = match maxevents {
            -1 => libc::FD_SETSIZE - 1,
            // Events beyond these wait for the next call.
            1.. => (maxevents as usize).min(1 << 16),
            _ => return Err(value_error!("maxevents must be greater than 0, got {maxevents}")),
        };
        let mut events = vec![libc::epoll_event { events: 0, u64: 0 }; room];
        let deadline = Deadline::after(timeout.filter(|seconds| !(..0.0).contains(seconds)).map(duration).transpose()?);
        let mut count = 0;
        crate::dropped::wait(deadline.left(), |limit| {
            let deadline = Deadline::after(limit);
            let left =
                || deadline.left().map_or(-1, |left| left.as_micros().div_ceil(1000).min(i32::MAX as u128) as i32);
            // SAFETY: the length is that of the buffer.
            count = unsafe { blocking_c(|| libc::epoll_wait(epoll, events.as_mut_ptr(), room as i32, left())) }?;
            crate::call::Outcome::Ok(count > 0)
        })?;
        Ok(events.into_iter().take(count as usize).map(|event| (event.u64, event.events).into()).collect())
    }
}
