//! Programs that use several processes. They are too heavy to run in every mode, as the script tests are.

pub mod support;

use support::{Outcome, folder, hotloop, outcome, run};

const START_METHODS: [&str; 3] = ["fork", "forkserver", "spawn"];

fn run_program(options: &[&str], name: &str, argument: &str) -> Outcome {
    let path = format!("{}/tests/programs/{name}.py", env!("CARGO_MANIFEST_DIR"));
    run(hotloop(options).args(["-B", &path, argument]).current_dir(folder(&format!("{name}-{argument}"), &[])))
}

#[test]
fn processes_work_together_under_each_start_method() {
    let expected = "[19, 2001]\nTypeError(\"'str' object cannot be interpreted as an integer\")\nabab None 0 42 1\n";
    for method in START_METHODS {
        assert_eq!(run_program(&[], "workers", method), outcome(0, expected, ""), "{method}");
    }
}

#[test]
fn each_worker_compiles_even_if_it_was_forked_during_a_compilation() {
    for method in START_METHODS {
        let Outcome { stdout, stderr, .. } = run_program(&["--jit-log"], "jit_in_workers", method);
        assert_eq!(stdout, "[0, 0]\n", "{method}: {stderr}");
    }
}

#[test]
fn asyncio_serves_sockets_children_and_signals() {
    let expected = "[(b'NE!\\n', 5), (b'NG!\\n', 1200002)]\nb'cba\\n' 4\n[32, 64]\nTrue\n";
    assert_eq!(run_program(&[], "echo_service", ""), outcome(0, expected, ""));
}
