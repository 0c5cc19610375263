//! The memory for machine code, and interrupting it.

pub mod support;

use std::io::{BufRead, BufReader};
use std::os::unix::process::CommandExt;

use support::{finish, hotloop, run};

/// Defines `heat()`, which makes and compiles a new function, and `mappings()`, the anonymous ones that can be run.
const PRELUDE: &str = "
import gc
def heat():
    scope = {}
    exec('def f():\\n t = 0\\n for i in range(200): t += i\\n return t', scope)
    assert scope['f']() == 19900
    return scope['f']
def mappings():
    rows = [line.split() for line in open('/proc/self/maps')]
    spans = [(row[1], row[0].split('-')) for row in rows if len(row) == 5 and 'x' in row[1]]
    return [(mode, int(end, 16) - int(start, 16)) for mode, (start, end) in spans]
";

fn printed(source: &str) -> String {
    let outcome = run(&mut hotloop(&["--jit=eager", "-c", &format!("{PRELUDE}{source}")]));
    assert_eq!(outcome.status, Some(0), "{outcome:?}");
    outcome.stdout
}

#[test]
fn code_is_never_writable() {
    assert_eq!(printed("kept = [heat() for _ in range(9)]\nprint({mode for mode, _ in mappings()})"), "{'r-xp'}\n");
}

#[test]
fn the_code_of_dead_functions_is_freed() {
    let source = "
kept = [heat() for _ in range(200)]
before = sum(size for _, size in mappings())
kept.clear()
gc.collect()
print((before - sum(size for _, size in mappings())) // 4096)
";
    let freed_pages: i32 = printed(source).trim().parse().unwrap();
    assert!(freed_pages >= 180, "{freed_pages}");
}

/// Has the kernel refuse to make memory executable after the fact, as a hardened system does.
fn refuse_executable_memory() -> std::io::Result<()> {
    use libc::*;
    let step = |code: u32, k: u32, skip_otherwise: u8| sock_filter { code: code as u16, jt: 0, jf: skip_otherwise, k };
    let third_argument = (std::mem::offset_of!(seccomp_data, args) + 16) as u32;
    let mut filter = [
        step(BPF_LD | BPF_W | BPF_ABS, 0, 0),
        step(BPF_JMP | BPF_JEQ | BPF_K, SYS_mprotect as u32, 3),
        step(BPF_LD | BPF_W | BPF_ABS, third_argument, 0),
        step(BPF_JMP | BPF_JSET | BPF_K, PROT_EXEC as u32, 1),
        step(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EACCES as u32, 0),
        step(BPF_RET | BPF_K, SECCOMP_RET_ALLOW, 0),
    ];
    let program = sock_fprog { len: filter.len() as u16, filter: filter.as_mut_ptr() };
    // SAFETY: the program is complete, and outlives the call.
    let failed = unsafe {
        prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0 || prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program) != 0
    };
    if failed { Err(std::io::Error::last_os_error()) } else { Ok(()) }
}

#[test]
fn without_executable_memory_the_interpreter_goes_on() {
    let source =
        "def fib(n): return n if n < 2 else fib(n - 1) + fib(n - 2)\nprint(fib(22), sum(i for i in range(99_999)))";
    for mode in ["--jit=eager", "--jit=on"] {
        let mut command = hotloop(&[mode, "--jit-log", "--jit-stats", "-c", source]);
        // SAFETY: the function only makes system calls.
        let outcome = run(unsafe { command.pre_exec(refuse_executable_memory) });
        assert_eq!((outcome.status, &*outcome.stdout), (Some(0), "17711 4999850001\n"));
        assert!(outcome.stderr.contains("jit: 0 regions compiled"), "{}", outcome.stderr);
        assert!(mode == "--jit=on" || outcome.stderr.contains("not compiled: executable memory was refused"));
    }
}

/// None of these would end by itself in the time of a test run.
#[test]
fn an_interrupt_stops_compiled_loops_and_recursion() {
    let endless = [
        "def work(n):\n    x = 0\n    while x != n * -1: x = (x + 1) & 0xffff | 1",
        "def work(n):\n    return n if n < 2 else work(n - 1) + work(n - 2)",
        "def work(n):\n    row = [0.5] * 99\n    for _ in range(n**9):\n        for i in range(99): row[i] *= 1.0",
        "def work(n):\n    import itertools\n    return sum(1 for x in filter(lambda x: x < 0, itertools.count()))",
    ];
    for definition in endless {
        let source = format!(
            "import signal\nsignal.signal(signal.SIGINT, signal.default_int_handler)\n{definition}\n\
             try: work(200)\nexcept KeyboardInterrupt: print('stopped')"
        );
        let mut child = hotloop(&["--jit=eager", "--jit-log", "-c", &source]).spawn().unwrap();
        let mut log = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
        assert!(log.any(|line| line.contains("<string>") && line.contains(" compiled: ")));
        std::thread::sleep(std::time::Duration::from_millis(100));
        // SAFETY: the call takes only numbers.
        unsafe { libc::kill(child.id() as i32, libc::SIGINT) };
        log.for_each(drop);
        assert_eq!(finish(child).stdout, "stopped\n", "{definition}");
    }
}
