//! Virtual environments that hold a copy of the executable, where most have a link to it.

use std::path::{Path, PathBuf};

/// The executable that the environment around this one was made with.
fn maker(executable: &Path) -> Option<PathBuf> {
    let settings = std::fs::read_to_string(executable.parent()?.with_file_name("pyvenv.cfg")).ok()?;
    let mut entries = settings.lines().filter_map(|line| line.split_once('='));
    let (_, path) = entries.find(|(key, _)| key.trim() == "executable")?;
    Some(PathBuf::from(path.trim()))
}

/// The executable that this one was copied from, if it is in an environment and the original is still there.
pub(crate) fn original_of(executable: PathBuf) -> PathBuf {
    // An environment of another Python can have hotloop installed in it, as a program like any other.
    let is_hotloop = |path: &Path| path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"hotloop"));
    maker(&executable).filter(|original| is_hotloop(original) && original.is_file()).unwrap_or(executable)
}
