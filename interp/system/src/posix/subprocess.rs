//! The module `_posixsubprocess`.
//!
//! Between `fork` and `exec` the child may use nothing that another thread could have had locked, so everything
//! is converted beforehand, and failure is reported by writing to a pipe.

use std::io::Write;

use hotloop_vm::prelude::*;

use super::process::{self, StringArray};
use crate::call::{Failure, Outcome, Path, check, errno, quick};
use crate::descriptor::{self, borrowed};

pub(crate) fn init_subprocess(module: Gc<Module>) -> PyResult<()> {
    module.add_functions(Functions::NATIVES);
    Ok(())
}

pub(super) fn close_range(first: i32, last: i32) {
    // SAFETY: it takes only numbers.
    if first <= last && unsafe { libc::syscall(libc::SYS_close_range, first, last, 0) } != 0 {
        for number in first..=last.min(super::system::configured(libc::_SC_OPEN_MAX) as i32) {
            _ = descriptor::close(number);
        }
    }
}

struct Child {
    arguments: StringArray,
    executables: StringArray,
    environment: Option<StringArray>,
    folder: Option<Path>,
    /// What become its standard streams, or -1.
    streams: [i32; 3],
    parents_ends: [i32; 4],
    error_pipe: i32,
    /// Sorted.
    kept: Vec<i32>,
    closes_others: bool,
    restores_signals: bool,
    starts_session: bool,
    process_group: i32,
    identity: [Option<u32>; 2],
    extra_groups: Option<Vec<u32>>,
    umask: i32,
    prepare: Option<Value>,
}

impl Child {
    fn arrange_descriptors(&self) -> Outcome<()> {
        for &descriptor in self.kept.iter().filter(|&&descriptor| descriptor != self.error_pipe) {
            descriptor::set_inheritable(descriptor, true)?;
        }
        self.parents_ends.iter().filter(|&&end| end != -1).try_for_each(|&end| descriptor::close(end))?;
        // A stream that is one of the first three might be overwritten before its turn.
        let mut streams = self.streams;
        for (_, stream) in streams.iter_mut().enumerate().filter(|(place, stream)| (0..*place as i32).contains(stream))
        {
            *stream = descriptor::duplicate(*stream, 3)?;
        }
        for (place, stream) in (0..).zip(streams) {
            if stream == place {
                descriptor::set_inheritable(stream, true)?;
            } else if stream != -1 {
                // SAFETY: it takes only numbers.
                check(unsafe { libc::dup2(stream, place) })?;
            }
        }
        Ok(())
    }

    fn arrange_process(&self) -> Outcome<()> {
        if self.umask >= 0 {
            rustix::process::umask(rustix::fs::Mode::from_bits_retain(self.umask as u32));
        }
        if self.restores_signals {
            for number in [libc::SIGPIPE, libc::SIGXFSZ] {
                // SAFETY: the default action runs no code.
                unsafe { libc::signal(number, libc::SIG_DFL) };
            }
        }
        if self.starts_session {
            quick(rustix::process::setsid())?;
        }
        if self.process_group >= 0 {
            // SAFETY: it takes only numbers.
            check(unsafe { libc::setpgid(0, self.process_group) })?;
        }
        if let Some(groups) = &self.extra_groups {
            // SAFETY: the length is that of the buffer.
            check(unsafe { libc::setgroups(groups.len(), groups.as_ptr()) })?;
        }
        if let Some(group) = self.identity[0] {
            // SAFETY: it takes only numbers.
            check(unsafe { libc::setregid(group, group) })?;
        }
        if let Some(user) = self.identity[1] {
            // SAFETY: it takes only numbers.
            check(unsafe { libc::setreuid(user, user) })?;
        }
        Ok(())
    }

