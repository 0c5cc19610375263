//! The methods that only `str` has.

use hotloop_text::case::{self, Mapping};
use hotloop_text::{TextBuf, chars, escape};
use hotloop_vm::error::Catch;
use hotloop_vm::gc::ensure_scratch;
use hotloop_vm::prelude::*;

use super::Stringlike;
use super::format::{Arguments, format};
use crate::buffer::Buffer;
use crate::codecs::{self, Name};
use crate::comparisons;
use crate::iterators::indexed::{self, IndexIterator};
use crate::protocol::{append, format_with, or_not_implemented};

fn compare(left: Gc<Str>, op: CompareOp, right: Value) -> PyResult {
    Ok(or_not_implemented(right.downcast().map(|right| op.accepts(left.compare(right)))))
}

/// `str(object, encoding, errors)`
pub fn decode_object(object: Value, encoding: Option<Name>, errors: Option<Name>) -> PyResult<Gc<Str>> {
    if object.downcast::<Str>().is_some() {
        return Err(type_error!("decoding str is not supported"));
    }
    let unsuitable = || type_error!("decoding to str: need a bytes-like object, {} found", object.type_name());
    codecs::decode(
        Buffer::of(object)?.ok_or_else(unsuitable)?.bytes(),
        &Name::or(encoding, "utf-8"),
        &Name::or(errors, "strict"),
    )
}

/// What `table` makes of one character: a string, or `None` to keep it.
fn translation(table: Value, code: u32) -> PyResult<Option<Gc<Str>>> {
    let entry = match table.exact::<Dict>() {
        Some(dict) => dict.get(code.into())?,
        None => table.get_item(code.into()).catch(&exceptions::LOOKUP_ERROR)?,
    };
    let as_text = |entry: Value| match (entry.downcast::<Str>(), entry.as_i64()) {
        (Some(text), _) => Ok(text),
        (_, Some(code @ 0..0x11_0000)) => Ok(Str::from_char(code as u32)),
        _ if entry.is_none() => Ok(Str::empty()),
        _ if entry.as_int().is_some() => Err(value_error!("character mapping must be in range(0x110000)")),
        _ => Err(type_error!("character mapping must return integer, None or str")),
    };
    entry.map(as_text).transpose()
}

fn table_from_dict(entries: Value) -> PyResult<Gc<Dict>> {
    let entries = entries
        .exact::<Dict>()
        .ok_or_else(|| type_error!("if you give only one argument to maketrans it must be a dict"))?;
    let table = Dict::new();
    for (key, value) in entries.iter() {
        match key.downcast::<Str>() {
            Some(text) if text.len() == 1 => table.set(text.units().at(0).into(), value)?,
            Some(_) => return Err(value_error!("string keys in translate table must be of length 1")),
            None if key.as_int().is_some() => table.set(key, value)?,
            None => return Err(type_error!("keys in translate table must be strings or integers")),
        }
    }
    Ok(table)
}

comparisons!(StrComparisons, Gc<Str>, compare);

pub(super) struct StrMethods;

#[natives]
impl StrMethods {
    fn __new__(
        class: Gc<Type>,
        #[named] object: Option<Value>,
        #[named] encoding: Option<Name>,
        #[named] errors: Option<Name>,
    ) -> PyResult<Gc<Str>> {
        let text = match object {
            None => Str::empty(),
            Some(object) if encoding.is_none() && errors.is_none() => object.str()?,
            Some(object) => decode_object(object, encoding, errors)?,
        };
        Ok(if class == types::STR.get() { text } else { Str::new_as(class, text) })
    }

    fn __str__(this: Gc<Str>) -> Gc<Str> {
        this.to_exact()
    }

    fn __repr__(this: Gc<Str>) -> PyResult<TextBuf> {
        ensure_scratch(2 * this.len())?;
        let mut out = TextBuf::with_capacity(this.len() + 2);
        escape::push_str_repr(&mut out, this.units());
        Ok(out)
    }

    fn __format__(this: Gc<Str>, format_spec: Gc<Str>) -> PyResult {
        format_with(this.into(), format_spec, |spec, out| Ok(spec.format_str(out, this.units())))
    }

    fn __hash__(this: Gc<Str>) -> i64 {
        this.hash()
    }

    fn __iter__(this: Gc<Str>) -> Gc<IndexIterator> {
        IndexIterator::new(
            if this.is_ascii() { &indexed::STR_ASCII_ITERATOR } else { &indexed::STR_ITERATOR },
            this.into(),
        )
    }

    fn __add__(this: Gc<Str>, value: Value) -> PyResult<Gc<Str>> {
        this.concat(
            value
                .downcast()
                .ok_or_else(|| type_error!("can only concatenate str (not \"{}\") to str", value.type_name()))?,
        )
    }

