//! Starting a child with `posix_spawn` or on a pseudo-terminal, and the waits that say more than `waitpid`.

use std::mem::MaybeUninit;

use hotloop_model::{StructSequence, os_error_about};
use hotloop_vm::prelude::*;

use super::control::usage_value;
use super::extras::succeeds;
use super::process::{self, StringArray};
use crate::call::{Explain, Path, Zeroed, blocking_c, check, constants};
use crate::descriptor;
use crate::signal::to_mask;
use crate::sys::values;

static CHILD_STATUS: StructSequence =
    StructSequence::new("posix.waitid_result", "si_pid si_uid si_signo si_status si_code");

const FILE_ACTIONS: [&str; 3] = ["POSIX_SPAWN_OPEN", "POSIX_SPAWN_CLOSE", "POSIX_SPAWN_DUP2"];

pub(super) fn init(module: Gc<Module>) {
    module.add_functions(Functions::NATIVES);
    module.add("waitid_result", CHILD_STATUS.class());
    FILE_ACTIONS.into_iter().zip(0..).for_each(|(name, number)| module.add(name, number));
    constants!(module,
        P_PID P_PGID P_ALL P_PIDFD WEXITED WSTOPPED WNOWAIT CLD_EXITED CLD_KILLED CLD_DUMPED CLD_TRAPPED CLD_STOPPED
        CLD_CONTINUED
    );
}

/// What is to happen in the child before the new program starts.
struct Preparation {
    actions: MaybeUninit<libc::posix_spawn_file_actions_t>,
    attributes: MaybeUninit<libc::posix_spawnattr_t>,
    flags: i32,
}

impl Drop for Preparation {
    fn drop(&mut self) {
        // SAFETY: both are initialised, or else all zeros, which own nothing.
        unsafe {
            libc::posix_spawn_file_actions_destroy(self.actions.as_mut_ptr());
            libc::posix_spawnattr_destroy(self.attributes.as_mut_ptr());
        }
    }
}

impl Preparation {
    fn of(options: Keywords, function: &str) -> PyResult<Preparation> {
        let mut this = Preparation { actions: MaybeUninit::zeroed(), attributes: MaybeUninit::zeroed(), flags: 0 };
        // SAFETY: it initialises the structure.
        succeeds(unsafe { libc::posix_spawn_file_actions_init(this.actions.as_mut_ptr()) })?;
        // SAFETY: it initialises the structure.
        succeeds(unsafe { libc::posix_spawnattr_init(this.attributes.as_mut_ptr()) })?;
        options.iter().try_for_each(|(name, value)| this.set_option(&name.to_lossy(), value, function))?;
        // SAFETY: the attributes are initialised, and it copies what it is given.
        succeeds(unsafe { libc::posix_spawnattr_setflags(this.attributes.as_mut_ptr(), this.flags as i16) })
            .map(|()| this)
    }

    fn set_option(&mut self, name: &str, value: Value, function: &str) -> PyResult<()> {
        let attributes = self.attributes.as_mut_ptr();
        let (flag, errno) = match name {
            "file_actions" | "setpgroup" | "scheduler" if value.is_none() => return Ok(()),
            "file_actions" => return value.to_tuple()?.iter().try_for_each(|action| self.add_action(action)),
            "resetids" => (libc::POSIX_SPAWN_RESETIDS * i32::from(value.is_true()?), 0),
            "setsid" => (i32::from(libc::POSIX_SPAWN_SETSID) * i32::from(value.is_true()?), 0),
            "setpgroup" => {
                let group = i32::from_value(value)?;
                // SAFETY: the attributes are initialised, and it copies what it is given.
                (libc::POSIX_SPAWN_SETPGROUP, unsafe { libc::posix_spawnattr_setpgroup(attributes, group) })
            }
            "setsigmask" => {
                let mask = to_mask(value)?;
                // SAFETY: the attributes are initialised, and it copies what it is given.
                (libc::POSIX_SPAWN_SETSIGMASK, unsafe { libc::posix_spawnattr_setsigmask(attributes, &mask) })
            }
            "setsigdef" => {
                let mask = to_mask(value)?;
                // SAFETY: the attributes are initialised, and it copies what it is given.
                (libc::POSIX_SPAWN_SETSIGDEF, unsafe { libc::posix_spawnattr_setsigdefault(attributes, &mask) })
            }
            "scheduler" => {
                return Err(error!(NOT_IMPLEMENTED_ERROR, "The scheduler option is not supported in this system."));
            }
            _ => return Err(type_error!("{function}() got an unexpected keyword argument '{name}'")),
        };
        self.flags |= flag;
        succeeds(errno)
    }

