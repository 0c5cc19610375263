//! `_string`: the parsers behind `string.Formatter`.

use hotloop_builtins::protocol::template_error;
use hotloop_builtins::strings::format::key_value;
use hotloop_text::format::FormatError;
use hotloop_text::format::template::{Accessor, next_accessor, next_piece, split_name};
use hotloop_vm::prelude::*;

static PARTS: BuiltinType = BuiltinType::new("formatteriterator").natives(Parts::NATIVES);

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    module.add_functions(Functions::NATIVES);
    Ok(())
}

/// Parses as it goes, so that a fault is raised only when it is reached.
#[derive(Object)]
#[class(PARTS)]
struct Parts {
    text: Gc<Str>,
    remaining: std::cell::Cell<usize>,
    #[untraced]
    take: fn(&mut Text<'_>) -> Result<Value, FormatError>,
}

#[natives]
impl Parts {
    fn __iter__(this: Value) -> Value {
        this
    }

    fn __next__(this: Gc<Self>) -> PyResult<Option<Value>> {
        let mut rest = this.text.units().skip(this.text.len() - this.remaining.get());
        let part = (!rest.is_empty()).then(|| (this.take)(&mut rest)).transpose().map_err(template_error)?;
        this.remaining.set(rest.len());
        Ok(part)
    }
}

fn take_piece(rest: &mut Text<'_>) -> Result<Value, FormatError> {
    let piece = next_piece(rest)?;
    let (name, spec) = piece.field.map(|field| (Str::from_units(field.name), Str::from_units(field.spec))).unzip();
    Ok((Str::from_units(piece.literal), name, spec, piece.field.and_then(|field| field.conversion).map(Str::from_char))
        .into())
}

fn take_accessor(rest: &mut Text<'_>) -> Result<Value, FormatError> {
    Ok(match next_accessor(rest)? {
        Accessor::Attribute(name) => (true, Str::from_units(name)).into(),
        Accessor::Item(key) => (false, key_value(key)).into(),
    })
}

struct Functions;

#[natives]
impl Functions {
    /// An iterator over the literal text, field name, specification and conversion of each piece of a template.
    fn formatter_parser(template: Value) -> PyResult<Gc<Parts>> {
        let text = Gc::<Str>::from_value(template)?;
        Ok(Gc::new(Parts { text, remaining: text.len().into(), take: take_piece }))
    }

    /// The argument that a field names, and an iterator over the attributes and items after it.
    fn formatter_field_name_split(name: Value) -> PyResult<(Value, Gc<Parts>)> {
        let text = Gc::<Str>::from_value(name)?;
        let (first, accessors) = split_name(text.units()).map_err(template_error)?;
        Ok((key_value(first), Gc::new(Parts { text, remaining: accessors.len().into(), take: take_accessor })))
    }
}
