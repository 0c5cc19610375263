//! The JIT, seen through its statistics, its log and its dumps.

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

fn hotloop(arguments: &[&str]) -> Output {
    Command::new(env!("CARGO_BIN_EXE_hotloop")).args(arguments).env_clear().output().unwrap()
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

fn scratch(name: &str) -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join(name)
}

struct Run {
    printed: String,
    log: String,
    statistics: String,
}

impl Run {
    fn eager(name: &str, source: &str) -> Run {
        let file = scratch(&format!("{name}.json"));
        let output = hotloop(&["--jit=eager", "--jit-log", &format!("--jit-stats={}", file.display()), "-c", source]);
        assert!(output.status.success(), "{}", text(&output.stderr));
        Run {
            printed: text(&output.stdout),
            log: text(&output.stderr),
            statistics: std::fs::read_to_string(file).unwrap(),
        }
    }

    fn count(&self, key: &str) -> f64 {
        let (_, rest) = self.statistics.split_once(&format!("\"{key}\": ")).unwrap_or_else(|| panic!("no {key}"));
        rest.split([',', '\n']).next().unwrap().parse().unwrap()
    }

    /// The loop was recorded, compiled and left in the middle, and the program printed this all the same.
    #[track_caller]
    fn assert_deoptimised_to(&self, expected: &str) {
        assert_eq!(self.printed.trim_end(), expected);
        for key in ["traces", "regions", "deopts", "code_bytes", "compile_ms"] {
            assert!(self.count(key) > 0.0, "no {key} in {}{}", self.statistics, self.log);
        }
    }
}

#[test]
fn a_steady_loop_stays_in_compiled_code() {
    let run = Run::eager("steady", "def f():\n t = 0\n for i in range(1000): t += i\n return t\nprint(f())");
    assert_eq!(run.printed, "499500\n");
    assert_eq!(
        ["version", "traces", "regions", "deopts", "invalidations"].map(|key| run.count(key)),
        [1.0, 1.0, 1.0, 0.0, 0.0]
    );
    assert!(run.statistics.contains("\"aborts\": {}"));
}

#[test]
fn a_type_change_leaves_through_a_guard() {
    let run = Run::eager(
        "type",
        "def f(xs):\n t = 0\n for x in xs: t += x\n return t\nprint(f([True] + [1] * 99 + [0.5] * 9))",
    );
    run.assert_deoptimised_to("104.5");
    assert!(run.log.contains("<string>:3 in f: hot exit: a value had another type"), "{}", run.log);
}

#[test]
fn an_overflow_leaves_through_a_guard() {
    let run = Run::eager("overflow", "def f():\n x = 1\n for _ in range(100): x *= 2\n return x\nprint(f())");
    run.assert_deoptimised_to("1267650600228229401496703205376");
}

#[test]
fn an_exception_in_an_inlined_call_finds_its_frames() {
    let source = "
def inner(x):
    return 100 // (90 - x)
def outer():
    for x in range(100):
        inner(x)
try:
    outer()
except ZeroDivisionError as error:
    trace = error.__traceback__
    print(trace.tb_lineno, trace.tb_next.tb_lineno, trace.tb_next.tb_next.tb_lineno)
";
    Run::eager("exception", source).assert_deoptimised_to("8 6 3");
}

#[test]
fn a_replaced_method_invalidates_running_code() {
    let source = "
class C:
    def m(self): return 1
def f(c, actions):
    total = 0
    for name in actions:
        setattr(C if name == 'm' else c, name, lambda self: 100)
        total += c.m()
    return total
print(f(C(), ['x'] * 50 + ['m'] + ['x'] * 4))
";
    let run = Run::eager("method", source);
    run.assert_deoptimised_to("550");
    assert!(run.count("invalidations") > 0.0 && run.log.contains("invalidated: <class C> changed"), "{}", run.log);
}

#[test]
fn a_rebound_global_invalidates_running_code() {
    let source = "
STEP = 1
def f(changes):
    total = 0
    for change in changes:
        globals_.update(change)
        total += STEP
    return total
globals_ = globals()
print(f([{}] * 50 + [{'STEP': 0.5}] + [{}] * 4))
";
    let run = Run::eager("global", source);
    run.assert_deoptimised_to("52.5");
    assert!(run.count("invalidations") > 0.0 && run.log.contains("invalidated: a global changed"), "{}", run.log);
}

#[test]
fn independent_branches_cost_a_trace_each() {
    let tests: String = (0..12).map(|bit| format!("  if x >> {bit} & 1: t += {bit}\n")).collect();
    let run =
        Run::eager("branches", &format!("def f():\n t = 0\n for x in range(8192):\n{tests} return t\nprint(f())"));
    assert_eq!((run.printed.as_str(), run.count("traces")), ("270336\n", 13.0));
}

/// The operations in the last optimised form of the program's only region.
fn optimized(source: &str) -> String {
    let dump = text(&hotloop(&["--jit=eager", "--dump=opt", "--dump-filter=in f", "-c", source]).stderr);
    dump.rsplit_once("== optimized").unwrap_or_else(|| panic!("nothing was compiled: {dump}")).1.to_owned()
}

#[test]
fn short_lived_objects_are_not_allocated() {
    let code = optimized(
        "
class V:
    def __init__(self, x): self.x = x
    def __add__(self, other): return V(self.x + other.x)
def f():
    total = 0
    for i in range(200):
        a, b = (V(i) + V(1)).x, sum(k for k in range(3))
        total += a * b
f()",
    );
    assert!(!code.contains("allocate") && !code.contains("call_python"), "{code}");
}

