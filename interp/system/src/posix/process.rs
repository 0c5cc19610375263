//! Processes: their identity, and starting, ending and awaiting them.

use std::ffi::{CString, c_char};

use hotloop_vm::gc::Root;
use hotloop_vm::prelude::*;
use hotloop_vm::thread::without_gil;

use super::files::Owner;
use crate::call::{Explain, Path, blocking_c, check, quick};
use crate::dropped::{before_awaiting_child, before_launch, before_running};

/// What `register_at_fork` was given: for before, for the parent after, and for the child after.
static FORK_HOOKS: [Root; 3] = [const { Root::new() }; 3];

fn run_hooks(which: usize) {
    let mut hooks = FORK_HOOKS[which].get_or_init(List::new).to_values();
    if which == 0 {
        hooks.reverse();
    }
    for &hook in hooks.iter() {
        if let Err(raised) = hook.call(&[]) {
            error::report_unraisable(raised, "Exception ignored in atfork callback", Some(hook));
        }
    }
}

/// Forks, and leaves both sides fit to run Python code.
pub(super) fn fork() -> PyResult<i32> {
    if crate::runtime::is_finalizing() {
        return Err(error!(PYTHON_FINALIZATION_ERROR, "can't fork at interpreter shutdown"));
    }
    run_hooks(0);
    before_launch();
    // SAFETY: the GIL is held, so no object is half changed. The child forgets the other threads below.
    let process = check(unsafe { libc::fork() });
    let is_child = matches!(process, Ok(0));
    if is_child {
        // SAFETY: this is the child.
        unsafe { hotloop_vm::thread::forget_other_threads() };
        crate::thread::forget_other_threads();
        crate::signal::forget_arrivals();
        crate::importer::forget_lock();
        crate::io::forget_stream_locks();
    }
    run_hooks(1 + usize::from(is_child));
    Ok(process?)
}

/// Strings, as the array that `exec` takes.
pub(super) struct StringArray {
    strings: Vec<CString>,
    /// To each of the strings, and then a null pointer.
    pointers: Vec<*const c_char>,
}

impl StringArray {
    fn new(strings: Vec<CString>) -> StringArray {
        StringArray {
            pointers: strings.iter().map(|string| string.as_ptr()).chain([std::ptr::null()]).collect(),
            strings,
        }
    }

    pub fn strings(&self) -> &[CString] {
        &self.strings
    }

    pub fn as_ptr(&self) -> *const *const c_char {
        self.pointers.as_ptr()
    }

    pub fn of(sequence: Value) -> PyResult<StringArray> {
        sequence
            .to_tuple()?
            .iter()
            .map(|item| Ok(Path::from_value(item)?.text))
            .collect::<PyResult<_>>()
            .map(StringArray::new)
    }

    pub fn of_arguments(sequence: Value, function: &str) -> PyResult<StringArray> {
        if !sequence.is_a(&types::LIST) && !sequence.is_a(&types::TUPLE) {
            return Err(type_error!("{function}() arg 2 must be a tuple or list"));
        }
        if sequence.to_tuple()?.iter().next().is_some_and(|name| !name.is_true().unwrap_or(true)) {
            return Err(value_error!("{function}() arg 2 first element cannot be empty"));
        }
        Some(StringArray::of(sequence)?)
            .filter(|array| array.pointers.len() > 1)
            .ok_or_else(|| value_error!("{function}() arg 2 must not be empty"))
    }

    pub fn of_environment(mapping: Value) -> PyResult<StringArray> {
        let mut entries = Vec::new();
        let is_mapping = mapping.for_each_mapping_item(|name, value| {
            let (name, value) = (variable_name(Path::from_value(name)?)?, Path::from_value(value)?);
            entries.extend(CString::new([name.bytes(), b"=", value.bytes()].concat()));
            Ok(())
        })?;
        if is_mapping {
            Ok(StringArray::new(entries))
        } else {
            Err(type_error!("execve: environment must be a mapping object"))
        }
    }
}

fn variable_name(name: Path) -> PyResult<Path> {
    if name.bytes().contains(&b'=') { Err(value_error!("illegal environment variable name")) } else { Ok(name) }
}

pub(super) struct Functions;

