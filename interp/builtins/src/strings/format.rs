//! `str.format` and `str.format_map`.

use hotloop_text::format::describe_code;
use hotloop_text::format::template::{Accessor, Field, Key, next_accessor, next_piece, split_name};
use hotloop_text::{Text, TextBuf};
use hotloop_vm::error::key_error;
use hotloop_vm::prelude::*;

use crate::protocol::{append, push_repr, template_error};

/// A specification may hold fields, but theirs may not.
const MAX_NESTING: usize = 2;

#[derive(Clone, Copy)]
pub enum Arguments<'a> {
    Call(Args<'a>),
    Mapping(Value),
}

#[derive(Clone, Copy)]
enum Numbering {
    Undecided,
    Manual,
    /// With the index for the next field.
    Automatic(usize),
}

struct Formatter<'a> {
    arguments: Arguments<'a>,
    numbering: Numbering,
}

pub fn format(template: Gc<Str>, arguments: Arguments<'_>) -> PyResult<TextBuf> {
    Formatter { arguments, numbering: Numbering::Undecided }.expand(template.units(), 0)
}

pub fn key_value(key: Key<'_>) -> Value {
    match key {
        Key::Index(index) => index.into(),
        Key::Name(name) => Str::from_units(name).into(),
    }
}

impl Formatter<'_> {
    fn expand(&mut self, mut template: Text<'_>, nesting: usize) -> PyResult<TextBuf> {
        if nesting == MAX_NESTING {
            return Err(value_error!("Max string recursion exceeded"));
        }
        let mut out = TextBuf::with_capacity(template.len() + 32);
        while !template.is_empty() {
            let piece = next_piece(&mut template).map_err(template_error)?;
            out.push_text(piece.literal);
            piece.field.map_or(Ok(()), |field| self.push_field(&mut out, field, nesting))?;
        }
        Ok(out)
    }

    fn push_field(&mut self, out: &mut TextBuf, field: Field<'_>, nesting: usize) -> PyResult<()> {
        let object = self.object(field.name)?;
        let object = match field.conversion.map(describe_code).as_deref() {
            None => object,
            Some("r") => object.repr()?.into(),
            Some("s") => object.str()?.into(),
            Some("a") => object.ascii()?.into(),
            Some(other) => return Err(value_error!("Unknown conversion specifier {other}")),
        };
        let spec = match field.spec.find_ascii(b'{') {
            Some(_) => Str::from_units(self.expand(field.spec, nesting + 1)?.text()),
            None if field.spec.is_empty() && object.is_small_int() => return push_repr(out, object),
            None if field.spec.is_empty()
                && let Some(text) = object.exact::<Str>() =>
            {
                return append(out, text.units());
            }
            None => Str::from_units(field.spec),
        };
        append(out, object.format(spec)?.units())
    }

    fn object(&mut self, name: Text<'_>) -> PyResult {
        let (first, mut accessors) = split_name(name).map_err(template_error)?;
        let mut object = self.argument(first)?;
        while !accessors.is_empty() {
            object = match next_accessor(&mut accessors).map_err(template_error)? {
                Accessor::Attribute(name) => object.get_attr(Str::from_units(name).interned())?,
                Accessor::Item(key) => object.get_item(key_value(key))?,
            };
        }
        Ok(object)
    }

    fn argument(&mut self, key: Key<'_>) -> PyResult {
        let index;
        (index, self.numbering) = match (key, self.numbering) {
            (Key::Name(name), _) if !name.is_empty() => return self.named_argument(name),
            (Key::Name(_), Numbering::Undecided) => (0, Numbering::Automatic(1)),
            (Key::Name(_), Numbering::Automatic(next)) => (next, Numbering::Automatic(next + 1)),
            (Key::Name(_), Numbering::Manual) => {
                return Err(value_error!("cannot switch from manual field specification to automatic field numbering"));
            }
            (Key::Index(_), Numbering::Automatic(_)) => {
                return Err(value_error!("cannot switch from automatic field numbering to manual field specification"));
            }
            (Key::Index(index), _) => (index, Numbering::Manual),
        };
        let Arguments::Call(args) = self.arguments else {
            return Err(value_error!("Format string contains positional fields"));
        };
        let missing = || error!(INDEX_ERROR, "Replacement index {index} out of range for positional args tuple");
        args.positional().get(index).copied().ok_or_else(missing)
    }

    fn named_argument(&self, name: Text<'_>) -> PyResult {
        let key = || Str::from_units(name).into();
        match self.arguments {
            Arguments::Mapping(mapping) => mapping.get_item(key()),
            Arguments::Call(args) => args
                .keywords()
                .find(|(keyword, _)| keyword.units() == name)
                .map(|(_, value)| value)
                .ok_or_else(|| key_error(key())),
        }
    }
}
