//! Runs each script in `tests/scripts/TOPIC/`, and compares what it prints with the `.out` file beside it.
//!
//! `python3.14 tools/expect.py` writes the `.out` files. `SCRIPTS=text cargo test --test scripts` runs only the
//! scripts whose path contains the text. Files and folders whose names start with `_` are there to be imported.
//! The scripts in `classic/` run with `--classic`.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

const TIME_LIMIT: Duration = Duration::from_secs(120);

fn scripts(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<_> = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| !path.file_name().unwrap().to_string_lossy().starts_with('_'));
    paths.sort();
    let files = paths.into_iter().flat_map(|path| if path.is_dir() { scripts(&path) } else { vec![path] });
    files.filter(|path| path.extension().is_some_and(|extension| extension == "py")).collect()
}

/// Says what is wrong with a run of the script.
fn check(script: &Path, variables: &[(&str, &str)]) -> Result<(), String> {
    let expected = fs::read(script.with_extension("out")).map_err(|error| format!("no expected output: {error}"))?;
    let expected = String::from_utf8_lossy(&expected);
    let log = |stream| {
        Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!(
            "{}-{:?}.{stream}",
            std::process::id(),
            std::thread::current().id()
        ))
    };
    let mut child = Command::new(env!("CARGO_BIN_EXE_hotloop"))
        .args(script.parent().unwrap().ends_with("classic").then_some("--classic"))
        .arg(script.file_name().unwrap())
        .current_dir(script.parent().unwrap())
        .env("PYTHONDONTWRITEBYTECODE", "1")
        .envs(variables.iter().copied())
        .stdin(Stdio::null())
        .stdout(File::create(log("stdout")).unwrap())
        .stderr(File::create(log("stderr")).unwrap())
        .spawn()
        .unwrap();
    let start = Instant::now();
    while child.try_wait().unwrap().is_none() && start.elapsed() < TIME_LIMIT {
        std::thread::sleep(Duration::from_millis(2));
    }
    child.kill().unwrap();
    let status = child.wait().unwrap();
    let [printed, errors] = ["stdout", "stderr"].map(|stream| {
        let text = String::from_utf8_lossy(&fs::read(log(stream)).unwrap()).into_owned();
        fs::remove_file(log(stream)).unwrap();
        text
    });
    if !status.success() {
        return Err(format!("{status}\n{errors}"));
    }
    let padded = |text: &str| text.split('\n').map(str::to_owned).chain(["<end>".into()]).collect::<Vec<_>>();
    let pairs = padded(&expected).into_iter().zip(padded(&printed));
    match pairs.enumerate().find(|(_, (wanted, got))| wanted != got) {
        Some((index, (wanted, got))) => Err(format!("line {}\n  expected: {wanted}\n   printed: {got}", index + 1)),
        None => Ok(()),
    }
}

fn check_all(variables: &[(&str, &str)]) {
    let filter = std::env::var("SCRIPTS").unwrap_or_default();
    let mut chosen = scripts(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/scripts"));
    chosen.retain(|script| script.to_string_lossy().contains(&filter));
    assert!(!chosen.is_empty(), "no script matches {filter:?}");
    let failure = |script: &PathBuf| check(script, variables).err().map(|why| format!("{}: {why}", script.display()));
    let failures: Vec<_> = chosen.iter().filter_map(failure).collect();
    assert!(failures.is_empty(), "{} of {} scripts failed\n\n{}", failures.len(), chosen.len(), failures.join("\n\n"));
}

#[test]
fn jit_off() {
    check_all(&[("HOTLOOP_JIT", "off")]);
}

#[test]
fn jit_on() {
    check_all(&[("HOTLOOP_JIT", "on")]);
}

#[test]
fn jit_eager() {
    check_all(&[("HOTLOOP_JIT", "eager")]);
}

#[test]
fn collector_stress() {
    check_all(&[("HOTLOOP_GC_STRESS", "1")]);
}

#[test]
fn compiled_code_under_stress() {
    check_all(&[("HOTLOOP_JIT", "eager"), ("HOTLOOP_GUARD_STRESS", "200"), ("HOTLOOP_GC_STRESS", "20")]);
}
