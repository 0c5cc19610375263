//! The `hotloop` command: its options, its exit statuses, and what it says when things go wrong.

pub mod support;

use std::fs;
use std::io::Read;
use std::os::unix::process::ExitStatusExt;

use support::{Outcome, folder, hotloop, outcome, piped, run, run_with_input};

const SHOW_ARGUMENTS: &str = "import sys; print(__name__, sys.argv)";

#[test]
fn a_program_comes_from_a_file_a_command_a_module_or_the_input() {
    let source = SHOW_ARGUMENTS.as_bytes();
    let root = folder("programs", &[("a dir/é.py", source), ("tool.py", source), ("app/__main__.py", source)]);
    let printed = |arguments: &[&str]| run(hotloop(arguments).current_dir(&root)).stdout;
    assert_eq!(printed(&["a dir/é.py", "-c", "x"]), "__main__ ['a dir/é.py', '-c', 'x']\n");
    assert_eq!(printed(&["-c", SHOW_ARGUMENTS, "--help"]), "__main__ ['-c', '--help']\n");
    assert_eq!(printed(&["-Bmtool", "1"]), format!("__main__ ['{}/tool.py', '1']\n", root.display()));
    assert_eq!(printed(&["-B", "app"]), "__main__ ['app']\n");
    assert_eq!(run_with_input(&mut hotloop(&["-", "1"]), SHOW_ARGUMENTS).stdout, "__main__ ['-', '1']\n");
    assert_eq!(run_with_input(&mut hotloop(&[]), SHOW_ARGUMENTS).stdout, "__main__ ['']\n");
}

#[test]
fn version_help_and_wrong_options() {
    assert!(run(&mut hotloop(&["--version"])).stdout.starts_with("Python 3.14."));
    assert!(run(&mut hotloop(&["-h"])).stdout.contains("-c cmd"));
    for (arguments, complaint) in [(["-Z"], "Unknown option: -Z\n"), (["-c"], "Argument expected for the -c option\n")]
    {
        let Outcome { status, stderr, .. } = run(&mut hotloop(&arguments));
        assert!(status == Some(2) && stderr.starts_with(complaint), "{stderr}");
    }
}

#[test]
fn options_and_variables_reach_the_program() {
    let root = folder("options", &[("found.py", b"print('found')")]);
    assert_eq!(run(&mut hotloop(&["-O", "-c", "assert 0; print(__debug__)"])), outcome(0, "False\n", ""));
    assert_eq!(run(hotloop(&["-B", "-c", "import found"]).env("PYTHONPATH", &root)).stdout, "found\n");
    assert_eq!(run(hotloop(&["-E", "-c", "import found"]).env("PYTHONPATH", &root)).status, Some(1));
    assert_eq!(run(hotloop(&["-c", "print('é')"]).env("PYTHONIOENCODING", "ascii:replace")).stdout, "?\n");
    assert_eq!(run(&mut hotloop(&["-W", "error", "-c", "import warnings; warnings.warn('x')"])).status, Some(1));
}

#[test]
fn exit_statuses() {
    assert_eq!(run(&mut hotloop(&["-c", "raise SystemExit"])), outcome(0, "", ""));
    assert_eq!(run(&mut hotloop(&["-c", "print(1); exit(3)"])), outcome(3, "1\n", ""));
    assert_eq!(run(&mut hotloop(&["-c", "import sys; sys.exit('bad')"])), outcome(1, "", "bad\n"));
    let missing = run(&mut hotloop(&["/no/such.py"]));
    assert!(missing.stderr.ends_with(": can't open file '/no/such.py': [Errno 2] No such file or directory\n"));
    assert_eq!((missing.status, run(&mut hotloop(&["-m", "no_such"])).status), (Some(2), Some(1)));
}

#[test]
fn an_uncaught_error_shows_its_source_its_chain_and_a_suggestion() {
    let source =
        b"def f(count):\n    try:\n        return 1 / count\n    except Exception:\n        return cuont\nf(0)\n";
    let root = folder("traceback", &[("s.py", source)]);
    let expected = r#"Traceback (most recent call last):
  File "ROOT/s.py", line 3, in f
    return 1 / count
           ~~^~~~~~~
ZeroDivisionError: division by zero

During handling of the above exception, another exception occurred:

Traceback (most recent call last):
  File "ROOT/s.py", line 6, in <module>
    f(0)
    ~^^^
  File "ROOT/s.py", line 5, in f
    return cuont
           ^^^^^
NameError: name 'cuont' is not defined. Did you mean: 'count'?
"#;
    assert_eq!(
        run(hotloop(&["s.py"]).current_dir(&root)),
        outcome(1, "", &expected.replace("ROOT", &root.to_string_lossy()))
    );
}

