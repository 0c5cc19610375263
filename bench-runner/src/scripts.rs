//! Finding the scripts to time, and naming them.

use std::collections::HashSet;
use std::io;
use std::path::{Path, PathBuf};

/// A script, and the name by which a baseline knows it.
pub struct Script {
    pub name: String,
    pub path: PathBuf,
}

/// The scripts that the paths stand for, each once.
pub fn find(paths: &[PathBuf]) -> Result<Vec<Script>, String> {
    let (mut found, mut seen) = (Vec::new(), HashSet::new());
    for path in paths {
        let before = (found.len(), seen.contains(&path.canonicalize().unwrap_or_default()));
        gather(path, &mut found, &mut seen).map_err(|error| format!("cannot read {}: {error}", path.display()))?;
        if before == (found.len(), false) {
            return Err(format!("{} holds no scripts", path.display()));
        }
    }
    Ok(found.iter().map(|path| Script { name: distinct_name(path, &found), path: path.clone() }).collect())
}

fn gather(path: &Path, found: &mut Vec<PathBuf>, seen: &mut HashSet<PathBuf>) -> io::Result<()> {
    if !seen.insert(path.canonicalize()?) {
        return Ok(());
    }
    if !path.is_dir() {
        found.push(path.to_owned());
        return Ok(());
    }
    let mut children = path.read_dir()?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    children.retain(|child| {
        let is_hidden = child.file_name().is_some_and(|name| name.to_string_lossy().starts_with(['_', '.']));
        !is_hidden && (child.is_dir() || child.extension().is_some_and(|extension| extension == "py"))
    });
    children.sort();
    children.iter().try_for_each(|child| gather(child, found, seen))
}

/// The file's stem, after as many of its folders as it takes to differ from the others.
fn distinct_name(path: &Path, all: &[PathBuf]) -> String {
    let tail = |path: &Path, folders: usize| {
        let path = path.with_extension("");
        let parts: Vec<_> = path.iter().map(|part| part.to_string_lossy()).collect();
        parts[parts.len().saturating_sub(folders + 1)..].join("/")
    };
    let is_distinct =
        |&folders: &usize| all.iter().filter(|other| tail(other, folders) == tail(path, folders)).count() == 1;
    (0..path.iter().count()).find(is_distinct).map_or_else(|| path.display().to_string(), |folders| tail(path, folders))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_take_folders_only_where_they_clash() {
        let all = ["a/sort.py", "b/sort.py", "b/sum.py", "b/sum.txt", "hash.py"].map(PathBuf::from);
        let names = all.each_ref().map(|path| distinct_name(path, &all));
        assert_eq!(names, ["a/sort", "b/sort", "b/sum.py", "b/sum.txt", "hash"]);
    }
}
