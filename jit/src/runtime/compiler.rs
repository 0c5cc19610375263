//! The compiler's thread, and its queue. The old code, or the interpreter, runs meanwhile.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::codegen::{self, MachineCode, Options};
use crate::ir::Graph;
use crate::opt;

pub struct Job {
    pub graph: Graph,
    pub options: Options,
}

pub struct Finished {
    pub owner: usize,
    pub optimized: Graph,
    pub code: Result<MachineCode, String>,
    pub time: Duration,
}

impl Job {
    pub fn run(mut self) -> Finished {
        let start = Instant::now();
        let code = opt::optimize(&mut self.graph, cfg!(debug_assertions))
            .and_then(|()| codegen::compile(&self.graph, &self.options));
        Finished { owner: self.options.owner, optimized: self.graph, code, time: start.elapsed() }
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The locks are plain futexes. Those of `parking_lot` share a table of waiters, which a `fork` leaves dangling.
#[derive(Default)]
pub struct Queue {
    waiting: Mutex<Vec<Job>>,
    work_arrived: Condvar,
    finished: Mutex<Vec<Finished>>,
    has_finished: AtomicBool,
}

impl Queue {
    /// `None` if the system has no thread to give.
    pub fn start() -> Option<Arc<Queue>> {
        let queue = Arc::new(Queue::default());
        let shared = Arc::clone(&queue);
        // The thread inherits a mask that keeps signals for the program's own threads.
        // SAFETY: the sets are valid for the calls, and the old mask is put back.
        unsafe {
            let (mut all, mut old) = (std::mem::zeroed(), std::mem::zeroed());
            libc::sigfillset(&mut all);
            libc::pthread_sigmask(libc::SIG_SETMASK, &all, &mut old);
            let spawned = std::thread::Builder::new()
                .name("hotloop-jit".to_owned())
                .stack_size(16 << 20)
                .spawn(move || shared.serve());
            libc::pthread_sigmask(libc::SIG_SETMASK, &old, std::ptr::null_mut());
            spawned.ok().map(|_| queue)
        }
    }

    fn serve(&self) -> ! {
        loop {
            let mut waiting = lock(&self.waiting);
            // The smallest job goes first: inner loops and leaf functions pay off soonest.
            let Some(next) = (0..waiting.len()).min_by_key(|&index| waiting[index].graph.insts.len()) else {
                drop(self.work_arrived.wait(waiting));
                continue;
            };
            let job = waiting.remove(next);
            drop(waiting);
            let finished = job.run();
            lock(&self.finished).push(finished);
            self.has_finished.store(true, Ordering::Release);
        }
    }

    pub fn submit(&self, job: Job) {
        lock(&self.waiting).push(job);
        self.work_arrived.notify_one();
    }

    #[inline]
    pub fn has_finished(&self) -> bool {
        self.has_finished.load(Ordering::Relaxed)
    }

    pub fn take_finished(&self) -> Vec<Finished> {
        self.has_finished.store(false, Ordering::Release);
        std::mem::take(&mut lock(&self.finished))
    }
}
