//! The search functions that find a codec by name.

use hotloop_model::import::import_module;
use hotloop_vm::gc::Root;
use hotloop_vm::prelude::*;

fn search_functions() -> Gc<List> {
    static FUNCTIONS: Root = Root::new();
    FUNCTIONS.get_or_init(List::new)
}

fn cache() -> Gc<Dict> {
    static CACHE: Root = Root::new();
    CACHE.get_or_init(Dict::new)
}

/// The `encodings` package registers the first search function. Most scripts never need it, so it is imported late.
fn import_encodings() -> PyResult<()> {
    static IMPORTED: Root = Root::new();
    if IMPORTED.get().is_none() {
        IMPORTED.set(true);
        import_module("encodings").inspect_err(|_| _ = IMPORTED.take())?;
    }
    Ok(())
}

pub fn register(function: Value) -> PyResult<()> {
    if !function.is_callable() {
        return Err(type_error!("argument must be callable"));
    }
    import_encodings().map(|()| search_functions().push(function))
}

pub fn unregister(function: Value) {
    if let Some(index) = search_functions().iter().position(|other| other == function) {
        search_functions().remove(index);
        cache().clear();
    }
}

/// The name in lower case, with one underscore for each run of punctuation inside it.
fn normalize(encoding: &str) -> String {
    let words = encoding.split(|character: char| !character.is_ascii_alphanumeric() && character != '.');
    words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("_").to_ascii_lowercase()
}

/// `codecs.lookup(encoding)`
pub fn lookup(encoding: &str) -> PyResult {
    let name = Value::from(normalize(encoding));
    if let Some(known) = cache().get(name)? {
        return Ok(known);
    }
    import_encodings()?;
    for function in search_functions().iter() {
        match function.call(&[name])? {
            Value::NONE => {}
            info if info.downcast::<Tuple>().is_some_and(|info| info.len() == 4) => {
                return cache().set(name, info).map(|()| info);
            }
            _ => return Err(type_error!("codec search functions must return 4-tuples")),
        }
    }
    Err(error!(LOOKUP_ERROR, "unknown encoding: {encoding}"))
}

fn lookup_text_for(encoding: &str, alternative: Option<&str>) -> PyResult {
    let info = lookup(encoding)?;
    if info.find_attr(intern!("_is_text_encoding"))?.map_or(Ok(true), Value::is_true)? {
        return Ok(info);
    }
    let advice =
        alternative.map(|verb| format!("; use codecs.{verb}() to handle arbitrary codecs")).unwrap_or_default();
    Err(error!(LOOKUP_ERROR, "'{encoding}' is not a text encoding{advice}"))
}

/// Like [`lookup`], but only for a codec between text and bytes.
pub fn lookup_text(encoding: &str) -> PyResult {
    lookup_text_for(encoding, None)
}

/// In the order of a codec's functions.
#[derive(Clone, Copy)]
pub enum Direction {
    Encode,
    Decode,
}

/// `codecs.encode` or `codecs.decode`.
pub fn apply(direction: Direction, object: Value, encoding: &str, errors: Option<&str>, text_only: bool) -> PyResult {
    let stem = ["encod", "decod"][direction as usize];
    let info = if text_only { lookup_text_for(encoding, Some(&format!("{stem}e"))) } else { lookup(encoding) }?;
    let function = Gc::<Tuple>::from_value(info)?.items()[direction as usize];
    let arguments: Values = std::iter::once(object).chain(errors.map(Value::from)).collect();
    let add_note = |raised: Raised| {
        let note = format!("{stem}ing with '{encoding}' codec failed");
        raised.value().call_method(intern!("add_note"), &[note.into()]).err().unwrap_or(raised)
    };
    match function.call(&arguments).map_err(add_note)?.downcast::<Tuple>().map(Gc::items) {
        Some(&[converted, _]) => Ok(converted),
        _ => Err(type_error!("{stem}er must return a tuple (object, integer)")),
    }
}