    fn __getnewargs__(this: Gc<Str>) -> (Gc<Str>,) {
        (Str::from_units(this.units()),)
    }

    /// The strings of an iterable, one after another, with this one between them.
    fn join(this: Gc<Str>, iterable: Value) -> PyResult<Gc<Str>> {
        let join = |parts: &[Value]| match (parts, parts.iter().position(|part| part.downcast::<Str>().is_none())) {
            (_, Some(at)) => {
                Err(type_error!("sequence item {at}: expected str instance, {} found", parts[at].type_name()))
            }
            (&[only], _) if let Some(only) = only.exact() => Ok(only),
            _ => Str::join(this, parts),
        };
        match iterable.exact::<List>().as_deref().map(List::items) {
            Some(ListItems::Values(parts)) => join(parts),
            _ if let Some(tuple) = iterable.exact::<Tuple>() => join(tuple.items()),
            _ if iterable.is_iterable() => join(&iterable.iterate()?.collect::<PyResult<Values>>()?),
            _ => Err(type_error!("can only join an iterable")),
        }
    }

    /// The string as bytes, in the given encoding.
    fn encode(
        this: Gc<Str>,
        #[named]
        #[shown("'utf-8'")]
        encoding: Option<Name>,
        #[named]
        #[shown("'strict'")]
        errors: Option<Name>,
    ) -> PyResult<Gc<Bytes>> {
        codecs::encode(this, &Name::or(encoding, "utf-8"), &Name::or(errors, "strict"))
    }

    /// The string with each field in braces replaced by a formatted argument.
    fn format(this: Gc<Str>, args: Args) -> PyResult<TextBuf> {
        format(this, Arguments::Call(args))
    }

    /// Like format(), with the names of fields looked up in a mapping.
    fn format_map(this: Gc<Str>, mapping: Value) -> PyResult<TextBuf> {
        format(this, Arguments::Mapping(mapping))
    }

    /// A copy in which each character is replaced by the table's entry for its code point. None deletes it.
    fn translate(this: Gc<Str>, table: Value) -> PyResult<TextBuf> {
        let (mut out, mut known) = (TextBuf::with_capacity(this.len()), [None; 128]);
        for code in this.units().iter() {
            let entry = known.get(code as usize).copied().flatten().map_or_else(|| translation(table, code), Ok)?;
            known.get_mut(code as usize).into_iter().for_each(|slot| *slot = Some(entry));
            match entry.map(Gc::units) {
                Some(text) if text.len() != 1 => append(&mut out, text)?,
                single => out.push(single.map_or(code, |text| text.at(0))),
            }
        }
        Ok(out)
    }

    /// A table for translate(), from a dict, or from two strings of the same length and a third of characters to delete.
    #[staticmethod]
    fn maketrans(x: Value, y: Option<Gc<Str>>, z: Option<Gc<Str>>) -> PyResult<Gc<Dict>> {
        let Some(to) = y else { return table_from_dict(x) };
        let not_text = || type_error!("first maketrans argument must be a string if there is a second argument");
        let (from, table) = (x.downcast::<Str>().ok_or_else(not_text)?, Dict::new());
        if from.len() != to.len() {
            return Err(value_error!("the first two maketrans arguments must have equal length"));
        }
        from.units().iter().zip(to.units().iter()).try_for_each(|(from, to)| table.set(from.into(), to.into()))?;
        z.into_iter()
            .flat_map(|deleted| deleted.units().iter())
            .try_for_each(|code| table.set(code.into(), Value::NONE))?;
        Ok(table)
    }

    /// A copy for comparing without regard to case.
    fn casefold(this: Gc<Str>) -> TextBuf {
        case::map(Mapping::Fold, this.units())
    }

    /// Whether there are decimal digits and nothing else.
    #[direct(pure)]
    fn isdecimal(this: Stringlike) -> bool {
        this.consists_of(chars::is_decimal)
    }

    /// Whether there are numerals and nothing else.
    #[direct(pure)]
    fn isnumeric(this: Stringlike) -> bool {
        this.consists_of(chars::is_numeric)
    }

    /// Whether repr() would escape no character as unprintable.
    fn isprintable(this: Gc<Str>) -> bool {
        this.units().iter().all(chars::is_printable)
    }

    /// Whether the string has the form of a Python name.
    #[direct(pure)]
    fn isidentifier(this: Gc<Str>) -> bool {
        let mut codes = this.units().iter();
        codes.next().is_some_and(chars::is_identifier_start) && codes.all(chars::is_identifier_continue)
    }
}
