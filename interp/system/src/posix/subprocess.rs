//! The module `_posixsubprocess`.
//!
//! Between `fork` and `exec` the child may use nothing that another thread could have had locked, so everything
//! is converted beforehand, and failure is reported by writing to a pipe.

use std::io::Write;

use hotloop_vm::prelude::*;

use super::process::{self, StringArray};
use crate::call::{Failure, Outcome, Path, c, errno, quick};

pub(crate) fn init_subprocess(module: Gc<Module>) -> PyResult<()> {
    module.add_functions(Functions::NATIVES);
    Ok(())
}

pub(super) fn close_range(first: i32, last: i32) {
    if first <= last && c!(syscall(libc::SYS_close_range, first, last, 0)) != 0 {
        (first..=last.min(c!(sysconf(libc::_SC_OPEN_MAX)) as i32)).for_each(|descriptor| _ = c!(close(descriptor)));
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
            quick!(fcntl(descriptor, libc::F_SETFD, 0))?;
        }
        self.parents_ends.iter().filter(|&&end| end != -1).try_for_each(|&end| quick!(close(end)).map(drop))?;
        // A stream that is one of the first three might be overwritten before its turn.
        let mut streams = self.streams;
        for (_, stream) in streams.iter_mut().enumerate().filter(|(place, stream)| (0..*place as i32).contains(stream))
        {
            *stream = quick!(fcntl(*stream, libc::F_DUPFD_CLOEXEC, 3))?;
        }
        (0..).zip(streams).filter(|&(_, stream)| stream != -1).try_for_each(|(place, stream)| {
            if stream == place { quick!(fcntl(stream, libc::F_SETFD, 0)) } else { quick!(dup2(stream, place)) }
                .map(drop)
        })
    }

    fn arrange_process(&self) -> Outcome<()> {
        if self.umask >= 0 {
            c!(umask(self.umask as u32));
        }
        if self.restores_signals {
            [libc::SIGPIPE, libc::SIGXFSZ].into_iter().for_each(|number| _ = c!(signal(number, libc::SIG_DFL)));
        }
        self.starts_session.then(|| quick!(setsid())).transpose()?;
        (self.process_group >= 0).then(|| quick!(setpgid(0, self.process_group))).transpose()?;
        self.extra_groups.as_ref().map(|groups| quick!(setgroups(groups.len(), groups.as_ptr()))).transpose()?;
        self.identity[0].map(|group| quick!(setregid(group, group))).transpose()?;
        self.identity[1].map(|user| quick!(setreuid(user, user))).transpose().map(drop)
    }

    /// Returns only on failure: the error, and the stage that `subprocess` is to blame.
    fn execute(&self) -> (Failure, &'static str) {
        let prepared = (self.arrange_descriptors().map_err(|failure| (failure, "noexec")))
            .and_then(|()| {
                self.folder
                    .as_ref()
                    .map(|folder| quick!(chdir(folder.as_ptr())))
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
        for &executable in self.executables.pointers.iter().take_while(|executable| !executable.is_null()) {
            match &self.environment {
                Some(environment) => {
                    c!(execve(executable, self.arguments.pointers.as_ptr(), environment.pointers.as_ptr()))
                }
                None => c!(execv(executable, self.arguments.pointers.as_ptr())),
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
        c!(write(self.error_pipe, report.get_ref().as_ptr().cast(), report.position() as usize));
        c!(_exit(255))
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
        for executable in &child.executables.strings {
            crate::dropped::before_running(executable.as_bytes());
        }
        crate::dropped::before_launch();
        match if preexec_fn.is_some() { process::fork()? } else { quick!(fork())? } {
            0 => child.run(),
            process => Ok(process),
        }
    }
}
