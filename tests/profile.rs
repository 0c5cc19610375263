//! `hotloop profile`. The page is tested in a browser by `tools/check_profile_page.py`.

pub mod support;

use std::io::{BufRead, BufReader};
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;

use serde_json::Value;
use support::{Outcome, folder, hotloop, run};

const SPIN: &str = "
import time
def spin(seconds):
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        for turn in range(20_000): step(turn)
def step(x):
    for _ in range(1): pass
    return (x * x % 7 + 1.5) ** 0.5
";

struct Profile {
    outcome: Outcome,
    folder: PathBuf,
}

impl Profile {
    fn of(name: &str, source: &str, options: &[&str]) -> Profile {
        let folder = folder(name, &[("script.py", source.as_bytes())]);
        let files = ["profile", "--json", "p.json", "--html=p.html", "--speedscope", "s.json"];
        Profile { outcome: run(hotloop(&[&files, options, &["script.py"]].concat()).current_dir(&folder)), folder }
    }

    fn file(&self, name: &str) -> String {
        std::fs::read_to_string(self.folder.join(name)).unwrap()
    }

    fn json(&self) -> Value {
        serde_json::from_str(&self.file("p.json")).unwrap()
    }

    fn share(&self, activity: &str) -> f64 {
        let time = &self.json()["time"];
        time[activity].as_f64().unwrap() / total(time)
    }

    #[track_caller]
    fn assert_says(&self, text: &str) {
        assert!(self.outcome.stderr.contains(text), "no {text:?} in\n{}", self.outcome.stderr);
    }
}

fn total(time: &Value) -> f64 {
    time.as_object().unwrap().values().map(|seconds| seconds.as_f64().unwrap()).sum()
}

#[test]
fn a_type_that_flips_is_named_with_its_line() {
    let profile = Profile::of("type_flip", include_str!("profiled/type_flip.py"), &["--jit=eager"]);
    profile.assert_says("value was an int, then a float (line 4): ");
    profile.assert_says("total was a");
    profile.assert_says("script.py:3 in tally");
    assert!(profile.outcome.stderr.lines().count() <= 24);
}

#[test]
fn an_allocation_is_blamed_on_the_line_that_stores_it() {
    let profile = Profile::of("escape", include_str!("profiled/escape.py"), &["--jit=eager"]);
    let findings = profile.json()["findings"].as_array().unwrap().clone();
    assert_eq!(findings.len(), 1, "the point that is only read is not allocated: {findings:?}");
    assert!((4_999_900..=5_000_000).contains(&findings[0]["count"].as_u64().unwrap()));
    profile.assert_says("a Point is allocated 4,999,9");
    profile.assert_says("times because line 12 stores it");
}

#[test]
fn an_integer_that_outgrows_a_word_is_blamed_on_the_line_that_grows_it() {
    let profile = Profile::of("overflow", include_str!("profiled/overflow.py"), &["--jit=eager"]);
    profile.assert_says("x no longer fits 64 bits (line 5)");
}

#[test]
fn time_goes_to_the_right_activity_and_to_inlined_functions() {
    let compiled = Profile::of("compiled", &format!("{SPIN}spin(0.5)"), &["--jit=eager"]);
    let functions = compiled.json()["functions"].clone();
    let step = functions.as_array().unwrap().iter().find(|it| it["function"] == "step").expect("step has samples");
    assert!(step["time"]["compiled"].as_f64().unwrap() > 0.0 && step["line"] == 7, "{step}");
    assert!(compiled.share("compiled") + compiled.share("helpers") > 0.5, "{}", compiled.outcome.stderr);

    let interpreted = Profile::of("interpreted", &format!("{SPIN}spin(0.3)"), &["--jit=off"]);
    assert!(interpreted.share("interpreter") > 0.5 && interpreted.share("compiled") == 0.0);

    let sorting = Profile::of(
        "sorting",
        "items = [k * k % 1009 for k in range(1000)] * 300\nfor _ in range(9): sorted(items)",
        &[],
    );
    assert!(sorting.share("helpers") > 0.5, "{}", sorting.outcome.stderr);

    let collecting = Profile::of(
        "collecting",
        "import gc\nkept = [[k] for k in range(99_999)]\nfor _ in range(99): gc.collect()",
        &[],
    );
    assert!(collecting.share("collector") > 0.5, "{}", collecting.outcome.stderr);

    let waiting = Profile::of("waiting", "import time\ntime.sleep(0.3)", &[]);
    assert!(waiting.json()["waiting_seconds"].as_f64().unwrap() > 0.2);
}

