//! `--classic`, where CPython 2.7 cannot be the reference. The scripts in `tests/scripts/classic/` have the rest.

pub mod support;

use std::fs;

use support::{Outcome, folder, hotloop, outcome, run, run_with_input};

fn classic(program: &str) -> Outcome {
    run(&mut hotloop(&["--classic", "-c", program]))
}

#[test]
fn strings_are_exceptions() {
    let program = "
import sys
Overflow, Other = 'overflow', 'other'
try:
    try: raise Overflow, (1, 2)
    except Other: print 'wrong'
except (KeyError, Overflow), (low, high): print low, high, sys.exc_type, sys.exc_value
raise Other, 0.5";
    let got = classic(program);
    assert!(got.stdout == "1 2 overflow (1, 2)\n" && got.stderr.ends_with("\nother: 0.5\n"), "{got:?}");
}

#[test]
fn later_keywords_are_names() {
    let program = "as, with, yield = 1, 2, 3\nwith = with + as\ndef f(yield): return yield * 2\nprint f(with), 1j < 2j";
    assert_eq!(classic(program), outcome(0, "6 True\n", ""));
}

#[test]
fn a_traceback_shows_the_classic_lines() {
    let files: [(&str, &[u8]); 2] = [
        ("main.py", b"import helper\nprint 'caf\xe9', `helper.share((1, 0))`\n"),
        ("helper.py", b"def share((total, count)):\n\tif count <> 1:\n\t\treturn total / count\n"),
    ];
    let root = folder("traceback", &files);
    let got = run(hotloop(&["--classic", "main.py"]).current_dir(&root));
    let expected = "Traceback (most recent call last):
  File \"/main.py\", line 2, in <module>
    print 'caf\u{fffd}', `helper.share((1, 0))`
  File \"/helper.py\", line 3, in share
    return total / count
ZeroDivisionError: division by zero";
    let shown = got.stderr.replace(root.to_str().unwrap(), "");
    assert_eq!(shown.lines().filter(|line| !line.contains('^')).collect::<Vec<_>>().join("\n"), expected);
    assert_eq!((got.status, &*got.stdout), (Some(1), "caf\u{fffd}\n"));
    assert!(!root.join("__pycache__").exists());
}

#[test]
fn a_syntax_error_shows_its_place() {
    let got = classic("x = 1\nprint x +\n");
    assert!(
        got.stderr.contains("line 2\n    print x +\n") && got.stderr.ends_with("SyntaxError: invalid syntax\n"),
        "{got:?}"
    );
}

#[test]
fn without_the_flag_only_a_classic_script_gets_the_suggestion() {
    let root =
        folder("suggestion", &[("old.py", b"print 'hello'\n"), ("8bit.py", b"# \xe9\n"), ("broken.py", b"x = (\n")]);
    for (script, is_suggested) in [("old.py", true), ("8bit.py", true), ("broken.py", false)] {
        let got = run(hotloop(&[script]).current_dir(&root));
        assert!(got.status == Some(1) && got.stderr.contains("SyntaxError: "), "{got:?}");
        assert_eq!(
            got.stderr.lines().filter(|line| line.contains("--classic")).count(),
            is_suggested.into(),
            "{got:?}"
        );
    }
}

#[test]
fn a_program_may_be_standard_input_or_a_module() {
    let root = folder("programs", &[("old.py", b"import sys\nprint 7 / 2, sys.argv[1:]\n")]);
    let printed = |arguments: &[&str], input| run_with_input(hotloop(arguments).current_dir(&root), input);
    assert_eq!(printed(&["--classic", "-"], "print `7 / 2`,"), outcome(0, "3\n", ""));
    assert_eq!(printed(&["--classic", "-m", "old", "é"], ""), outcome(0, "3 ['\\xc3\\xa9']\n", ""));
    assert_eq!(printed(&["--classic", "-m", "json"], "[1]"), outcome(0, "[\n    1\n]\n", ""));
}

#[test]
fn the_prompt_reads_classic_statements() {
    let input = "7 / 2\nfor n in 1, 2:\n  print n,\n\n[_,\n 2L ** 64]\n1 +\nprint 'still here'\n";
    let got = run_with_input(&mut hotloop(&["--classic", "-iq"]), input);
    assert_eq!(got.stdout, "3\n1 2\n[3, 18446744073709551616L]\nstill here\n", "{got:?}");
    assert_eq!(got.stderr.matches("SyntaxError").count(), 1);
}

#[test]
fn deep_nesting_is_an_error() {
    let program = "
deep = []
for n in xrange(100000): deep = [deep]
for source in '(' * 100000, '-' * 100000 + '1', '1/' * 100000 + '1', '1<' * 100000 + '(', '`deep`':
    try: eval(source)
    except (SyntaxError, RuntimeError): print 'refused',";
    assert_eq!(classic(program), outcome(0, "refused refused refused refused refused\n", ""));
}

#[test]
fn dumps_show_the_classic_lines() {
    let root = folder(
        "dumps",
        &[("hot.py", b"# \xe9\ntotal = 0L\nfor n in xrange(100000):\n\ttotal = total + n / 3 + (n <> 5)\n")],
    );
    let got = run(
        hotloop(&["--classic", "--jit=eager", "--dump=trace", "--dump-filter=hot.py", "hot.py"]).current_dir(&root)
    );
    assert!(got.stderr.contains("total = total + n / 3 + (n <> 5)") && !got.stderr.contains("_classic"), "{got:?}");
}

#[test]
fn a_profile_shows_the_classic_lines() {
    let source =
        b"import time\ndef spin(end):\n\twhile time.time() < end: `sum(range(999)) / 7`\nspin(time.time() + .5)\n";
    let root = folder("profile", &[("hot.py", source)]);
    let got = run(hotloop(&["profile", "--html=page.html", "--classic", "hot.py"]).current_dir(&root));
    assert!(got.stderr.contains("hot.py:3 in spin") && !got.stderr.contains("_classic"), "{got:?}");
    assert!(fs::read_to_string(root.join("page.html")).unwrap().contains("`sum(range(999)) / 7`"));
}

#[test]
fn the_benchmarks_print_what_cpython_does() {
    for entry in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/benches/classic/old")).unwrap() {
        let script = entry.unwrap().path();
        if script.extension().is_some_and(|extension| extension == "py") {
            let expected = fs::read_to_string(script.with_extension("out")).unwrap();
            assert_eq!(run(&mut hotloop(&["--classic", script.to_str().unwrap()])), outcome(0, &expected, ""));
        }
    }
}
