//! The thread that keeps time, and interrupts whichever thread is running Python code.
//!
//! A thread that waits has given up the GIL, and so is left alone: no system call is cut short for a sample.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use crate::capture::{self, RawSample};

const FIRST_INTERVAL: Duration = Duration::from_millis(1);
/// With this many samples, every other one is dropped and the interval doubles. So a long run takes no more memory.
const MAX_SAMPLES: usize = 30_000;

#[derive(Default)]
pub struct Recording {
    /// Each with the time that it stands for.
    pub samples: Vec<(RawSample, Duration)>,
    pub elapsed: Duration,
    /// The time in which no thread had the GIL.
    pub waiting: Duration,
}

pub struct Sampler {
    thread: JoinHandle<Recording>,
    stop: Sender<()>,
}

impl Sampler {
    pub fn start() -> std::io::Result<Sampler> {
        capture::install()?;
        let ((stop, stopped), builder) = (mpsc::channel(), std::thread::Builder::new().name("hotloop-profile".into()));
        let start = Instant::now();
        Ok(Sampler { thread: hotloop_vm::thread::spawn_in_background(builder, move || sample(start, &stopped))?, stop })
    }

    pub fn stop(self) -> Recording {
        drop(self.stop);
        self.thread.join().unwrap_or_default()
    }
}

fn sample(start: Instant, stopped: &Receiver<()>) -> Recording {
    let (mut recording, mut interval) = (Recording::default(), FIRST_INTERVAL);
    // The time since the latest sample. A signal may be late, if its thread has to wait for a processor.
    let mut unaccounted = Duration::ZERO;
    loop {
        let is_last = stopped.recv_timeout(interval) != Err(RecvTimeoutError::Timeout);
        recording.samples.extend(capture::take().map(|sample| (sample, std::mem::take(&mut unaccounted))));
        let passed = start.elapsed() - std::mem::replace(&mut recording.elapsed, start.elapsed());
        if is_last {
            return recording;
        }
        match hotloop_vm::thread::lock_holder() {
            Some(thread) => {
                unaccounted += passed;
                // SAFETY: the call takes only numbers, and fails harmlessly if the thread has ended.
                unsafe { libc::syscall(libc::SYS_tgkill, std::process::id(), thread, capture::SIGNAL) };
            }
            None => recording.waiting += passed,
        }
        if recording.samples.len() == MAX_SAMPLES {
            recording.samples = halved(recording.samples);
            interval *= 2;
        }
    }
}

fn halved<T>(samples: Vec<(T, Duration)>) -> Vec<(T, Duration)> {
    let mut samples = samples.into_iter();
    let merge_two =
        || samples.next().map(|(kept, time)| (kept, time + samples.next().map_or(Duration::ZERO, |it| it.1)));
    std::iter::from_fn(merge_two).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn halving_keeps_the_total_time() {
        let seconds = Duration::from_secs;
        let samples = vec![('a', seconds(1)), ('b', seconds(2)), ('c', seconds(4))];
        assert_eq!(halved(samples), [('a', seconds(3)), ('c', seconds(4))]);
    }
}
