//! `hotloop bench`. Slowdowns here are edits of a saved file or long sleeps, so that no test depends on speed.

pub mod support;

use std::fs;
use std::path::Path;

use support::{Outcome, folder, hotloop, run};

const HOTLOOP: &str = env!("CARGO_BIN_EXE_hotloop");
const LOOP: &[u8] = b"print(sum([number % 7 for number in range(500)]))";

fn bench(root: &Path, arguments: &[&str]) -> Outcome {
    run(hotloop(&["bench"]).args(arguments).current_dir(root))
}

/// Runs a statement for each `run` in `saved.json`, whose whole content is `file`.
fn edit_saved(root: &Path, statement: &str) {
    let program = format!(
        "import json\nfile = json.load(open('saved.json'))\nfor run in file['benchmarks'][0]['runs']: {statement}\n\
         json.dump(file, open('saved.json', 'w'))"
    );
    assert_eq!(run(hotloop(&["-c", &program]).current_dir(root)).stderr, "");
}

fn first_column(report: &str) -> Vec<&str> {
    report.lines().filter_map(|line| line.split(' ').next()).collect()
}

#[test]
fn folders_are_searched_and_each_script_gets_a_row() {
    let files: [(&str, &[u8]); 5] =
        [("s/b.py", LOOP), ("s/a.py", LOOP), ("s/in/a.py", LOOP), ("s/_helper.py", b"1 / 0"), ("s/notes.txt", b"?")];
    let got = bench(&folder("folders", &files), &["--runs=1", "s", "s/b.py"]);
    assert_eq!((got.status, &*got.stderr), (Some(0), ""));
    assert_eq!(first_column(&got.stdout), ["Benchmark", "s/a", "b", "in/a"]);
}

#[test]
fn a_script_named_bench_runs_by_its_path() {
    let root = folder("named", &[("bench", b"print('mine')")]);
    assert_eq!(run(hotloop(&["./bench"]).current_dir(&root)).stdout, "mine\n");
    assert_eq!(bench(&root, &["--runs=1", "bench"]).status, Some(0));
}

#[test]
fn the_saved_file_has_pyperfs_shape_and_the_counters() {
    let root = folder("saved", &[("hot.py", LOOP)]);
    run(hotloop(&["bench", "--runs", "2", "--save", "saved.json", "hot.py"])
        .env("HOTLOOP_JIT", "eager")
        .current_dir(&root));
    let check = "import json\nfile = json.load(open('saved.json'))\n[hot] = file['benchmarks']\n\
                 print(file['version'], file['metadata']['hotloop_bench_format'], hot['metadata']['name'])\n\
                 print([(len(run['values']), run['metadata']['jit_regions'] > 0) for run in hot['runs']])";
    assert_eq!(run(hotloop(&["-c", check]).current_dir(&root)).stdout, "1.0 1 hot\n[(1, True), (1, True)]\n");
    assert_eq!(fs::read_dir(&root).unwrap().count(), 2, "a draft was left behind");
}

#[test]
fn a_slowdown_exits_with_1_and_names_the_counters_that_moved() {
    let root = folder("slower", &[("s.py", LOOP)]);
    bench(&root, &["--runs=4", "--save=saved.json", "s.py"]);
    edit_saved(&root, "run['values'] = [1e-5]; run['metadata'] |= {'queued_time': 0, 'jit_deopts': 9000}");
    let got = bench(&root, &["--runs=4", "--baseline=saved.json", "s.py"]);
    assert!(got.status == Some(1) && got.stdout.contains("s is slower: +") && got.stderr.is_empty(), "{got:?}");
    assert!(got.stdout.contains("JIT counters that moved: deopts 9000 to "), "{got:?}");
    let runs = got.stdout.lines().nth(1).unwrap().split_whitespace().nth(1);
    assert_eq!(runs, Some("12"), "a suspect is measured again");
    assert_eq!(bench(&root, &["--runs=4", "--baseline=saved.json", "--threshold=1e12", "s.py"]).status, Some(0));
}

#[test]
fn a_speed_up_passes_and_another_machine_is_warned_of() {
    let root = folder("faster", &[("s.py", LOOP), ("t.py", LOOP)]);
    bench(&root, &["--runs=4", "--save=saved.json", "s.py"]);
    edit_saved(&root, "run['values'] = [1e4]; file['metadata']['cpu_model_name'] = 'Z80'");
    let got = bench(&root, &["--runs=4", "--baseline=saved.json", "."]);
    assert!(
        got.status == Some(0) && got.stdout.ends_with("new\n\nNothing is significantly slower by more than 10%.\n"),
        "{got:?}"
    );
    assert!(got.stderr.contains("another machine") && got.stderr.contains("Z80"), "{got:?}");
}