    /// Returns only on failure: the error, and the stage that `subprocess` is to blame.
    fn execute(&self) -> (Failure, &'static str) {
        let prepared = (self.arrange_descriptors().map_err(|failure| (failure, "noexec")))
            .and_then(|()| {
                self.folder
                    .as_ref()
                    .map(|folder| quick(rustix::process::chdir(&folder.text)))
                    .transpose()
                    .map_err(|failure| (failure, "noexec:chdir"))
            })
            .and_then(|_| self.arrange_process().map_err(|failure| (failure, "noexec")))
            .and_then(|()| {
                self.prepare
                    .map(|prepare| prepare.call(&[]))
                    .transpose()
                    .map_err(|raised| (Failure::Raised(raised), "Exception occurred in preexec_fn."))
            });
        if let Err(failure) = prepared {
            return failure;
        }
        if self.closes_others {
            let next = self
                .kept
                .iter()
                .filter(|&&kept| kept >= 3)
                .fold(3, |first, &kept| (close_range(first, kept - 1), kept.saturating_add(1)).1);
            close_range(next, i32::MAX);
        }
        let mut telling = None;
        for executable in self.executables.strings() {
            match &self.environment {
                Some(environment) => {
                    // SAFETY: the path is a C string, and the arrays are those of `StringArray`s that are alive.
                    unsafe { libc::execve(executable.as_ptr(), self.arguments.as_ptr(), environment.as_ptr()) }
                }
                // SAFETY: the path is a C string, and the arrays are those of `StringArray`s that are alive.
                None => unsafe { libc::execv(executable.as_ptr(), self.arguments.as_ptr()) },
            };
            telling = telling.or(Some(errno()).filter(|&errno| errno != libc::ENOENT && errno != libc::ENOTDIR));
        }
        (Failure::Errno(telling.unwrap_or_else(errno)), "")
    }

    fn run(&self) -> ! {
        let mut report = std::io::Cursor::new([0_u8; 96]);
        let _ = match self.execute() {
            (Failure::Errno(errno), stage) => write!(report, "OSError:{errno:x}:{stage}"),
            (Failure::Raised(_), message) => write!(report, "SubprocessError:0:{message}"),
        };
        _ = rustix::io::write(borrowed(self.error_pipe), &report.get_ref()[..report.position() as usize]);
        // SAFETY: it has no preconditions.
        unsafe { libc::_exit(255) }
    }
}

fn numbers<T: FromValue>(sequence: Value) -> PyResult<Vec<T>> {
    sequence.to_tuple()?.iter().map(T::from_value).collect()
}

struct Functions;

#[natives]
impl Functions {
    /// Spawn a fresh new child process, and return its id.
    fn fork_exec(
        args: Value,
        executable_list: Value,
        close_fds: bool,
        pass_fds: Value,
        #[or_none] cwd: Option<Path>,
        #[or_none] env: Option<Value>,
        p2cread: i32,
        p2cwrite: i32,
        c2pread: i32,
        c2pwrite: i32,
        errread: i32,
        errwrite: i32,
        errpipe_read: i32,
        errpipe_write: i32,
        restore_signals: bool,
        call_setsid: bool,
        pgid_to_set: i32,
        #[or_none] gid: Option<u32>,
        #[or_none] extra_groups: Option<Value>,
        #[or_none] uid: Option<u32>,
        child_umask: i32,
        #[or_none] preexec_fn: Option<Value>,
    ) -> PyResult<i32> {
        let kept = numbers::<i32>(pass_fds)?;
        if !kept.is_sorted() || kept.first().is_some_and(|&first| first < 0) {
            return Err(value_error!("bad value(s) in fds_to_keep"));
        }
        let child = Child {
            arguments: StringArray::of(args)?,
            executables: StringArray::of(executable_list)?,
            environment: env.map(StringArray::of).transpose()?,
            folder: cwd,
            streams: [p2cread, c2pwrite, errwrite],
            parents_ends: [p2cwrite, c2pread, errread, errpipe_read],
            error_pipe: errpipe_write,
            kept,
            closes_others: close_fds,
            restores_signals: restore_signals,
            starts_session: call_setsid,
            process_group: pgid_to_set,
            identity: [gid, uid],
            extra_groups: extra_groups.map(numbers).transpose()?,
            umask: child_umask,
            prepare: preexec_fn,
        };
        for executable in child.executables.strings() {
            crate::dropped::before_running(executable.as_bytes());
        }
        crate::dropped::before_launch();
        // SAFETY: the child calls only what is safe in a signal handler, until it runs the program or ends.
        match if preexec_fn.is_some() { process::fork()? } else { check(unsafe { libc::fork() })? } {
            0 => child.run(),
            process => Ok(process),
        }
    }
}
