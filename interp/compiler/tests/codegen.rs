//! What the code for common statements shrinks to.

use hotloop_compiler::{ErrorKind, Options, Warnings, compile};

/// The instructions of a function of `a`, `b` and `c` with this body.
fn instructions(body: &str) -> String {
    let source = format!("def f(a, b, c):\n {}", body.replace('\n', "\n "));
    let module = compile(&source, &Options::default(), &mut Warnings::default()).unwrap();
    let function = module.nested_units().next().unwrap();
    function.body().instructions.iter().map(|instr| instr.name()).collect::<Vec<_>>().join(" ")
}

#[test]
fn locals_and_constants_are_operands() {
    assert_eq!(instructions("c = a * b + 10 ** 9\nreturn c"), "Binary Binary Return");
}

#[test]
fn a_local_is_copied_only_before_a_walrus_that_changes_it() {
    assert_eq!(instructions("return a + (a := b)"), "Move Move Binary Return");
    assert_eq!(instructions("return (a := b) + a"), "Move Binary Return");
}

#[test]
fn parallel_assignment_builds_no_tuple() {
    assert_eq!(instructions("a, b = b, a + b"), "Binary Move Move Return");
}

#[test]
fn conditions_branch_directly() {
    assert_eq!(instructions("if a < b and not c is None:\n return 1"), "BranchCompare BranchIs Return Return");
}

#[test]
fn loops_unpack_into_locals() {
    assert_eq!(instructions("for x, y in a:\n b += x"), "GetIter ForIter Unpack Binary Repeat Return");
}

#[test]
fn only_doubtful_locals_are_checked() {
    assert_eq!(instructions("if a:\n x = 1\nreturn x + x"), "Branch Move CheckBound Binary Return");
    assert_eq!(instructions("while b:\n c = a\n del a"), "Branch CheckBound Move Clear Repeat Return");
}

#[test]
fn dead_code_is_dropped() {
    // The jump stands for the line of the `while`.
    assert_eq!(instructions("while True:\n return a\nb()"), "Jump Return");
}

#[test]
fn deep_nesting_is_an_error() {
    let kind =
        |source: String| compile(&source, &Options::default(), &mut Warnings::default()).err().map(|error| error.kind);
    assert_eq!(kind("a+".repeat(3000) + "a"), None);
    assert_eq!(kind("a+".repeat(200_000) + "a"), Some(ErrorKind::Recursion));
    assert_eq!(kind("-".repeat(100_000) + "a"), Some(ErrorKind::Recursion));
    assert_eq!(kind("[".repeat(100_000) + &"]".repeat(100_000)), Some(ErrorKind::Syntax));
}
