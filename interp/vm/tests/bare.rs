//! The interpreter by itself, with no built-in functions or methods, under collector stress.

use hotloop_compiler::{Options, Warnings, compile};
use hotloop_vm::prelude::*;
use hotloop_vm::{gc, interpreter, thread};

/// Runs `source`, and describes its global `result` or the type of its exception.
fn run(source: &str) -> String {
    let work = || {
        gc::enable_stress(1);
        let unit = compile(source, &Options::default(), &mut Warnings::default()).expect("the test is valid Python");
        let (code, globals) = (Code::new(unit, Str::new("test")), Dict::new());
        match interpreter::run_code(code, Environment::new(globals), Tuple::empty(), globals.into()) {
            Ok(_) => format!("{:?}", globals.get_str(intern!("result")).unwrap_or_default()),
            Err(raised) => raised.value().type_name(),
        }
    };
    // SAFETY: objects are used only in `work`, and are all in its locals.
    unsafe { thread::attach(work) }
}

#[test]
fn calls_and_closures() {
    let source = "
def adder(step=1, *rest, scale=2):
    return lambda x: (x + step) * scale
def fib(n):
    return n if n < 2 else fib(n - 1) + fib(n - 2)
result = adder(3, scale=10)(fib(10))
";
    assert_eq!(run(source), "580");
}

#[test]
fn generators_and_containers() {
    let source = "
def count(n):
    while n:
        yield n, n * 0.5
        n -= 1
def twice():
    yield from count(40)
    yield from count(60)
table = {key: [half] for key, half in twice()}
result = table[7][0] + table[60][-1]
";
    assert_eq!(run(source), "33.5");
}

#[test]
fn exceptions_unwind_through_frames() {
    let source = "
def endless():
    endless()
try:
    endless()
except:
    missing
";
    assert_eq!(run(source), "NameError");
}
