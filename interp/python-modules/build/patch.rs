//! Applies the corrections in `patches/`. That of the module `a/b.py` is `a/b.patch`.
//!
//! A patch is a series of edits, with an empty line between two. An edit is like a hunk of a diff, without line numbers:
//!
//! ```text
//! # Why the edit is needed.
//!  a line that stays, to tell the place
//! -a line that goes
//! +a line that comes
//! ```
//!
//! The lines that stay and go must occur exactly once. So if the library changes under an edit, the build fails.

pub fn apply(source: &str, patch: &str) -> Result<String, String> {
    // With a line end in front, every line has one on both sides, and only whole lines match.
    let mut text = format!("\n{source}");
    for edit in patch.split("\n\n") {
        let (mut old, mut new) = ("\n".to_owned(), "\n".to_owned());
        for line in edit.lines() {
            match line.split_at_checked(1) {
                Some(("#", _)) => {}
                Some(("-", rest)) => old.extend([rest, "\n"]),
                Some(("+", rest)) => new.extend([rest, "\n"]),
                Some((" ", rest)) => {
                    old.extend([rest, "\n"]);
                    new.extend([rest, "\n"]);
                }
                _ => return Err(format!("the line {line:?} starts with none of '#', ' ', '-' and '+'")),
            }
        }
        match text.matches(&old).count() {
            1 => text = text.replace(&old, &new),
            count => return Err(format!("these lines occur {count} times, not once:{old}")),
        }
    }
    Ok(text.split_off(1))
}
