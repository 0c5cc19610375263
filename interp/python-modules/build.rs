//! Packs the standard library, with the modules in `python/` laid over it, into one archive and its index.

use std::collections::BTreeMap;
use std::error::Error;
use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};

use hotloop_compiler::{Options, Warnings, compile};

/// What needs a display, is for another system, or serves only the runtime that the library was packaged for.
const LEFT_OUT: &[&str] = &[
    "README.md",
    "_dummy_os.py",
    "_dummy_thread.py",
    "_pycodecs.py",
    "dummy_threading.py",
    "idlelib",
    "tkinter",
    "turtle.py",
    "turtledemo",
];

/// These name that runtime.
const RENAMED_IN: &[&str] = &["platform.py", "site.py", "sysconfig/__init__.py"];

fn gather(root: &Path, folder: &Path, files: &mut BTreeMap<String, PathBuf>) -> Result<(), Box<dyn Error>> {
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        let name = path.strip_prefix(root)?.to_string_lossy().into_owned();
        if LEFT_OUT.contains(&&*name) || name.ends_with("__pycache__") {
            continue;
        }
        if path.is_dir() {
            gather(root, &path, files)?;
        } else {
            files.insert(name, path);
        }
    }
    Ok(())
}

fn append(archive: &mut Vec<u8>, bytes: &[u8]) -> [usize; 2] {
    archive.extend_from_slice(bytes);
    [archive.len() - bytes.len(), archive.len()]
}

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=python");
    let mut files = BTreeMap::new();
    for root in [rustpython_pylib::LIB_PATH, "python"].map(Path::new) {
        gather(root, root, &mut files)?;
    }
    // Names lie together, apart from code and sources, so that a look-up touches few pages.
    let (mut names, mut code, mut contents, mut index) = (Vec::new(), Vec::new(), Vec::new(), String::new());
    for (name, path) in &files {
        let mut content = fs::read(path)?;
        if RENAMED_IN.contains(&&**name) {
            content = String::from_utf8(content)?
                .replace("RustPython", "hotloop")
                .replace("/rustpython{", "/hotloop{")
                .into();
        }
        let mut compiled = Vec::new();
        if name.ends_with(".py") {
            let unit = compile(str::from_utf8(&content)?, &Options::default(), &mut Warnings::default());
            compiled = unit.map_err(|error| format!("{name}: {error}"))?.to_bytes();
        }
        let [name, code, content] =
            [append(&mut names, name.as_bytes()), append(&mut code, &compiled), append(&mut contents, &content)];
        writeln!(index, "File {{ name: {name:?}, code: {code:?}, content: {content:?} }},")?;
    }
    let out = PathBuf::from(std::env::var("OUT_DIR")?);
    for (file, bytes) in
        [("names", names), ("code", code), ("contents", contents), ("index.rs", format!("[{index}]").into())]
    {
        fs::write(out.join(file), bytes)?;
    }
    Ok(())
}
