//! The native half of `faulthandler`: saying where the program was when a fatal signal came.

use std::fmt::Write;
use std::sync::atomic::{AtomicI32, Ordering};

use hotloop_vm::thread::{ThreadState, for_each_thread};

use crate::call::Zeroed;
use crate::descriptor::borrowed;

const FATAL_SIGNALS: [(i32, &str); 5] = [
    (libc::SIGSEGV, "Segmentation fault"),
    (libc::SIGBUS, "Bus error"),
    (libc::SIGILL, "Illegal instruction"),
    (libc::SIGFPE, "Floating-point exception"),
    (libc::SIGABRT, "Aborted"),
];
const MAX_FRAMES: usize = 100;

static DESCRIPTOR: AtomicI32 = AtomicI32::new(-1);

/// Writes with no buffer and no lock, either of which the fault may have left broken.
struct Report(i32);

impl Write for Report {
    fn write_str(&mut self, text: &str) -> std::fmt::Result {
        _ = rustix::io::write(borrowed(self.0), text.as_bytes());
        Ok(())
    }
}

fn describe(report: &mut Report, thread: &ThreadState) -> std::fmt::Result {
    writeln!(report, "\nStack (most recent call first):")?;
    for link in std::iter::successors(thread.top.get(), |link| link.next()).take(MAX_FRAMES) {
        match link.as_frame() {
            Some(frame) if frame.code.hidden.get() => {}
            Some(frame) => writeln!(
                report,
                "  File \"{}\", line {} in {}",
                frame.code.filename,
                frame.line(),
                frame.code.unit.name
            )?,
            // Building its frames would need the heap.
            None => writeln!(report, "  <compiled code>")?,
        }
    }
    Ok(())
}

extern "C" fn on_fault(number: i32) {
    let mut report = Report(DESCRIPTOR.load(Ordering::Relaxed));
    let name = FATAL_SIGNALS.iter().find(|&&(known, _)| known == number).map_or("", |&(_, name)| name);
    _ = writeln!(report, "Fatal Python error: {name}");
    for_each_thread(|thread| _ = thread.top.get().map(|_| describe(&mut report, thread)));
    // SAFETY: it takes only numbers.
    unsafe { libc::raise(number) };
}

/// Has fatal signals reported to the descriptor, or not at all. They end the process either way.
pub(crate) fn report_to(descriptor: Option<i32>) {
    DESCRIPTOR.store(descriptor.unwrap_or(-1), Ordering::Relaxed);
    let mut action = libc::sigaction::zeroed();
    action.sa_sigaction = descriptor.map_or(libc::SIG_DFL, |_| on_fault as extern "C" fn(i32) as usize);
    // The handler is reset as it starts, so that raising the signal again is the end.
    action.sa_flags = libc::SA_RESETHAND | libc::SA_NODEFER;
    for (number, _) in FATAL_SIGNALS {
        // SAFETY: the action is the default one or `on_fault`, after which the process ends.
        unsafe { libc::sigaction(number, &action, std::ptr::null_mut()) };
    }
}
