//! What connects a Python program to the world: start-up and exit, imports, streams, threads and the operating system.

mod atexit;
mod call;
mod descriptor;
mod dropped;
mod environment;
mod errno;
mod faults;
mod foreign;
mod gc;
mod importer;
mod io;
mod library;
mod line_editor;
mod locale;
mod lock;
mod mmap;
mod posix;
mod program;
mod queue;
mod report;
mod runtime;
mod select;
mod semaphore;
mod signal;
mod site;
mod socket;
mod source_text;
mod support;
mod sys;
mod terminal;
mod thread;
mod time;
mod users;
mod warnings;

use hotloop_model::NativeModule;
pub use locale::name as locale_name;
pub use program::Program;
pub use runtime::{Config, PYTHON_VERSION, embedded, run};
pub use source_text::source_text;

macro_rules! modules {
    ($($name:literal => $init:path,)*) => { &[$(NativeModule { name: $name, init: $init }),*] };
}

static MODULES: &[NativeModule] = modules! {
    "_ast" => hotloop_model::ast::init,
    "_classic_core" => hotloop_classic::init,
    "_ctypes_core" => foreign::init,
    "_datetime" => hotloop_datetime::init,
    "_hotloop" => support::init,
    "_imp" => importer::init,
    "_io" => io::init,
    "_locale" => locale::init,
    "_multiprocessing" => semaphore::init,
    "_posixshmem" => semaphore::init_shared_memory,
    "_posixsubprocess" => posix::init_subprocess,
    "_queue" => queue::init,
    "_signal" => signal::init,
    "_socket" => socket::init,
    "_thread" => thread::init,
    "_types" => hotloop_model::type_names::init,
    "_warnings" => warnings::init,
    "_weakref" => hotloop_model::weakref::init,
    "atexit" => atexit::init,
    "errno" => errno::init,
    "fcntl" => posix::init_fcntl,
    "gc" => gc::init,
    "grp" => users::init_groups,
    "mmap" => mmap::init,
    "posix" => posix::init,
    "pwd" => users::init_passwords,
    "resource" => posix::init_resource,
    "select" => select::init,
    "termios" => terminal::init,
    "time" => time::init,
};