#[test]
fn a_failing_script_exits_with_2_and_leaves_the_saved_file() {
    let root = folder("failing", &[("bad.py", b"1 / 0"), ("good.py", LOOP), ("saved.json", b"old")]);
    let got = bench(&root, &["--runs=1", "--save=saved.json", "."]);
    assert!(
        got.status == Some(2) && got.stderr.contains("bad.py failed") && got.stderr.contains("ZeroDivisionError"),
        "{got:?}"
    );
    assert_eq!(first_column(&got.stdout), ["Benchmark", "good"]);
    assert_eq!(fs::read(root.join("saved.json")).unwrap(), b"old");
}

#[test]
fn an_interrupted_save_leaves_the_old_file() {
    let root = folder("interrupted", &[("s.py", LOOP), ("saved.json", b"old")]);
    // The limit on the size of a file kills the command in the middle of its write.
    let script = format!("ulimit -c 0; ulimit -f 1; exec '{HOTLOOP}' bench --runs=9 --save=saved.json s.py");
    let got = run(support::piped("/bin/sh", &["-c", &script]).current_dir(&root));
    assert!(got.status != Some(0) && got.stdout.starts_with("Benchmark"), "{got:?}");
    assert_eq!(fs::read(root.join("saved.json")).unwrap(), b"old");
}

#[test]
fn what_cannot_work_exits_with_2_and_the_cause() {
    let newer = br#"{"metadata": {"hotloop_bench_format": 2}}"#;
    let damaged = br#"{"metadata": {"hotloop_bench_format": 1}, "benchmarks": 3}"#;
    let files: [(&str, &[u8]); 7] = [
        ("s.py", LOOP),
        ("t.py", LOOP),
        ("cut", b"{\"ver"),
        ("foreign", b"[]"),
        ("newer", newer),
        ("damaged", damaged),
        ("e/x", b""),
    ];
    let root = folder("refusals", &files);
    bench(&root, &["--runs=1", "--save=other", "t.py"]);
    for (argument, cause) in [
        ("--baseline=absent", "No such file"),
        ("--baseline=cut", "not JSON"),
        ("--baseline=foreign", "not written by hotloop bench"),
        ("--baseline=newer", "format 2"),
        ("--baseline=damaged", "a field is missing"),
        ("--baseline=other", "none of these benchmarks"),
        ("--save=absent/file", "cannot write absent/file"),
        ("--threshold=lots", "takes a percentage"),
        ("--runs=0", "takes a positive number"),
        ("--against='", "takes a command"),
        ("--fast", "unknown option"),
        ("absent.py", "cannot read absent.py"),
        ("e", "holds no scripts"),
    ] {
        let got = bench(&root, &[argument, "s.py"]);
        assert!(got.status == Some(2) && got.stderr.contains(cause) && got.stdout.is_empty(), "{argument}: {got:?}");
    }
}

#[test]
fn runtimes_take_turns_and_the_table_can_be_markdown() {
    let root = folder("against", &[("a|b.py", b"print('same')\nopen('log', 'a').write('h' if __debug__ else 'o')")]);
    let got = bench(&root, &["--runs=3", "--markdown", "--against", &format!("'{HOTLOOP}' -O"), "."]);
    assert_eq!((got.status, fs::read_to_string(root.join("log")).unwrap().as_str()), (Some(0), "hoohho"));
    let lines: Vec<_> = got.stdout.lines().collect();
    assert!(lines[0].ends_with("| Speed over hotloop -O |") && lines[1].starts_with("| --- | ---: |"), "{got:?}");
    assert!(lines[2].starts_with("| a\\|b | 3 | "), "{got:?}");
}

#[test]
fn another_runtime_must_work_and_agree() {
    let files: [(&str, &[u8]); 2] =
        [("s.py", b"print(1); print(__debug__)"), ("clock.py", b"import time; print(time.time())")];
    let (root, optimised) = (folder("disagreement", &files), format!("--against='{HOTLOOP}' -O"));
    let got = bench(&root, &["--runs=2", &optimised, "s.py"]);
    assert!(got.status == Some(2) && got.stderr.contains("differ at line 2\n  hotloop: \"True\\n\""), "{got:?}");
    let got = bench(&root, &["--runs=2", &optimised, "clock.py"]);
    assert!(got.status == Some(0) && got.stderr.contains("outputs were not compared"), "{got:?}");
    let got = bench(&root, &["--runs=2", "--against=./absent", "s.py"]);
    assert!(
        got.status == Some(2) && got.stderr.contains("failed on absent") && got.stdout.ends_with("failed\n"),
        "{got:?}"
    );
}

#[test]
fn a_threshold_makes_another_runtime_the_baseline() {
    let root = folder("threshold", &[("s.py", b"import time\ntime.sleep(0.3 * __debug__)")]);
    let got = bench(&root, &["--runs=2", "--threshold=10", &format!("--against='{HOTLOOP}' -O"), "s.py"]);
    assert!(got.status == Some(1) && got.stdout.contains("s is slower than on hotloop -O: +"), "{got:?}");
}
