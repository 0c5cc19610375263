//! Damaged source must get an error or sound bytecode from the compiler and its classic front end, and never a panic.
//!
//! `MUTATIONS=N cargo test --test mutations` tries more than the usual number.

use std::panic::catch_unwind;
use std::path::Path;

use hotloop_compiler::bytecode::CodeUnit;
use hotloop_compiler::source::{Decoded, decode};
use hotloop_compiler::{Mode, Options, Warnings, compile};

/// Separated by spaces; `·` stands for a space.
const FRAGMENTS: &str = "( ) [ ] { } ' \" \"\"\" f' f\"{ t'{ rb' \\ \\N{ \\x \\u \n \n· \r \t \x0c # : ; , . ... = := == ! !r * ** \
    / -> @ += < <> ` 0 0x 1e 1_ 0777L 9j é \u{feff} 😀 _ lambda· yield· await· async· del· for· ·in· ·if· ·else· not· ·as· \
    return· break continue global· nonlocal· class· def· try: except* finally: with· match· case· type· from· import· \
    print· exec· raise· __debug__ None super()";

/// A small generator of our own keeps the cases the same everywhere.
struct Chance(u64);

impl Chance {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % bound.max(1)
    }

    fn pick<'a, T>(&mut self, choices: &'a [T]) -> &'a T {
        &choices[self.below(choices.len())]
    }
}

/// The project's script tests, which use every kind of syntax, cut into top-level paragraphs.
fn paragraphs(folder: &Path, found: &mut Vec<Vec<u8>>) {
    let mut paths: Vec<_> = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    for path in paths {
        if path.is_dir() {
            paragraphs(&path, found);
        } else if path.extension().is_some_and(|extension| extension == "py") {
            let source = String::from_utf8_lossy(&std::fs::read(path).unwrap()).into_owned();
            let gap = if folder.ends_with("classic") { "\n\n" } else { "\n\n\n" };
            found.extend(source.split(gap).filter(|text| text.len() < 1500).map(Vec::from));
        }
    }
}

fn mutate(source: &mut Vec<u8>, all: &[Vec<u8>], fragments: &[String], chance: &mut Chance) {
    let mut start = chance.below(source.len());
    if chance.below(2) == 0 {
        // Damage at the edge of a word more often gets past the parser.
        start += source[start..].iter().take_while(|byte| byte.is_ascii_alphanumeric()).count();
    }
    let end = source.len().min(start + chance.pick(&[0, 0, 1, 2, 5, 20, usize::MAX / 2]));
    let other = chance.pick(all);
    let replacement = match chance.below(8) {
        0 => Vec::new(),
        1 => vec![chance.below(256) as u8],
        2 => other[chance.below(other.len())..].iter().copied().take(chance.below(80)).collect(),
        _ => chance.pick(fragments).clone().into(),
    };
    source.splice(start..end, replacement);
}

/// Says whether the source compiled.
fn compiles(source: &[u8], options: Options) -> bool {
    hotloop_classic::accepts(source);
    let Ok(Decoded::Text(text)) = decode(source) else { return false };
    let Ok(unit) = compile(&text, &options, &mut Warnings::default()) else { return false };
    CodeUnit::from_bytes(&unit.to_bytes()).expect("the compiler's own code passes the verifier");
    true
}

#[test]
fn mutated_source_never_panics() {
    let (mut all, mut chance, mut compiled, mut failures) = (Vec::new(), Chance(1), 0, Vec::new());
    paragraphs(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/scripts"), &mut all);
    let fragments: Vec<_> = FRAGMENTS.split(' ').map(|fragment| fragment.replace('·', " ")).collect();
    let count = std::env::var("MUTATIONS").map_or(20_000, |count| count.parse().unwrap());
    for _ in 0..count {
        let mut source = chance.pick(&all).clone();
        (0..=chance.below(3)).for_each(|_| mutate(&mut source, &all, &fragments, &mut chance));
        let mode = *chance.pick(&[Mode::Exec, Mode::Exec, Mode::Exec, Mode::Single, Mode::Eval]);
        let options = Options { mode, allow_incomplete_input: chance.below(8) == 0, ..Options::default() };
        match catch_unwind(|| compiles(&source, options)) {
            Ok(is_valid) => compiled += usize::from(is_valid),
            Err(_) => failures.push(format!("{mode:?} {:?}", String::from_utf8_lossy(&source))),
        }
    }
    failures.sort_by_key(String::len);
    assert!(
        failures.is_empty(),
        "{} panics; the shortest:\n{}",
        failures.len(),
        failures[..failures.len().min(8)].join("\n")
    );
    assert!(compiled > count / 50, "only {compiled} of {count} reached the code generator");
}
