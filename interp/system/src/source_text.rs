//! The text of a source file, for reports that quote it.

use hotloop_compiler::source::{Decoded, decode, normalize_newlines};

use crate::runtime::config;
use crate::{Program, library};

/// The text that code with this file name came from. It runs no Python code, so a rare encoding is read as Latin-1.
pub fn source_text(filename: &str) -> Option<String> {
    let bytes = match &config().program {
        Program::Command(command) if filename == "<string>" => command.as_encoded_bytes().to_vec(),
        _ if let Some(embedded) = library::read(filename.as_bytes()) => embedded.to_vec(),
        _ => std::fs::metadata(filename).ok().filter(|it| it.is_file()).and_then(|_| std::fs::read(filename).ok())?,
    };
    Some(match decode(&bytes) {
        Ok(Decoded::Text(text)) => normalize_newlines(&text).into_owned(),
        _ => normalize_newlines(&bytes.iter().map(|&byte| char::from(byte)).collect::<String>()).into_owned(),
    })
}
