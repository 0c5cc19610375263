//! One run of a command, and what the kernel says it used.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::os::fd::{AsRawFd, FromRawFd};
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, ExitStatus, Stdio};
use std::time::Instant;

/// How much of a failed run's standard error is shown.
const TAIL_BYTES: u64 = 2000;

/// A file in memory. It has no name, so an interrupted command leaves nothing behind.
pub struct Capture(File);

impl Capture {
    /// An empty one.
    pub fn new() -> io::Result<Capture> {
        // SAFETY: the name is a C string.
        match unsafe { libc::memfd_create(c"hotloop-bench".as_ptr(), libc::MFD_CLOEXEC) } {
            -1 => Err(io::Error::last_os_error()),
            // SAFETY: the descriptor is new, and nothing else owns it.
            descriptor => Ok(Capture(unsafe { File::from_raw_fd(descriptor) })),
        }
    }

    /// A path by which a child can open it.
    pub fn path(&self) -> String {
        format!("/proc/{}/fd/{}", std::process::id(), self.0.as_raw_fd())
    }

    /// Reads from the start.
    pub fn reader(&self) -> io::Result<impl BufRead + '_> {
        (&self.0).rewind().map(|()| BufReader::new(&self.0))
    }

    /// The end of the content, as text.
    pub fn tail(&self) -> io::Result<String> {
        let mut bytes = Vec::new();
        (&self.0).seek(SeekFrom::Start(self.0.metadata()?.len().saturating_sub(TAIL_BYTES)))?;
        (&self.0).read_to_end(&mut bytes)?;
        Ok(String::from_utf8_lossy(&bytes).trim_end().to_owned())
    }

    /// The number of the first line that differs, and that line from each side.
    pub fn first_difference(&self, other: &Capture) -> io::Result<Option<(usize, [String; 2])>> {
        let (mut ours, mut theirs) = (self.reader()?, other.reader()?);
        for number in 1.. {
            let mut lines = [Vec::new(), Vec::new()];
            if ours.read_until(b'\n', &mut lines[0])? + theirs.read_until(b'\n', &mut lines[1])? == 0 {
                break;
            }
            if lines[0] != lines[1] {
                return Ok(Some((number, lines.map(|line| String::from_utf8_lossy(&line).chars().take(80).collect()))));
            }
        }
        Ok(None)
    }
}

/// What a process used. Times are in seconds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Usage {
    pub wall: f64,
    /// Of all threads, and of the children that were waited for.
    pub cpu: f64,
    /// How long the main thread was ready to run while other work had the cores.
    pub queued: f64,
    pub peak_bytes: u64,
}

/// A run that has ended.
pub struct Finished {
    pub status: ExitStatus,
    pub usage: Usage,
    pub output: Capture,
    pub errors: Capture,
}

/// Runs a program with its arguments, and no input.
pub fn run(words: &[OsString]) -> io::Result<Finished> {
    let (output, errors) = (Capture::new()?, Capture::new()?);
    let mut command = Command::new(&words[0]);
    command.args(&words[1..]).stdin(Stdio::null()).stdout(output.0.try_clone()?).stderr(errors.0.try_clone()?);
    let start = Instant::now();
    let id = command.spawn()?.id();
    // SAFETY: both are plain data, for which zeros are valid.
    let (mut info, mut used): (libc::siginfo_t, libc::rusage) = unsafe { std::mem::zeroed() };
    // The process is not reaped yet, so that the scheduler's figures for it can still be read.
    // SAFETY: `info` is valid for writing.
    retry(|| unsafe { libc::waitid(libc::P_PID, id, &mut info, libc::WEXITED | libc::WNOWAIT) })?;
    let (wall, queued, mut status) = (start.elapsed().as_secs_f64(), time_queued(id).unwrap_or(0.0), 0);
    // SAFETY: `status` and `used` are valid for writing.
    retry(|| unsafe { libc::wait4(id as libc::pid_t, &mut status, 0, &mut used) })?;
    let cpu = [used.ru_utime, used.ru_stime].iter().map(|time| time.tv_sec as f64 + time.tv_usec as f64 / 1e6).sum();
    let usage = Usage { wall, cpu, queued: queued.min(wall), peak_bytes: used.ru_maxrss as u64 * 1024 };
    Ok(Finished { status: ExitStatus::from_raw(status), usage, output, errors })
}

/// `None` on a kernel that keeps no scheduler statistics.
fn time_queued(process: u32) -> Option<f64> {
    let figures = std::fs::read_to_string(format!("/proc/{process}/schedstat")).ok()?;
    Some(figures.split(' ').nth(1)?.parse::<f64>().ok()? / 1e9)
}

fn retry(mut call: impl FnMut() -> i32) -> io::Result<()> {
    while call() == -1 {
        let error = io::Error::last_os_error();
        if error.kind() != io::ErrorKind::Interrupted {
            return Err(error);
        }
    }
    Ok(())
}
