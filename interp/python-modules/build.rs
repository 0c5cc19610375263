//! Packs the standard library, with `patches/` applied and `python/` laid over it, into one archive and its index.

#[path = "build/patch.rs"]
mod patch;

use std::collections::BTreeMap;
use std::error::Error;
use std::fmt::Write;
use std::fs;
use std::hash::{DefaultHasher, Hasher};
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

/// This very program has the compiler and its parser linked in, so it changes whenever they do.
fn compiler_fingerprint() -> Result<u16, Box<dyn Error>> {
    let mut hasher = DefaultHasher::new();
    hasher.write(&fs::read(std::env::current_exe()?)?);
    // CPython's magic numbers are in the lower half.
    Ok(hasher.finish() as u16 | 1 << 15)
}

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=python");
    println!("cargo::rerun-if-changed=patches");
    let (mut files, mut patches) = (BTreeMap::new(), BTreeMap::new());
    gather(Path::new("patches"), Path::new("patches"), &mut patches)?;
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
        if let Some(patch) = name.strip_suffix(".py").and_then(|stem| patches.remove(&format!("{stem}.patch"))) {
            let patched = patch::apply(&String::from_utf8(content)?, &fs::read_to_string(&patch)?);
            content = patched.map_err(|why| format!("{}: {why}", patch.display()))?.into();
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
    if let Some(name) = patches.keys().next() {
        return Err(format!("patches/{name} is for no module of the library").into());
    }
    println!("cargo::rustc-env=COMPILER_FINGERPRINT={}", compiler_fingerprint()?);
    let out = PathBuf::from(std::env::var("OUT_DIR")?);
    for (file, bytes) in
        [("names", names), ("code", code), ("contents", contents), ("index.rs", format!("[{index}]").into())]
    {
        fs::write(out.join(file), bytes)?;
    }
    Ok(())
}
