//! The pure-Python standard library, as a read-only tree of files inside the executable.
//!
//! Paths are relative, with `/` between their parts. Each module also has its bytecode, compiled by the build.

use hotloop_compiler::bytecode::CodeUnit;

/// Changes whenever the compiler does, so that bytecode which another build cached is not used.
pub const COMPILER_FINGERPRINT: u16 = match u16::from_str_radix(env!("COMPILER_FINGERPRINT"), 10) {
    Ok(fingerprint) => fingerprint,
    Err(_) => panic!("the build script gives a number"),
};

static NAMES: &str = include_str!(concat!(env!("OUT_DIR"), "/names"));
static CODE: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/code"));
static CONTENTS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/contents"));
/// Sorted by name.
static FILES: &[File] = &include!(concat!(env!("OUT_DIR"), "/index.rs"));

/// Offsets need no relocation at start-up, as pointers would.
pub struct File {
    name: [u32; 2],
    code: [u32; 2],
    content: [u32; 2],
}

fn range([start, end]: [u32; 2]) -> std::ops::Range<usize> {
    start as usize..end as usize
}

impl File {
    pub fn path(&self) -> &'static str {
        &NAMES[range(self.name)]
    }

    pub fn content(&self) -> &'static [u8] {
        &CONTENTS[range(self.content)]
    }

    /// The compiled module, if this is one.
    pub fn code(&self) -> Option<CodeUnit> {
        Some(&CODE[range(self.code)]).filter(|bytes| !bytes.is_empty()).map(CodeUnit::from_embedded)
    }
}

pub fn file(path: &str) -> Option<&'static File> {
    FILES.binary_search_by(|file| file.path().cmp(path)).ok().map(|index| &FILES[index])
}

/// The paths, relative to `folder`, of all the files below it. The root is `""`.
fn below(folder: &str) -> impl Iterator<Item = &'static str> {
    let prefix = if folder.is_empty() { String::new() } else { format!("{folder}/") };
    let first = FILES.partition_point(|file| file.path() < &*prefix);
    FILES[first..].iter().map_while(move |file| file.path().strip_prefix(&prefix))
}

pub fn is_folder(path: &str) -> bool {
    below(path).next().is_some()
}

/// The names of the files and folders directly in a folder.
pub fn list(folder: &str) -> Vec<&'static str> {
    let mut names: Vec<_> = below(folder).filter_map(|path| path.split('/').next()).collect();
    names.dedup();
    names
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn modules_have_source_and_code() {
        let module = file("json/__init__.py").unwrap();
        assert!(str::from_utf8(module.content()).unwrap().contains("def loads("));
        assert!(module.code().unwrap().nested_units().any(|unit| &*unit.name == "loads"));
        assert!(file("PSF-LICENSE").unwrap().code().is_none());
    }

    #[test]
    fn folders_list_their_own_entries() {
        assert_eq!(list("concurrent"), ["__init__.py", "futures", "interpreters"]);
        assert!(is_folder("") && is_folder("xml/dom") && !is_folder("os.py") && !is_folder("tkinter"));
    }
}
