//! Threads of the runtime's own, which run no Python code.

use std::thread::{Builder, JoinHandle};

/// Starts a thread that takes no signals, so that those reach the program's own threads.
pub fn spawn_in_background<T: Send + 'static>(
    builder: Builder,
    work: impl FnOnce() -> T + Send + 'static,
) -> std::io::Result<JoinHandle<T>> {
    // SAFETY: the sets are valid for the calls, and the old mask is put back once the thread has inherited the new one.
    unsafe {
        let (mut all, mut old) = (std::mem::zeroed(), std::mem::zeroed());
        libc::sigfillset(&mut all);
        libc::pthread_sigmask(libc::SIG_SETMASK, &all, &mut old);
        let spawned = builder.spawn(work);
        libc::pthread_sigmask(libc::SIG_SETMASK, &old, std::ptr::null_mut());
        spawned
    }
}
