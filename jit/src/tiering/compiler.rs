//! The compiler's thread, and its queue. The old code, or the interpreter, runs meanwhile.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, Once, PoisonError};
use std::time::{Duration, Instant};

use crate::codegen::{self, MachineCode, Options};
use crate::ir::Graph;
use crate::ir::trial::Stages;
use crate::observe::inspect::probes::Probes;
use crate::opt::{self, Scrutiny};

pub struct Job {
    pub graph: Graph,
    pub options: Options,
    pub probes: Probes,
    pub scrutiny: Scrutiny,
}

pub struct Finished {
    pub options: Options,
    pub optimized: Graph,
    /// With the graph after each pass, if that was asked for.
    pub code: Result<(MachineCode, Stages), String>,
    pub time: Duration,
}

impl Job {
    pub fn run(mut self) -> Finished {
        let start = Instant::now();
        self.probes.count_side_traces(&mut self.graph);
        let code = opt::optimize(&mut self.graph, self.scrutiny).and_then(|stages| {
            self.probes.count_operations(&mut self.graph);
            Ok((codegen::compile(&self.graph, &self.options)?, stages))
        });
        Finished { options: self.options, optimized: self.graph, code, time: start.elapsed() }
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

thread_local! {
    /// On a compiler's thread, the job that it is doing and where that came from.
    static CURRENT: Cell<Option<(Arc<Queue>, Options)>> = const { Cell::new(None) };
}

/// Has a panic on a compiler's thread cost only its job.
fn contain_panics() {
    let previous = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        let Some((queue, options)) = CURRENT.try_with(Cell::take).ok().flatten() else { return previous(panic) };
        let code = Err(format!("the compiler failed: {}", panic.payload_as_str().unwrap_or("no reason given")));
        queue.finish(Finished { options, optimized: Graph::default(), code, time: Duration::ZERO });
        queue.start_thread();
        // A build that cannot unwind would end the process once the hook returns.
        #[cfg(panic = "abort")]
        loop {
            std::thread::park();
        }
    }));
}

impl Queue {
    /// `None` if the system has no thread to give.
    pub fn start() -> Option<Arc<Queue>> {
        static HOOK: Once = Once::new();
        HOOK.call_once(contain_panics);
        Some(Arc::new(Queue::default())).filter(|queue| queue.start_thread())
    }

    fn start_thread(self: &Arc<Queue>) -> bool {
        let (queue, builder) = (Arc::clone(self), std::thread::Builder::new().name("hotloop-jit".to_owned()));
        hotloop_vm::thread::spawn_in_background(builder.stack_size(16 << 20), move || queue.serve()).is_ok()
    }

    fn serve(self: Arc<Queue>) {
        loop {
            let mut waiting = lock(&self.waiting);
            // The smallest job goes first: inner loops and leaf functions pay off soonest.
            let Some(next) = (0..waiting.len()).min_by_key(|&index| waiting[index].graph.insts.len()) else {
                drop(self.work_arrived.wait(waiting));
                continue;
            };
            let job = waiting.remove(next);
            drop(waiting);
            CURRENT.set(Some((Arc::clone(&self), job.options)));
            self.finish(job.run());
        }
    }

    fn finish(&self, finished: Finished) {
        lock(&self.finished).push(finished);
        self.has_finished.store(true, Ordering::Release);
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::codegen::Entry;

    #[test]
    fn a_panic_in_the_compiler_costs_only_its_job() {
        let (queue, mut finished) = (Queue::start().unwrap(), Vec::new());
        // No pass expects a graph without an entry.
        for graph in [Graph::default(), Graph::parse("b0():\n return 1")] {
            let options = Options {
                entry: Entry::Call(0),
                owner: 0,
                depart: crate::tiering::departure::depart_compiled,
                scratch_words: 0,
                parking_words: 0,
                runs_deep: false,
                keep_origins: false,
            };
            queue.submit(Job { graph, options, probes: Probes::default(), scrutiny: Scrutiny::Once });
        }
        while finished.len() < 2 {
            finished.extend(queue.take_finished());
            std::thread::yield_now();
        }
        assert!(finished[0].code.as_ref().is_err_and(|reason| reason.starts_with("the compiler failed")));
        assert!(finished[1].code.is_ok());
    }
}
