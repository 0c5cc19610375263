//! The standard library is a large body of real code: all of it must compile, verify, and survive storage.

use std::path::{Path, PathBuf};

use hotloop_compiler::ast::{Mod, Reflect, validate};
use hotloop_compiler::bytecode::CodeUnit;
use hotloop_compiler::{Options, Warnings, compile, compile_tree, parse};

fn sources(folder: &Path) -> Vec<PathBuf> {
    let entries = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let files = entries.flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] });
    files.filter(|path| path.extension().is_some_and(|extension| extension == "py")).collect()
}

fn library_source(name: &str) -> String {
    std::fs::read_to_string(Path::new(rustpython_pylib::LIB_PATH).join(name)).unwrap()
}

#[test]
fn every_module_compiles_and_round_trips() {
    let paths = sources(Path::new(rustpython_pylib::LIB_PATH));
    assert!(paths.len() > 500);
    for path in paths {
        let (source, options) = (std::fs::read_to_string(&path).unwrap(), Options::default());
        let unit =
            compile(&source, &options, &mut Warnings::default()).unwrap_or_else(|error| panic!("{path:?}: {error}"));
        let stored = unit.to_bytes();
        assert_eq!(CodeUnit::from_bytes(&stored).map(|unit| unit.to_bytes()).as_ref(), Ok(&stored), "{path:?}");

        let tree = parse(&source, &options, &mut Warnings::default()).unwrap();
        let rebuilt = Mod::from_dynamic(tree.into_dynamic()).unwrap();
        validate(&rebuilt).unwrap_or_else(|error| panic!("{path:?}: {error}"));
        assert_eq!(compile_tree(rebuilt, &options, &mut Warnings::default()).unwrap().to_bytes(), stored, "{path:?}");
    }
}

#[test]
fn lazy_decoding_gives_the_same_code() {
    let unit = compile(&library_source("contextlib.py"), &Options::default(), &mut Warnings::default()).unwrap();
    assert_eq!(CodeUnit::from_embedded(unit.to_bytes().leak()).to_string(), unit.to_string());
}

#[test]
fn damaged_code_is_refused_without_a_panic() {
    let stored =
        compile(&library_source("sched.py"), &Options::default(), &mut Warnings::default()).unwrap().to_bytes();
    let mut refused = 0;
    for index in 0..stored.len() {
        assert!(CodeUnit::from_bytes(&stored[..index]).is_err());
        let mut damaged = stored.clone();
        damaged[index] ^= 0x55;
        refused += usize::from(CodeUnit::from_bytes(&damaged).is_err());
    }
    assert!(refused > 500, "only {refused} were refused");
}

#[test]
fn mutilated_source_is_compiled_or_rejected_without_a_panic() {
    let source = library_source("dataclasses.py") + &library_source("_pyrepl/utils.py");
    let pieces = [
        "(", ")", "{", "}", "'", "f'", ":", "=", ",", "*", "\\", "\n", " as ", " if ", " for ", "é", "lambda ", "0x",
        "!", "\t",
    ];
    let lines: Vec<&str> =
        source.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#')).collect();
    let mut rejected = 0;
    for (number, line) in lines.iter().enumerate() {
        for (cut, _) in line.char_indices().skip(number % 3).step_by(3) {
            let mutant = [&line[..cut], pieces[(number + cut) % pieces.len()], &line[cut..]].concat();
            rejected += usize::from(compile(&mutant, &Options::default(), &mut Warnings::default()).is_err());
        }
    }
    assert!(rejected > 1000);
}