    fn add_action(&mut self, action: Value) -> PyResult<()> {
        let Some([kind, descriptor, rest @ ..]) = action.downcast::<Tuple>().map(Gc::<Tuple>::items) else {
            return Err(type_error!("Each file_actions element must be a tuple of an action and its arguments"));
        };
        let (actions, descriptor) = (self.actions.as_mut_ptr(), i32::from_value(*descriptor)?);
        succeeds(match (i32::from_value(*kind)?, rest) {
            (0, &[path, flags, mode]) => {
                let (path, flags, mode) = (Path::from_value(path)?, i32::from_value(flags)?, u32::from_value(mode)?);
                // SAFETY: the actions are initialised, and it copies what it is given.
                unsafe { libc::posix_spawn_file_actions_addopen(actions, descriptor, path.as_ptr(), flags, mode) }
            }
            // SAFETY: the actions are initialised, and it copies what it is given.
            (1, []) => unsafe { libc::posix_spawn_file_actions_addclose(actions, descriptor) },
            (2, &[copy]) => {
                let copy = i32::from_value(copy)?;
                // SAFETY: the actions are initialised, and it copies what it is given.
                unsafe { libc::posix_spawn_file_actions_adddup2(actions, descriptor, copy) }
            }
            _ => return Err(type_error!("Unknown file_actions identifier, or the wrong number of arguments for it")),
        })
    }
}

fn spawn(path: Path, argv: Value, env: Value, options: Keywords, searches: bool) -> PyResult<i32> {
    let function = if searches { "posix_spawnp" } else { "posix_spawn" };
    let arguments = StringArray::of_arguments(argv, function)?;
    let environment = match env.non_none() {
        Some(given) => given,
        None => super::system::Functions::_create_environ()?.into(),
    };
    let (environment, preparation) = (StringArray::of_environment(environment)?, Preparation::of(options, function)?);
    let (actions, attributes) = (preparation.actions.as_ptr(), preparation.attributes.as_ptr());
    let (mut child, argv, envp) = (0, arguments.as_ptr().cast(), environment.as_ptr().cast());
    crate::dropped::before_running(path.bytes());
    crate::dropped::before_launch();
    let errno = match searches {
        // SAFETY: the path is a C string, the arrays end with null pointers, and the preparation is complete.
        true => unsafe { libc::posix_spawnp(&mut child, path.as_ptr(), actions, attributes, argv, envp) },
        // SAFETY: the path is a C string, the arrays end with null pointers, and the preparation is complete.
        false => unsafe { libc::posix_spawn(&mut child, path.as_ptr(), actions, attributes, argv, envp) },
    };
    if errno == 0 { Ok(child) } else { Err(os_error_about(errno, &[path.object])) }
}

struct Functions;

#[natives]
impl Functions {
    /// Execute the program at the path in a new process, and return its id.
    fn posix_spawn(path: Path, argv: Value, env: Value, options: Keywords) -> PyResult<i32> {
        spawn(path, argv, env, options, false)
    }

    /// Like posix_spawn(), but look for the program on PATH.
    fn posix_spawnp(path: Path, argv: Value, env: Value, options: Keywords) -> PyResult<i32> {
        spawn(path, argv, env, options, true)
    }

    /// Make the terminal the controlling one of a new session, and the standard streams.
    fn login_tty(fd: i32) -> PyResult<()> {
        // SAFETY: it takes only numbers.
        check(unsafe { libc::login_tty(fd) }).done()
    }

    /// Fork a child with a new pseudo-terminal, and return its id and the master's descriptor.
    fn forkpty() -> PyResult<(i32, i32)> {
        let (master, slave) = super::descriptors::Functions::openpty()?;
        let child = process::fork().inspect_err(|_| _ = [master, slave].map(descriptor::close))?;
        _ = descriptor::close(if child == 0 { master } else { slave });
        if child == 0 { Self::login_tty(slave).map(|()| (0, -1)) } else { Ok((child, master)) }
    }

    /// Wait for a given child, and return its id, its status and what it used.
    fn wait4(#[named] pid: i32, #[named] options: i32) -> PyResult<(i32, i32, Value)> {
        crate::dropped::before_awaiting_child(pid, options)?;
        let (mut status, mut used) = (0, libc::rusage::zeroed());
        // SAFETY: it writes only to the local that it is given.
        Ok((unsafe { blocking_c(|| libc::wait4(pid, &mut status, options, &mut used)) }?, status, usage_value(&used)))
    }

    /// Like wait4(), for any child.
    fn wait3(#[named] options: i32) -> PyResult<(i32, i32, Value)> {
        Self::wait4(-1, options)
    }

    /// Wait for a child to change its state. Returns None if WNOHANG is given and none has.
    fn waitid(idtype: u32, id: u32, options: i32) -> PyResult<Option<Value>> {
        let mut info = libc::siginfo_t::zeroed();
        // SAFETY: it writes only to the local that it is given.
        unsafe { blocking_c(|| libc::waitid(idtype, id, &mut info, options)) }?;
        // SAFETY: `waitid` fills in the fields for `SIGCHLD`, or leaves them zero.
        let (child, user, status) = unsafe { (info.si_pid(), info.si_uid(), info.si_status()) };
        Ok((child != 0).then(|| CHILD_STATUS.make(&values![child, user, info.si_signo, status, info.si_code])))
    }

    /// Return a file descriptor that refers to a process, and becomes readable when that ends.
    fn pidfd_open(
        #[named] pid: i32,
        #[named]
        #[default(0)]
        flags: u32,
    ) -> PyResult<i64> {
        // SAFETY: it takes only numbers.
        Ok(check(unsafe { libc::syscall(libc::SYS_pidfd_open, pid, flags) })?)
    }
}