macro_rules! functions {
    (statuses: $($status:ident -> $result:ty),*; $($others:item)*) => {
        #[natives]
        impl Functions {

            $(fn $status(#[named] status: i32) -> $result {
                libc::$status(status)
            })*
            $($others)*
        }
    };
}

functions! {

    statuses: WIFEXITED -> bool, WIFSIGNALED -> bool, WIFSTOPPED -> bool, WIFCONTINUED -> bool, WCOREDUMP -> bool,
        WEXITSTATUS -> i32, WTERMSIG -> i32, WSTOPSIG -> i32;

    fn getpid() -> u32 {
        std::process::id()
    }

    fn getppid() -> u32 {
        std::os::unix::process::parent_id()
    }

    fn getpgrp() -> PyResult<i32> {
        Self::getpgid(0)
    }

    fn getuid() -> u32 {
        rustix::process::getuid().as_raw()
    }

    fn geteuid() -> u32 {
        rustix::process::geteuid().as_raw()
    }

    fn getgid() -> u32 {
        rustix::process::getgid().as_raw()
    }

    fn getegid() -> u32 {
        rustix::process::getegid().as_raw()
    }

    fn setuid(id: Owner) -> PyResult<()> {
        // SAFETY: it takes only numbers.
        check(unsafe { libc::setuid(id.0) }).done()
    }

    fn seteuid(id: Owner) -> PyResult<()> {
        // SAFETY: it takes only numbers.
        check(unsafe { libc::seteuid(id.0) }).done()
    }

    fn setgid(id: Owner) -> PyResult<()> {
        // SAFETY: it takes only numbers.
        check(unsafe { libc::setgid(id.0) }).done()
    }

    fn setegid(id: Owner) -> PyResult<()> {
        // SAFETY: it takes only numbers.
        check(unsafe { libc::setegid(id.0) }).done()
    }

    fn setreuid(ruid: Owner, euid: Owner) -> PyResult<()> {
        // SAFETY: it takes only numbers.
        check(unsafe { libc::setreuid(ruid.0, euid.0) }).done()
    }

    fn setregid(rgid: Owner, egid: Owner) -> PyResult<()> {
        // SAFETY: it takes only numbers.
        check(unsafe { libc::setregid(rgid.0, egid.0) }).done()
    }

    fn getgroups() -> PyResult<Gc<List>> {
        Ok(quick(rustix::process::getgroups())?.into_iter().map(|group| group.as_raw().into()).collect())
    }

    fn getpgid(#[named] pid: i32) -> PyResult<i32> {
        // SAFETY: it takes only numbers.
        Ok(check(unsafe { libc::getpgid(pid) })?)
    }

    fn setpgid(pid: i32, pgrp: i32) -> PyResult<()> {
        // SAFETY: it takes only numbers.
        check(unsafe { libc::setpgid(pid, pgrp) }).done()
    }

    fn getsid(pid: i32) -> PyResult<i32> {
        // SAFETY: it takes only numbers.
        Ok(check(unsafe { libc::getsid(pid) })?)
    }

    fn setsid() -> PyResult<()> {
        quick(rustix::process::setsid()).done()
    }

    /// Change or add an environment variable.
    fn putenv(name: Path, value: Path) -> PyResult<()> {
        let name = variable_name(name)?;
        // SAFETY: the strings are C's. The GIL keeps the runtime's other threads from reading the variables meanwhile.
        check(unsafe { libc::setenv(name.as_ptr(), value.as_ptr(), 1) }).done()
    }

    /// Delete an environment variable.
    fn unsetenv(name: Path) -> PyResult<()> {
        // SAFETY: the strings are C's. The GIL keeps the runtime's other threads from reading the variables meanwhile.
        check(unsafe { libc::unsetenv(name.as_ptr()) }).done()
    }

    /// Fork a child process. Return 0 to the child and its id to the parent.
    fn fork() -> PyResult<i32> {
        fork()
    }

    /// Register callables to be called when forking a new process.
    fn register_at_fork(#[keyword] before: Option<Value>, #[keyword] after_in_parent: Option<Value>, #[keyword] after_in_child: Option<Value>) -> PyResult<()> {
        let hooks = [before, after_in_parent, after_in_child];
        if hooks.iter().all(Option::is_none) {
            return Err(type_error!("At least one argument is required."));
        }
        if let Some(other) = hooks.iter().flatten().find(|hook| !hook.is_callable()) {
            return Err(type_error!("a hook must be callable, not {}", other.type_name()));
        }
        FORK_HOOKS.iter().zip(hooks).for_each(|(list, hook)| list.get_or_init(List::new).extend_from_slice(hook.as_slice()));
        Ok(())
    }

    /// Execute an executable path with arguments, replacing current process.
    fn execv(path: Path, argv: Value) -> PyResult<()> {
        let arguments = StringArray::of_arguments(argv, "execv")?;
        before_running(path.bytes());
        before_launch();
        // SAFETY: the path is a C string, and the arrays are those of `StringArray`s that are alive.
        check(unsafe { libc::execv(path.as_ptr(), arguments.as_ptr()) }).done()
    }

    fn execve(#[named] path: Path, #[named] argv: Value, #[named] env: Value) -> PyResult<()> {
        let (arguments, environment) = (StringArray::of_arguments(argv, "execve")?, StringArray::of_environment(env)?);
        before_running(path.bytes());
        before_launch();
        // SAFETY: the path is a C string, and the arrays are those of `StringArray`s that are alive.
        check(unsafe { libc::execve(path.as_ptr(), arguments.as_ptr(), environment.as_ptr()) }).map(drop).about(&[path.object])
    }

    /// Execute the command in a subshell.
    fn system(#[named] command: Path) -> i32 {
        before_launch();
        // SAFETY: the name is a C string.
        without_gil(|| unsafe { libc::system(command.text.as_ptr()) })
    }

    /// Exit to the system with specified status, without normal exit processing.
    fn _exit(#[named] status: i32) {
        before_launch();
        // SAFETY: it has no preconditions.
        unsafe { libc::_exit(status) }
    }

    /// Abort the interpreter immediately.
    fn abort() {
        std::process::abort()
    }

    /// Kill a process with a signal.
    fn kill(pid: i32, signal: i32) -> PyResult<()> {
        // SAFETY: it takes only numbers.
        check(unsafe { libc::kill(pid, signal) }).done().and_then(|()| poll())
    }

    fn killpg(pgid: i32, signal: i32) -> PyResult<()> {
        // SAFETY: it takes only numbers.
        check(unsafe { libc::killpg(pgid, signal) }).done()
    }

    /// Wait for completion of a given child process, and return its id and its status.
    fn waitpid(pid: i32, options: i32) -> PyResult<(i32, i32)> {
        before_awaiting_child(pid, options)?;
        let mut status = 0;
        // SAFETY: it writes only to the local that it is given.
        Ok((unsafe { blocking_c(|| libc::waitpid(pid, &mut status, options)) }?, status))
    }

    fn wait() -> PyResult<(i32, i32)> {
        Self::waitpid(-1, 0)
    }

    /// Convert a wait status to an exit code.
    fn waitstatus_to_exitcode(#[named] status: i32) -> PyResult<i32> {
        match () {
            () if libc::WIFEXITED(status) => Ok(libc::WEXITSTATUS(status)),
            () if libc::WIFSIGNALED(status) => Ok(-libc::WTERMSIG(status)),
            () if libc::WIFSTOPPED(status) => Err(value_error!("process stopped by delivery of signal {}", libc::WSTOPSIG(status))),
            () => Err(value_error!("unknown wait status: {status}")),
        }
    }

    /// Add increment to the priority of process and return the new priority.
    fn nice(increment: i32) -> PyResult<i64> {
        let priority = (Self::getpriority(libc::PRIO_PROCESS, 0)? + i64::from(increment)).clamp(-20, 19);
        Self::setpriority(libc::PRIO_PROCESS, 0, priority as i32).map(|()| priority)
    }

    /// The system call counts from 20 down, so that no priority looks like an error.
    fn getpriority(#[named] which: u32, #[named] who: u32) -> PyResult<i64> {
        // SAFETY: it takes only numbers.
        Ok(20 - check(unsafe { libc::syscall(libc::SYS_getpriority, which, who) })?)
    }

    fn setpriority(#[named] which: u32, #[named] who: u32, #[named] priority: i32) -> PyResult<()> {
        // SAFETY: it takes only numbers.
        check(unsafe { libc::setpriority(which, who, priority) }).done()
    }
}