#[test]
fn a_traceback_quotes_the_embedded_library() {
    let stderr = run(&mut hotloop(&["-c", "import json; json.loads('{')"])).stderr;
    assert!(
        stderr.contains("/json/__init__.py\", line ") && stderr.contains("return _default_decoder.decode(s)"),
        "{stderr}"
    );
}

#[test]
fn a_syntax_error_points_at_its_place() {
    let expected = "  File \"<string>\", line 2\n    print(1 2)\n          ^^^\nSyntaxError: invalid syntax. Perhaps you forgot a comma?\n";
    assert_eq!(run(&mut hotloop(&["-c", "print(0)\nprint(1 2)"])), outcome(1, "", expected));
}

#[test]
fn bytecode_is_cached_and_a_script_cannot_hide_core_modules() {
    let main = b"import helper, os; print(helper.f.__code__.co_filename.split('/')[-2], os.sep)";
    let root = folder("cache", &[("one/main.py", main), ("one/helper.py", b"def f(): pass"), ("one/abc.py", b"1 / 0")]);
    assert_eq!(run(hotloop(&["one/main.py"]).current_dir(&root)), outcome(0, "one /\n", ""));
    assert!(root.join("one/__pycache__/helper.hotloop-314.pyc").exists());
    fs::rename(root.join("one"), root.join("two")).unwrap();
    assert_eq!(run(hotloop(&["two/main.py"]).current_dir(&root)), outcome(0, "two /\n", ""));
}

#[test]
fn a_c_extension_is_refused_with_a_reason() {
    let root = folder("extension", &[("fast.abi3.so", b"")]);
    let stderr = run(hotloop(&["-c", "import fast"]).current_dir(&root)).stderr;
    assert!(
        stderr.contains("ImportError: 'fast' is a C extension") && stderr.contains("docs/compatibility.md"),
        "{stderr}"
    );
}

#[test]
fn the_executable_needs_nothing_beside_it() {
    let alone = folder("alone", &[]).join("hotloop");
    fs::hard_link(env!("CARGO_BIN_EXE_hotloop"), &alone).unwrap();
    assert_eq!(
        run(&mut piped(alone, &["-c", "import fractions; print(fractions.Fraction(2, 4))"])),
        outcome(0, "1/2\n", "")
    );
}

#[test]
fn the_prompt_prints_values_and_survives_errors() {
    let got = run_with_input(&mut hotloop(&["-qi", "-c", "x = 6"]), "1 / 0\nif x:\n    x * 7\n\n_ + 1\n");
    assert!(got.stdout == "42\n43\n" && got.stderr.contains("ZeroDivisionError") && got.status == Some(0), "{got:?}");
}

#[test]
fn everything_written_is_on_disk_at_exit() {
    let root = folder("exit", &[]);
    let program = "import atexit, gzip, os\nkept = open('a', 'w')\natexit.register(kept.write, 'late')\n\
                   os.fdopen(os.open('b', os.O_WRONLY | os.O_CREAT), 'w').write('dropped')\ngzip.open('c', 'wt').write('packed')";
    assert_eq!(run(hotloop(&["-c", program]).current_dir(&root)), outcome(0, "", ""));
    let check = "import gzip; print(open('a').read(), open('b').read(), gzip.open('c', 'rt').read())";
    assert_eq!(run(hotloop(&["-c", check]).current_dir(&root)), outcome(0, "late dropped packed\n", ""));
}

#[test]
fn an_interrupt_ends_the_process_by_its_signal() {
    const SIGINT: i32 = 2;
    // A shell's background job starts with the signal ignored, and passes that on.
    let source = "import signal\nsignal.signal(signal.SIGINT, signal.default_int_handler)\nprint()\nwhile True: pass";
    let mut child = hotloop(&["-uc", source]).spawn().unwrap();
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    assert_eq!(run(&mut hotloop(&["-c", &format!("import os; os.kill({}, {SIGINT})", child.id())])).status, Some(0));
    let output = child.wait_with_output().unwrap();
    assert!(output.status.signal() == Some(SIGINT) && output.stderr.ends_with(b"KeyboardInterrupt\n"), "{output:?}");
}
