//! No program brings the runtime down, or loses what it wrote. `docs/limits.md` states the limits.

pub mod support;

use std::fs;
use std::process::Command;

use support::{Outcome, finish, folder, hotloop, outcome, piped, run};

const FOUR_GIGABYTES: &str = "-v 4194304";
/// Filling the memory takes time, so most cases get less of it.
const HALF_A_GIGABYTE: &str = "-v 524288";

const PRELUDE: &str = "
import array, collections, copy, gc, io, itertools, json, marshal, pickle, re, sys, types
def nest(wrap, depth=10**6, value=None):
    for _ in range(depth): value = wrap(value)
    return value
def repeat(step, value):
    while True: value = step(value)
";

/// `hotloop`, under a limit that `ulimit` sets.
fn limited(limit: &str, arguments: &[&str]) -> Command {
    let mut command = piped("/bin/sh", &["-c", &format!("ulimit -c 0; ulimit {limit}; exec \"$@\""), "sh"]);
    command.arg(env!("CARGO_BIN_EXE_hotloop")).args(arguments);
    command
}

fn script(name: &str) -> String {
    format!("{}/tests/limits/{name}", env!("CARGO_MANIFEST_DIR"))
}

/// Each line, with `¶` for its own line breaks, must raise one of the exceptions and leave the runtime working.
fn each_raises(limit: &str, exceptions: &str, lines: &str) {
    let check = format!(
        "{PRELUDE}\ndef attempt():\n    try: exec(sys.argv[1], dict(globals()))\n    except ({exceptions}): return 'raised'\n\
         print(attempt(), len([0] * 10**5))"
    );
    let failure = |line: &str| {
        let got = run(&mut limited(limit, &["-c", &check, &line.trim().replace('¶', "\n")]));
        (got != outcome(0, "raised 100000\n", "")).then(|| format!("{line}\n{got:.300?}"))
    };
    let failures: Vec<_> = lines.trim().lines().filter_map(failure).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn source_nested_100_000_deep() {
    let lines = r#"
        eval('(' * 10**5 + ')' * 10**5)
        eval('[' * 10**5)
        eval('-' * 10**5 + '1')
        eval('1+' * 10**5 + '1')
        eval('2**' * 10**5 + '1')
        eval('a' + '.b()' * 10**5)
        eval('lambda:' * 10**5 + '1')
        eval('1 if 1 else ' * 10**5 + '1')
        eval('f"{' * 10**5 + '1' + '}"' * 10**5)
        eval('[1 ' + 'for a in b ' * 10**5 + ']')
        exec('if 0: pass\n' + 'elif 0: pass\n' * 10**5)
        exec('match 1:\n case ' + '[' * 10**5 + ']' * 10**5 + ': pass')
        exec('with ' + 'a,' * 10**5 + 'a: pass')
        exec(''.join(' ' * depth + 'if 1:\n' for depth in range(3000)))
    "#;
    each_raises("-c 0", "SyntaxError, RecursionError", lines);
}

#[test]
fn endless_recursion() {
    let lines = "
        class A:¶ def __getattr__(self, name): return self.other¶A().x
        class A:¶ def __getattr__(self, name): return getattr(self, name)¶A().x
        class A: pass¶A.__call__ = A(); A()()
        def f(): yield from f()¶next(f())
        def f(): f()¶sys.setrecursionlimit(10**9); f()
        def f(n): return sorted([n], key=f)¶sys.setrecursionlimit(10**9); f(0)
    ";
    each_raises(HALF_A_GIGABYTE, "RecursionError, MemoryError", lines);
}

#[test]
fn data_nested_a_million_deep() {
    let lines = "
        repr(nest(lambda it: [it]))
        repr(nest(lambda it: {1: it}))
        repr(nest(KeyError))
        nest(lambda it: [it]) == nest(lambda it: [it])
        nest(lambda it: (it,)) < nest(lambda it: (it,))
        hash(nest(lambda it: (it,)))
        pickle.dumps(nest(lambda it: [it]))
        copy.deepcopy(nest(lambda it: [it]))
        json.dumps(nest(lambda it: [it]))
        json.loads('[' * 10**6 + ']' * 10**6)
        next(nest(enumerate, value=[1]))
    ";
    each_raises("-c 0", "RecursionError", lines);
}

#[test]
fn long_chains_are_collected_and_called() {
    let program = "
import weakref
class Link:
    def __init__(self, following): self.following = following
tail = Link(None)
chain, watch = nest(Link, 5 * 10**6, tail), weakref.ref(tail)
del tail
gc.collect()
print(watch() is not None)
del chain
gc.collect()
print(watch() is None, nest(lambda it: types.MethodType(it, 1), value=lambda *all: len(all))())";
    assert_eq!(run(&mut hotloop(&["-c", &format!("{PRELUDE}{program}")])), outcome(0, "True\nTrue 1000000\n", ""));
}

#[test]
fn dead_names_and_classes_leave_nothing_behind() {
    let source = "
import gc
def pages(): return int(open('/proc/self/statm').read().split()[1])
def define(first):
    for number in range(first, first + 2000):
        item = type('Item', (), {'__slots__': [f'slot_{number}', '__dict__']})()
        for part in range(20): setattr(item, f'name_{number}_{part}', part)
    gc.collect()
    return pages()
sizes = [define(2000 * turn) for turn in range(16)]
print(max(sizes[8:]) - max(sizes[:8]) < 500 or sizes)";
    assert_eq!(run(&mut hotloop(&["-c", source])), outcome(0, "True\n", ""));
}

#[test]
fn sizes_that_cannot_fit() {
    let lines = "
        [0] * 10**12
        1 << 10**13
        10**10**13
        'a' * 10**12
        bytes(10**12)
        list(range(10**12))
        f'{1:1000000000000}'
    ";
    each_raises(FOUR_GIGABYTES, "MemoryError, OverflowError", lines);
    each_raises("-c 0", "MemoryError, OverflowError", lines);
}

#[test]
fn steady_growth() {
    each_raises(FOUR_GIGABYTES, "MemoryError", "a = []¶while True: a.append([0] * 1000)");
    let lines = "
        repeat(lambda it: (it, 1e300), None)
        a = []¶while True: a.append(0)
        a = {}¶while True: a[len(a)] = 0
        a = set()¶while True: a.add(len(a))
        a = [0]¶while True: a[:0] = a
        a = io.StringIO()¶while True: a.write('€' * 10**6)
        collections.deque(itertools.repeat(0))
        repeat(lambda it: it + it, 'a')
        repeat(lambda it: it + it, array.array('d', [0]))
        repeat(lambda it: '%s%s' % (it, it), 'a')
        repeat(lambda it: '{0}{0}'.format(it), 'a')
        repeat(lambda it: it.replace('a', 'a' * 50), 'a')
        repeat(lambda it: it.translate({97: 'a' * 999}), 'a')
        repeat(lambda it: re.sub('a', 'a' * 999, it), 'a')
        repeat(lambda it: it.encode().hex(), 'a')
        ''.join(itertools.repeat('a'))
        repr(['a' * 10**6] * 10**6)
        json.dumps(['a' * 10**6] * 10**6)
        json.dumps(nest(lambda it: [it]), indent=4)
        pickle.dumps([1 << 10**6] * 10**6)
        marshal.dumps([bytes(10**6)] * 10**6, 2)
        ('ab ' * 2 * 10**7).split()
        re.findall('..', 'ab' * 2 * 10**7)
        re.match('(a|b)*c', 'ab' * 10**7)
        open('/dev/zero', 'rb').read()
        open('/dev/zero', 'rb').readline()
        open('/dev/zero').readline()
    ";
    each_raises(HALF_A_GIGABYTE, "MemoryError", lines);
}

/// Uses threads, compiled code and a few megabytes.
const ORDINARY_WORK: &str = "
from concurrent.futures import ThreadPoolExecutor
with ThreadPoolExecutor(2) as pool: print(sum(pool.map(lambda n: len(','.join(map(str, range(n)))), [10**5] * 4)))";

#[test]
fn a_quarter_of_a_gigabyte_is_enough() {
    for limit in ["-v 262144", "-d 262144"] {
        assert_eq!(run(&mut limited(limit, &["-c", ORDINARY_WORK])), outcome(0, "2355556\n", ""), "{limit}");
        each_raises(limit, "MemoryError", "a = []¶while True: a.append([0] * 1000)\nbytes(300 << 20)");
    }
}

/// A line that compiles some source when the native stack is all but used up, and raises whatever comes of that.
fn at_the_end_of_the_stack(source: &str) -> String {
    format!(
        "def f(n):¶ try: sorted([n], key=f)¶ except RecursionError: compile({source}, '', 'eval'); raise MemoryError\
         ¶sys.setrecursionlimit(10**9)¶try: f(0)¶except SyntaxError: raise MemoryError"
    )
}

#[test]
fn a_program_can_limit_itself() {
    for resource in ["RLIMIT_AS", "RLIMIT_DATA"] {
        let set = format!("import resource; resource.setrlimit(resource.{resource}, (384 << 20, 384 << 20))");
        assert_eq!(run(&mut hotloop(&["-c", &format!("{set}{ORDINARY_WORK}")])), outcome(0, "2355556\n", ""));
        let lines = [
            "bytes(400 << 20)",
            "a = []¶while True: a.append(str(len(a)))",
            "def f(): f()¶sys.setrecursionlimit(10**9); f()",
            "def f(n): return sorted([n], key=f)¶sys.setrecursionlimit(10**9); f(0)",
            &at_the_end_of_the_stack("'(' * 10_000"),
            &at_the_end_of_the_stack("'-' * 5900 + '1'"),
            &at_the_end_of_the_stack("'(' * 999"),
        ];
        each_raises("-c 0", "MemoryError, RecursionError", &lines.map(|line| format!("{set}¶{line}")).join("\n"));
    }
}

#[test]
fn threads_and_maps_that_do_not_fit_are_refused() {
    let program = "
import gc, mmap, threading
go, threads, maps = threading.Event(), [], []
try:
    while True:
        thread = threading.Thread(target=go.wait)
        thread.start()
        threads.append(thread)
except RuntimeError as error: print(error, len(threads) > 100)
go.set()
for thread in threads: thread.join()
try:
    while True: maps.append(mmap.mmap(-1, 16 << 20))
except OSError as error: print(error.strerror, len(maps) > 50)
maps.clear()
gc.collect()
print(sum(len(mmap.mmap(-1, 1 << 28)) for _ in range(16)))";
    let expected = "can't start new thread True\nCannot allocate memory True\n4294967296\n";
    assert_eq!(run(&mut limited("-v 2097152", &["-c", program])), outcome(0, expected, ""));
}

#[test]
fn a_thread_gets_the_stack_that_it_asks_for() {
    let program = "
import sys, threading
def depth(n): return n and depth(n - 1) + 1
sys.setrecursionlimit(10**7)
threading.stack_size(256 << 20)
threading.Thread(target=lambda: print(depth(10**5))).start()";
    assert_eq!(run(&mut limited(FOUR_GIGABYTES, &["-c", program])), outcome(0, "100000\n", ""));
}

#[test]
fn containers_that_their_members_change_stay_sound() {
    for stress in ["0", "1"] {
        assert_eq!(run(hotloop(&[&script("meddling.py")]).env("HOTLOOP_GC_STRESS", stress)), outcome(0, "sound\n", ""));
    }
}

#[test]
fn a_signal_interrupts_long_built_ins() {
    let Outcome { stdout, stderr, .. } = run(&mut hotloop(&[&script("interruptions.py")]));
    let was_interrupted = |line: &str| line.starts_with(|first: char| first.is_ascii_digit());
    assert!(stdout.lines().count() > 25 && stdout.lines().all(was_interrupted), "{stdout}{stderr}");
}

#[test]
fn wrong_and_extreme_arguments() {
    let got = run(limited(FOUR_GIGABYTES, &["-B", &script("arguments.py")]).current_dir(folder("arguments", &[])));
    assert!(got.status == Some(0) && got.stdout.ends_with(" functions, 0 faults\n"), "{}{}", got.stdout, got.stderr);
}

#[test]
fn thirty_thousand_files_need_no_closing() {
    let program = "for n in range(30_000): open(f'{n % 500}', 'a').write('x')\n\
                   print(sum(len(open(f'{n % 500}').read()) for n in range(30_000)))";
    let got = run(limited("-n 256", &["-c", program]).current_dir(folder("descriptors", &[])));
    assert_eq!(got, outcome(0, "1800000\n", ""));
}

#[test]
fn what_was_written_survives_every_way_of_ending() {
    let root = folder("endings", &[]);
    let endings =
        ["pass", "sys.exit(3)", "1 / 0", "raise KeyboardInterrupt", "[0] * 10**12", "os.execv('/bin/true', ['true'])"];
    for ending in endings {
        let program = format!("import os, sys\ndef write(): open('out', 'w').write(sys.argv[1])\nwrite()\n{ending}");
        run(hotloop(&["-c", &program, ending]).current_dir(&root));
        assert_eq!(fs::read_to_string(root.join("out")).unwrap(), ending);
    }
}

#[test]
fn a_full_disk_and_a_closed_pipe_are_errors() {
    const FULL: &str = "OSError: [Errno 28] No space left on device\n";
    let printed = run(hotloop(&["-c", "print(1)"]).stdout(fs::File::options().write(true).open("/dev/full").unwrap()));
    assert_eq!(printed, outcome(120, "", &format!("Exception ignored while flushing sys.stdout:\n{FULL}")));
    let closed = run(&mut hotloop(&["-c", "with open('/dev/full', 'w') as file: file.write('x')"]));
    assert!(closed.status == Some(1) && closed.stderr.ends_with(FULL), "{closed:?}");
    let dropped = run(&mut hotloop(&["-c", "open('/dev/full', 'w').write('x')"]));
    assert!(dropped.status == Some(0) && dropped.stderr.ends_with(FULL), "{dropped:?}");

    for (program, reports) in [("while True: print('y')", 2), ("import sys; sys.stdin.read(); print('y')", 1)] {
        let mut child = hotloop(&["-c", program]).spawn().unwrap();
        drop(child.stdout.take());
        let got = finish(child);
        assert_eq!(
            (got.status, got.stderr.matches("BrokenPipeError: [Errno 32] Broken pipe").count()),
            (Some(120), reports),
            "{got:?}"
        );
    }
}

#[test]
fn source_files_work_as_people_save_them() {
    let files: [(&str, &[u8]); 8] = [
        ("bom.py", b"\xef\xbb\xbfprint('\xc3\xa9')\n"),
        ("crlf.py", b"x = \"\"\"\r\n\xc3\xa9\"\"\"\r\nprint(\\\r\nx[1:])\r\n"),
        ("cr.py", b"if 1:\r x = '\xc3\xa9'\rprint(x)\r"),
        ("tabs.py", b"if 1:\n\tx = '\xc3\xa9'\n\x0c\n\x0c\tprint(x)"),
        ("cp1252.py", b"#!/usr/bin/env hotloop\n# -*- coding: cp1252 -*-\nassert '\x80' == '\\u20ac'\nprint('\xe9')\n"),
        ("latin1.py", b"# vim: set fileencoding=latin-1 :\nprint('\xe9')\n"),
        ("names.py", "größe = 'é'\nﬁn = größe\nprint(fin)".as_bytes()),
        ("my scripts/déjà vu.py", "print('é')".as_bytes()),
    ];
    let root = folder("encodings", &files);
    for (name, _) in files {
        assert_eq!(run(hotloop(&[name]).current_dir(&root)), outcome(0, "é\n", ""), "{name}");
        let import = format!("import runpy; runpy.run_path('{name}')");
        assert_eq!(run(hotloop(&["-c", &import]).current_dir(&root)), outcome(0, "é\n", ""), "{name}");
    }
}

#[test]
fn a_file_in_another_encoding_is_refused_with_the_cause() {
    let cases: [(&[u8], &str); 5] = [
        (b"print('\xe9')\n", "Non-UTF-8 code starting with '\\xe9'"),
        (b"\xff\xfep\0a\0s\0s\0", "looks like UTF-16"),
        (b"\xfe\xff\0p\0a\0s\0s", "looks like UTF-16"),
        (b"p\0a\0s\0s\0\n\0", "looks like UTF-16"),
        (b"# coding: klingon\n", "klingon"),
    ];
    for (source, cause) in cases {
        let got = run(hotloop(&["s.py"]).current_dir(folder("refused", &[("s.py", source)])));
        assert!(got.status == Some(1) && got.stderr.contains("SyntaxError") && got.stderr.contains(cause), "{got:?}");
    }
}
