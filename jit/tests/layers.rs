//! The JIT's folders depend one way, in the order in which `lib.rs` lists them.

use std::fs;
use std::path::{Path, PathBuf};

fn rust_files(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let files = paths.flat_map(|path| if path.is_dir() { rust_files(&path) } else { vec![path] });
    files.filter(|path| path.extension().is_some_and(|extension| extension == "rs")).collect()
}

/// The names that follow `crate::` in code, alone or in braces.
fn folders_used(source: &str) -> Vec<&str> {
    let code = source.lines().filter(|line| !line.trim_start().starts_with("//"));
    let paths = code.flat_map(|line| line.split("crate::").skip(1));
    let lists = paths.map(|path| match path.strip_prefix('{') {
        Some(list) => list.split('}').next().unwrap(),
        None => path.split(|letter: char| !letter.is_alphanumeric() && letter != '_').next().unwrap(),
    });
    lists.flat_map(|list| list.split(", ")).collect()
}

#[test]
fn no_folder_uses_one_above_it() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let overview = fs::read_to_string(root.join("lib.rs")).unwrap();
    let layers: Vec<_> = overview.lines().filter_map(|line| line.strip_prefix("//! | [`")?.split('`').next()).collect();
    assert_eq!(
        layers.len(),
        fs::read_dir(&root).unwrap().filter(|entry| entry.as_ref().unwrap().path().is_dir()).count()
    );
    for (position, layer) in layers.iter().enumerate() {
        for file in rust_files(&root.join(layer)) {
            for used in folders_used(&fs::read_to_string(&file).unwrap()) {
                assert!(!layers[..position].contains(&used), "{} uses {used}", file.display());
            }
        }
    }
}
