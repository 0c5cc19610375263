//! Long computations that have no place to poll, such as a product of huge integers.
//!
//! They run on a thread of their own while the caller, which keeps the GIL, watches for signals. If a handler raises,
//! the computation is abandoned: it cannot be stopped, so it runs out at idle priority and its result is dropped.

use std::os::unix::thread::JoinHandleExt;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::{Builder, JoinHandle};
use std::time::Duration;

use super::{check_signals, spawn_in_background};
use crate::{PyResult, error};

const POLL_INTERVAL: Duration = Duration::from_millis(5);

/// The result of `work`, unless a signal handler raises first.
pub fn offload<T: Send + 'static, F: FnOnce() -> T + Send + 'static>(work: F) -> PyResult<T> {
    let ((give, take), (finish, result)) = (mpsc::channel::<F>(), mpsc::channel());
    let (builder, serve) =
        (Builder::new().name("hotloop-compute".to_owned()), move || _ = take.recv().map(|work| finish.send(work())));
    let Ok(worker) = spawn_in_background(builder, serve) else { return Ok(work()) };
    _ = give.send(work);
    let process = std::process::id();
    loop {
        match result.recv_timeout(POLL_INTERVAL) {
            Ok(value) => return Ok(value),
            // If a handler forks, the child has no worker.
            Err(RecvTimeoutError::Timeout) if std::process::id() == process => {
                check_signals().inspect_err(|_| abandon(&worker))?
            }
            Err(_) => return Err(error!(RUNTIME_ERROR, "the thread of a long computation is gone")),
        }
    }
}

fn abandon(worker: &JoinHandle<()>) {
    // SAFETY: the handle keeps the thread's id valid, and zeros are the parameters that this policy takes.
    unsafe { libc::pthread_setschedparam(worker.as_pthread_t(), libc::SCHED_IDLE, &std::mem::zeroed()) };
}