#[test]
fn profiling_leaves_the_decisions_of_the_jit_alone() {
    let root = folder("decisions", &[("script.py", include_bytes!("profiled/type_flip.py"))]);
    let events = |command: &[&str]| {
        let log =
            run(hotloop(&[command, &["--jit=eager", "--jit-log", "script.py"]].concat()).current_dir(&root)).stderr;
        let events = log.lines().filter(|line| line.starts_with("jit: "));
        events.map(|line| line.split(" compiled: ").next().unwrap().to_owned()).collect::<Vec<_>>()
    };
    let unprofiled = events(&[]);
    assert!(unprofiled.len() > 5);
    assert_eq!(events(&["profile"]), unprofiled);
}

#[test]
fn the_report_follows_any_ending() {
    let endings = [("import sys; sys.exit(7)", 7), ("1 / 0", 1), ("import os; os.chdir('/')", 0)];
    for (ending, status) in endings {
        let profile = Profile::of("ending", &format!("print('out')\n{ending}"), &[]);
        assert_eq!((profile.outcome.status, &*profile.outcome.stdout), (Some(status), "out\n"));
        profile.assert_says("Profile of script.py");
        assert_eq!(profile.json()["version"], 1);
    }
}

#[test]
fn the_report_follows_an_interrupt() {
    let source = "import signal\nsignal.signal(signal.SIGINT, signal.default_int_handler)\nprint()\nwhile True: pass";
    let mut child = hotloop(&["profile", "-u", "-c", source]).spawn().unwrap();
    BufReader::new(child.stdout.take().unwrap()).read_line(&mut String::new()).unwrap();
    run(&mut hotloop(&["-c", &format!("import os; os.kill({}, {})", child.id(), libc::SIGINT)]));
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.signal(), Some(libc::SIGINT));
    assert!(String::from_utf8_lossy(&output.stderr).contains("KeyboardInterrupt\nProfile of <string>"), "{output:?}");
}

#[test]
fn threads_are_sampled_and_a_forked_child_writes_no_report() {
    let rest = "
import os, threading
if os.fork() == 0: raise SystemExit
os.wait()
worker = threading.Thread(target=spin, args=[0.3])
worker.start()
worker.join()
";
    let profile = Profile::of("threads", &format!("{SPIN}{rest}"), &[]);
    assert_eq!(profile.outcome.stderr.matches("Profile of").count(), 1);
    profile.assert_says(" in spin");
}

#[test]
fn the_speedscope_file_has_a_weight_for_each_stack_of_known_frames() {
    let profile = Profile::of("speedscope", &format!("{SPIN}spin(0.2)"), &[]);
    let file: Value = serde_json::from_str(&profile.file("s.json")).unwrap();
    let (frames, sampled) = (file["shared"]["frames"].as_array().unwrap(), &file["profiles"][0]);
    let names = |stack: &Value| -> Vec<_> {
        stack.as_array().unwrap().iter().map(|index| &frames[index.as_u64().unwrap() as usize]["name"]).collect()
    };
    let stacks: Vec<_> = sampled["samples"].as_array().unwrap().iter().map(names).collect();
    assert!(stacks.iter().any(|stack| *stack == ["<module>", "spin", "step"]), "{stacks:?}");
    assert_eq!(stacks.len(), sampled["weights"].as_array().unwrap().len());
}

#[test]
fn markup_in_a_program_never_reaches_the_page_as_markup() {
    let page = Profile::of("markup", include_str!("profiled/markup.py"), &[]).file("p.html");
    assert!(page.contains("\\u003cimg src=x") && !page.contains("<img") && page.matches("</script>").count() == 2);
}

#[test]
fn mistakes_in_the_options_are_refused_before_the_script_runs() {
    let cases: [(&[&str], &str); 4] = [
        (&[], "needs a script"),
        (&["--html"], "--html needs the name of a file"),
        (&["--html", "script.py"], "it looks like a script"),
        (&["--json", "nowhere/p.json", "-c", "print()"], "there is no such folder"),
    ];
    for (options, complaint) in cases {
        let outcome = run(&mut hotloop(&[&["profile"], options].concat()));
        assert!(
            outcome.status == Some(2) && outcome.stdout.is_empty() && outcome.stderr.contains(complaint),
            "{outcome:?}"
        );
    }
}

#[test]
fn a_script_named_profile_runs_by_its_path() {
    let root = folder("named", &[("profile", b"print('mine')")]);
    assert_eq!(run(hotloop(&["./profile"]).current_dir(root)).stdout, "mine\n");
}
