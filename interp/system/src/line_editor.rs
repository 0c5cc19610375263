//! The way from `input` to the module `readline`, once a program has imported that.

use hotloop_vm::gc::Root;
use hotloop_vm::prelude::*;

/// Takes the prompt and returns the line, or None if the standard streams are not a terminal.
pub(crate) static EDITOR: Root = Root::new();

/// The line that the user has edited, if there is an editor and a terminal for it.
pub(crate) fn read_line(prompt: Option<Value>) -> PyResult<Option<Value>> {
    let Some(editor) = EDITOR.get() else { return Ok(None) };
    Ok(editor.call(&[prompt.unwrap_or_else(|| "".into())])?.non_none())
}
