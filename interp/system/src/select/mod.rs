//! The module `select`. Its `select` and `poll` both stand on `ppoll`.

mod epoll;

use std::cell::RefCell;

use hotloop_vm::prelude::*;

use crate::call::{Descriptor, constants};
use crate::time::{Deadline, duration};

static POLL: BuiltinType = BuiltinType::new("select.poll").natives(Poll::NATIVES);

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    module.add_functions(Functions::NATIVES);
    epoll::init(module);
    module.add("error", &exceptions::OS_ERROR);
    constants!(module, POLLIN POLLPRI POLLOUT POLLERR POLLHUP POLLNVAL POLLRDNORM POLLRDBAND POLLWRNORM POLLWRBAND POLLRDHUP PIPE_BUF);
    Ok(())
}

struct Functions;

#[natives]
impl Functions {
    /// Wait until one or more file descriptors are ready for some kind of I/O.
    fn select(rlist: Value, wlist: Value, xlist: Value, #[or_none] timeout: Option<f64>) -> PyResult<Gc<Tuple>> {
        if timeout.is_some_and(|seconds| seconds < 0.0) {
            return Err(value_error!("timeout must be non-negative"));
        }
        let (lists, mut watched) = ([rlist.to_tuple()?, wlist.to_tuple()?, xlist.to_tuple()?], Vec::new());
        for (list, events) in lists.iter().zip([libc::POLLIN, libc::POLLOUT, libc::POLLPRI]) {
            for file in list.iter() {
                watched.push(libc::pollfd { fd: Descriptor::from_value(file)?.0, events, revents: 0 });
            }
        }
        Deadline::after(timeout.map(duration).transpose()?).poll(&mut watched)?;
        if watched.iter().any(|entry| entry.revents & libc::POLLNVAL != 0) {
            return Err(hotloop_model::os_error(libc::EBADF));
        }
        let mut results = watched
            .iter()
            .map(|entry| entry.revents & if entry.events == libc::POLLPRI { libc::POLLPRI } else { !0 } != 0);
        Ok(Tuple::new(
            &lists.map(|list| list.iter().filter(|_| results.next() == Some(true)).collect::<Gc<List>>().into()),
        ))
    }

    /// Returns a polling object.
    fn poll() -> Gc<Poll> {
        Gc::new(Poll { watched: RefCell::default() })
    }
}

#[derive(Object)]
#[class(POLL)]
struct Poll {
    /// Descriptors, with the events that are wanted of each.
    watched: RefCell<Vec<(i32, i16)>>,
}

impl Poll {
    fn index_of(&self, descriptor: Descriptor) -> Option<usize> {
        self.watched.borrow().iter().position(|&(known, _)| known == descriptor.0)
    }
}

#[natives]
impl Poll {
    fn register(this: Gc<Self>, fd: Descriptor, #[default(7)] eventmask: u32) -> PyResult<()> {
        let events = u16::try_from(eventmask)
            .map_err(|_| error!(OVERFLOW_ERROR, "Python int too large for C unsigned short"))?
            as i16;
        match this.index_of(fd) {
            Some(index) => this.watched.borrow_mut()[index].1 = events,
            None => this.watched.borrow_mut().push((fd.0, events)),
        }
        Ok(())
    }

    fn modify(this: Gc<Self>, fd: Descriptor, eventmask: u32) -> PyResult<()> {
        this.index_of(fd)
            .ok_or_else(|| hotloop_model::os_error(libc::ENOENT))
            .and_then(|_| Self::register(this, fd, eventmask))
    }

    fn unregister(this: Gc<Self>, fd: Descriptor) -> PyResult<()> {
        let index = this.index_of(fd).ok_or_else(|| error::key_error(fd.0.into()))?;
        this.watched.borrow_mut().remove(index);
        Ok(())
    }

    /// Returns the descriptors that have events, with those events. The timeout is in milliseconds.
    fn poll(this: Gc<Self>, #[or_none] timeout: Option<f64>) -> PyResult<Gc<List>> {
        let timeout = timeout
            .filter(|milliseconds| !(..0.0).contains(milliseconds))
            .map(|milliseconds| duration(milliseconds / 1e3))
            .transpose()?;
        let mut watched: Vec<_> =
            this.watched.borrow().iter().map(|&(fd, events)| libc::pollfd { fd, events, revents: 0 }).collect();
        Deadline::after(timeout).poll(&mut watched)?;
        Ok(watched.iter().filter(|entry| entry.revents != 0).map(|entry| (entry.fd, entry.revents).into()).collect())
    }
}
