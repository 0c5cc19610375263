//! Using hotloop where `python` would be typed: virtual environments, pip, shebang lines, zip files and variables.

pub mod support;

use std::fs;
use std::os::unix::process::ExitStatusExt;

use support::{folder, hotloop, outcome, piped, run};

const MAKE_WHEEL: &str = r#"
import zipfile
with zipfile.ZipFile("greet-1.0-py3-none-any.whl", "w", zipfile.ZIP_DEFLATED) as wheel:
    wheel.writestr("greet.py", "import sys\ndef main(): print('hello from', sys.implementation.name)\n")
    wheel.writestr("greet-1.0.dist-info/METADATA", "Metadata-Version: 2.1\nName: greet\nVersion: 1.0\n")
    wheel.writestr("greet-1.0.dist-info/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
    wheel.writestr("greet-1.0.dist-info/entry_points.txt", "[console_scripts]\ngreet = greet:main\n")
    wheel.writestr("greet-1.0.dist-info/RECORD", "")
"#;

#[test]
fn pip_puts_a_wheel_into_a_virtual_environment() {
    let root = folder("venv", &[]);
    let succeeds = |program: &str, arguments: &[&str]| {
        let got = run(piped(root.join(program), arguments).current_dir(&root).env("HOME", &root));
        assert_eq!(got.status, Some(0), "{got:?}");
        got.stdout
    };
    succeeds(env!("CARGO_BIN_EXE_hotloop"), &["-c", MAKE_WHEEL]);
    succeeds(env!("CARGO_BIN_EXE_hotloop"), &["-m", "venv", "env"]);
    let offline = ["--no-index", "--disable-pip-version-check"];
    succeeds("env/bin/hotloop", &[&["-m", "pip", "install", "greet-1.0-py3-none-any.whl"][..], &offline].concat());
    assert_eq!(succeeds("env/bin/greet", &[]), "hello from hotloop\n");

    let program = ". env/bin/activate; python -c 'import greet, sys; print(sys.executable, sys.prefix)'";
    assert_eq!(succeeds("/bin/sh", &["-c", program]), format!("{0}/env/bin/python {0}/env\n", root.display()));
    assert_eq!(run(hotloop(&["-c", "import greet"]).current_dir(&root)).status, Some(1));
}

#[test]
fn an_environment_of_copies_knows_its_base() {
    let root = folder("venv-copies", &[]);
    let made = run(hotloop(&["-m", "venv", "--without-pip", "--copies", "env"]).current_dir(&root));
    assert_eq!(made, outcome(0, "", ""));
    let show = ["-c", "import sys; print(sys.prefix, sys.prefix != sys.base_prefix)"];
    let got = run(&mut piped(root.join("env/bin/python"), &show));
    assert_eq!(got, outcome(0, &format!("{}/env True\n", root.display()), ""));
    fs::remove_dir_all(root).unwrap();
}

#[test]
fn a_shebang_line_runs_a_script_or_a_zip_file() {
    let root = folder("shebang", &[("app/__main__.py", b"import sys; print(sys.argv, sys.flags.optimize)")]);
    let executable = std::path::Path::new(env!("CARGO_BIN_EXE_hotloop"));
    fs::write(root.join("script"), format!("#!{} -O\nimport app.__main__", executable.display())).unwrap();
    let commands = "chmod +x script; ./script 1; hotloop -m zipapp app -p '/usr/bin/env hotloop'; ./app.pyz 2";
    let path = format!("{}:/usr/bin:/bin", executable.parent().unwrap().display());
    let got = run(piped("/bin/sh", &["-c", commands]).current_dir(&root).env("PATH", path));
    assert_eq!(got, outcome(0, "['./script', '1'] 1\n['./app.pyz', '2'] 0\n", ""));
}

#[test]
fn variables_do_what_their_options_do() {
    let show = "import faulthandler as f, sys; print(sys.flags.dev_mode, f.is_enabled(), sys.pycache_prefix, \
                sys.get_int_max_str_digits())";
    let expected = outcome(0, "True True /cache 700\n", "");
    assert_eq!(
        run(&mut hotloop(&["-Xdev", "-Xpycache_prefix=/cache", "-Xint_max_str_digits=700", "-c", show])),
        expected
    );
    let variables = [("PYTHONDEVMODE", "1"), ("PYTHONPYCACHEPREFIX", "/cache"), ("PYTHONINTMAXSTRDIGITS", "700")];
    assert_eq!(run(hotloop(&["-c", show]).envs(variables)), expected);
    assert_eq!(run(hotloop(&["-Ic", show]).envs(variables)), outcome(0, "False False None 4300\n", ""));
    assert_eq!(run(&mut hotloop(&["-Xint_max_str_digits=5", "-c", ""])).status, Some(2));
}

#[test]
fn the_first_line_can_be_skipped() {
    let root = folder("skip", &[("odd.py", b"not Python at all\nimport sys; print(sys._getframe().f_lineno)")]);
    assert_eq!(run(hotloop(&["-x", "odd.py"]).current_dir(&root)), outcome(0, "2\n", ""));
}

#[test]
fn faulthandler_says_where_a_program_crashed_or_hangs() {
    let crash = "import os, resource\nresource.setrlimit(resource.RLIMIT_CORE, (0, 0))\ndef f(): os.abort()\nf()";
    let output = hotloop(&["-X", "faulthandler", "-c", crash]).output().unwrap();
    let report = "Fatal Python error: Aborted\n\nStack (most recent call first):\n  File \"<string>\", line 3 in f\n";
    assert!(
        output.stderr.starts_with(report.as_bytes()) && output.status.signal() == Some(libc::SIGABRT),
        "{output:?}"
    );

    let hang = "import faulthandler, time\nfaulthandler.dump_traceback_later(0.01, exit=True); time.sleep(60)";
    let got = run(&mut hotloop(&["-c", hang]));
    assert!(got.stderr.starts_with("Timeout (0:00:00.010000)!\n") && got.status == Some(1), "{got:?}");
    assert!(got.stderr.ends_with("File \"<string>\", line 2 in <module>\n"), "{got:?}");
}