#[test]
fn an_element_wise_loop_uses_vectors() {
    let code = optimized("def f(a, b):\n for i in range(len(a)): a[i] += 2.0 * b[i]\nf([0.5] * 99, [1.5] * 99)");
    assert!(code.contains("store.vector"), "{code}");
}

#[test]
fn statistics_and_dumps_go_where_they_are_told() {
    let (source, file) = ("for i in range(50): pass", scratch("dump.txt"));
    let summary = text(&hotloop(&["--jit=off", "--jit-stats", "-c", source]).stderr);
    assert!(summary.starts_with("jit: 0 traces recorded"), "{summary}");
    let output = hotloop(&[
        "--jit=eager",
        "--dump=bytecode,trace,opt,clif,asm",
        &format!("--dump-file={}", file.display()),
        "-c",
        source,
    ]);
    let dump = std::fs::read_to_string(file).unwrap();
    assert_eq!(text(&output.stderr), "");
    for stage in ["bytecode", "trace", "optimized", "clif", "assembly"] {
        assert!(dump.contains(&format!("== {stage} of <string>:1 in <module>")), "no {stage} in {dump}");
    }
    for wrong in ["--jit=sometimes", "--jit", "--dump=everything"] {
        assert_eq!(hotloop(&[wrong, "-c", "pass"]).status.code(), Some(2));
    }
}

#[test]
fn every_stage_of_a_dump_has_the_source_line_above_its_operations() {
    let source = "def f(xs):\n total = 0.0\n for x in xs:\n  total += x * x\nf([1.5] * 99)";
    let stages = [("bytecode", "op=Mul"), ("trace", "= fmul"), ("opt", "= fmul"), ("clif", "= fmul"), ("asm", "mulsd")];
    for (stage, product) in stages.into_iter().filter(|stage| stage.0 != "asm" || cfg!(target_arch = "x86_64")) {
        let dump = text(&hotloop(&["--jit=eager", &format!("--dump={stage}"), "-c", source]).stderr);
        let (before, _) = dump.split_once(product).unwrap_or_else(|| panic!("no {product} in {dump}"));
        let heading = before.lines().rfind(|line| line.starts_with("  # "));
        assert_eq!(heading, Some("  # <string>:4 in f: total += x * x"), "{dump}");
    }
    let code = optimized(source);
    assert!(code.contains("# if a list held another kind of item, resume f:3(total=v"), "{code}");
}

#[test]
fn a_pipeline_of_adapters_becomes_one_loop() {
    let code = optimized(
        "
from itertools import accumulate, pairwise
def f(items):
    total = 0
    for a, b in items:
        total += b - a
f(pairwise(accumulate(filter(lambda v: v & 1, map(lambda v: v * 3, (n for n in range(999)))))))",
    );
    assert!(code.contains("in <lambda>") && !code.contains("call_python") && !code.contains("allocate"), "{code}");
}

#[test]
fn a_function_can_get_hot_on_its_way_down_one_long_recursion() {
    let source = "
import sys
sys.setrecursionlimit(100_000)
DEPTH = 25_000
neighbours = [[n for n in (i - 1, i + 1) if 0 <= n < DEPTH] for i in range(DEPTH)]
def total(node, parent, leaf):
    found = node
    for other in neighbours[node]:
        if other != parent:
            found += total(other, node, leaf)
    return found + leaf() if node == DEPTH - 1 else found
for leaf in int, int, float, lambda: 2**70, lambda: 1 / 0, int:
    try:
        print(total(0, -1, leaf))
    except ZeroDivisionError as error:
        print(error)
";
    let expected = "312487500\n312487500\n312487500.0\n1180591620717723790924\ndivision by zero\n312487500\n";
    for mode in ["--jit=off", "--jit=on"] {
        assert_eq!(text(&hotloop(&[mode, "-c", source]).stdout), expected, "{mode}");
    }
    Run::eager("descent", source).assert_deoptimised_to(expected.trim_end());
}

#[test]
fn garbage_with_cycles_does_not_pile_up() {
    let source = "
class Node:
    pass
def churn(ring):
    for turn in range(1_500_000):
        one, other = Node(), Node()
        one.link, other.link = other, one
        ring[turn & 63] = one
churn([None] * 64)
print([line.split()[1] for line in open('/proc/self/status') if line.startswith('VmHWM')][0])
";
    for mode in ["--jit=on", "--jit=off"] {
        let kilobytes: u32 = text(&hotloop(&[mode, "-c", source]).stdout).trim().parse().unwrap();
        assert!(kilobytes < 60_000, "{mode} took {kilobytes} KB");
    }
}

#[test]
fn generated_programs_do_not_notice_the_jit() {
    let (fuzzer, runtime) = (concat!(env!("CARGO_MANIFEST_DIR"), "/tools/fuzz.py"), env!("CARGO_BIN_EXE_hotloop"));
    let output = hotloop(&["-B", fuzzer, runtime, "--count=120", "--keep", env!("CARGO_TARGET_TMPDIR")]);
    let report = text(&output.stdout);
    assert!(output.status.success() && !report.contains(": 0 reached"), "{report}{}", text(&output.stderr));
}
