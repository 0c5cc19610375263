//! `_struct`.

mod layout;

use std::cell::Cell;

use hotloop_builtins::buffer::{Buffer, WritableBuffer};
use hotloop_builtins::codecs::{Codec, encode_with};
use hotloop_vm::gc::{Root, ensure_room};
use hotloop_vm::prelude::*;
use layout::Layout;
use smallvec::{SmallVec, smallvec};

static ERROR: BuiltinType = BuiltinType::exception("struct.error", &exceptions::EXCEPTION);
static STRUCT: BuiltinType = BuiltinType::new("_struct.Struct")
    .doc("A format, parsed once, to pack and unpack by.")
    .subclassable()
    .weakly_referable()
    .natives(Struct::NATIVES);
static UNPACK_ITERATOR: BuiltinType = BuiltinType::new("_struct.unpack_iterator").natives(UnpackIterator::NATIVES);

const MAX_CACHED: usize = 100;

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    module.add("__doc__", "Converts between Python values and C structures held as bytes.");
    module.add_type(&ERROR);
    module.add_type(&STRUCT);
    module.add_functions(Functions::NATIVES);
    Ok(())
}

fn cache() -> Gc<Dict> {
    static CACHE: Root = Root::new();
    CACHE.get_or_init(Dict::new)
}

#[derive(Object)]
struct Format {
    text: Gc<Str>,
    #[untraced]
    layout: Layout,
}

/// A format string, or a `Struct`, as its parsed form.
#[derive(Clone, Copy)]
struct Parsed(Gc<Format>);

impl FromValue for Parsed {
    fn from_argument(value: Value, _: &dyn Fn(&str) -> Raised) -> PyResult<Parsed> {
        if let Some(parsed) = value.downcast::<Struct>() {
            return parsed
                .format
                .get()
                .map(Parsed)
                .ok_or_else(|| error!(RUNTIME_ERROR, "Struct object is not initialized"));
        }
        let text = value
            .downcast::<Str>()
            .or_else(|| value.downcast::<Bytes>().map(|bytes| Str::from_units(bytes.as_slice())));
        let text = text
            .ok_or_else(|| type_error!("Struct() argument 1 must be a str or bytes object, not {}", value.type_name()))?
            .to_exact();
        if let Some(known) = cache().get_str(text).and_then(Value::downcast) {
            return Ok(Parsed(known));
        }
        let codec = if value.is_a(&types::STR) { Codec::Ascii } else { Codec::Latin1 };
        let format = Gc::new(Format { text, layout: Layout::parse(&encode_with(codec, text, "strict")?)? });
        if cache().len() >= MAX_CACHED {
            cache().clear();
        }
        cache().set(text.into(), format.into()).map(|()| Parsed(format))
    }
}

impl Parsed {
    fn size(self) -> usize {
        self.0.layout.size
    }

    fn packed(self, function: &str, values: &[Value]) -> PyResult<SmallVec<[u8; 64]>> {
        let (layout, given) = (&self.0.layout, values.len());
        if given != layout.item_count {
            return Err(
                ERROR.raise(format_args!("{function} expected {} items for packing (got {given})", layout.item_count))
            );
        }
        ensure_room(layout.size, 1)?;
        let mut bytes = smallvec![0; layout.size];
        layout.pack(values, &mut bytes).map(|()| bytes)
    }

    /// Where the structure starts in a buffer of `len` bytes, for the `function` that is to `verb` it.
    fn start(self, function: &str, verb: &str, offset: isize, len: usize) -> PyResult<usize> {
        let size = self.size();
        let complaint = match offset {
            ..0 if offset.unsigned_abs() < size && verb == "pack" => {
                format!("no space to pack {size} bytes at offset {offset}")
            }
            ..0 if offset.unsigned_abs() < size => format!("not enough data to unpack {size} bytes at offset {offset}"),
            ..0 if offset.unsigned_abs() > len => format!("offset {offset} out of range for {len}-byte buffer"),
            ..0 => return Ok(len - offset.unsigned_abs()),
            _ if offset as usize + size <= len => return Ok(offset as usize),
            _ => format!(
                "{function} requires a buffer of at least {} bytes for {verb}ing {size} bytes at offset {offset} (actual buffer size is {len})",
                offset as usize + size
            ),
        };
        Err(ERROR.raise(complaint))
    }
}

/// Declares the operations, which are the same as functions of a format and as methods of a `Struct`.
macro_rules! operations {
    ($owner:ident, $format:ident $($others:tt)*) => {
        #[natives]
        impl $owner {
            /// The bytes for the values.
            fn pack($format: Parsed, values: &[Value]) -> PyResult<Gc<Bytes>> {
                Ok(Bytes::new(&$format.packed("pack", values)?))
            }

            /// Writes the bytes for the values into a buffer, at an offset.
            fn pack_into($format: Parsed, arguments: &[Value]) -> PyResult<()> {
                let &[buffer, offset, ref values @ ..] = arguments else {
                    return Err(ERROR.raise(format_args!("pack_into expected {} argument", ["buffer", "offset"][arguments.len()])));
                };
                let (buffer, offset) = (WritableBuffer::from_value(buffer)?, offset.index_or(&exceptions::INDEX_ERROR)?);
                let bytes = $format.packed("pack_into", values)?;
                let start = $format.start("pack_into", "pack", offset, buffer.0.bytes().len())?;
                buffer.write(|target| target[start..start + bytes.len()].copy_from_slice(&bytes));
                Ok(())
            }

            /// The values in a buffer of exactly the format's size.
            fn unpack($format: Parsed, buffer: Buffer) -> PyResult<Gc<Tuple>> {
                if buffer.bytes().len() != $format.size() {
                    return Err(ERROR.raise(format_args!("unpack requires a buffer of {} bytes", $format.size())));
                }
                $format.0.layout.unpack(buffer.bytes())
            }

            /// The values at an offset in a buffer.
            fn unpack_from($format: Parsed, #[named] buffer: Buffer, #[named] #[default(0)] offset: isize) -> PyResult<Gc<Tuple>> {
                let start = $format.start("unpack_from", "unpack", offset, buffer.bytes().len())?;
                $format.0.layout.unpack(&buffer.bytes()[start..])
            }

            /// An iterator over the values in each of a buffer's structures.
            fn iter_unpack($format: Parsed, buffer: Buffer) -> PyResult<Gc<UnpackIterator>> {
                match $format.size() {
                    0 => Err(ERROR.raise("cannot iteratively unpack with a struct of length 0")),
                    size if !buffer.bytes().len().is_multiple_of(size) => {
                        Err(ERROR.raise(format_args!("iterative unpacking requires a buffer of a multiple of {size} bytes")))
                    }
                    _ => Ok(Gc::new(UnpackIterator { format: $format.0, buffer, offset: 0.into() })),
                }
            }

            $($others)*
        }
    };
}

struct Functions;

operations! { Functions, format
    /// The size in bytes of the structure that a format describes.
    fn calcsize(format: Parsed) -> usize {
        format.size()
    }

    fn _clearcache() {
        cache().clear();
    }
}

#[derive(Object)]
#[class(STRUCT)]
struct Struct {
    format: Field<Option<Gc<Format>>>,
}

operations! { Struct, this
    fn __new__(class: Gc<Type>, _args: Args) -> Gc<Self> {
        Gc::new_as(class, Struct { format: None.into() })
    }

    fn __init__(this: Gc<Self>, #[named] format: Parsed) {
        this.format.set(Some(format.0));
    }

    fn __repr__(this: Value) -> PyResult<String> {
        Ok(format!("{}({})", this.class().name(), Parsed::from_value(this)?.0.text.value().repr()?))
    }

    #[getter]
    fn format(this: Parsed) -> Gc<Str> {
        this.0.text
    }

    fn __sizeof__(this: Parsed) -> usize {
        size_of::<Struct>() + size_of::<Format>() + this.0.layout.heap_size()
    }

    /// The size of the structure in bytes.
    #[getter]
    fn size(this: Gc<Self>) -> isize {
        this.format.get().map_or(-1, |format| format.layout.size as isize)
    }
}

#[derive(Object)]
#[class(UNPACK_ITERATOR)]
struct UnpackIterator {
    format: Gc<Format>,
    buffer: Buffer,
    offset: Cell<usize>,
}

#[natives]
impl UnpackIterator {
    fn __iter__(this: Value) -> Value {
        this
    }

    fn __next__(this: Gc<Self>) -> PyResult<Option<Value>> {
        let (layout, offset) = (&this.format.layout, this.offset.get());
        let Some(bytes) = this.buffer.bytes().get(offset..offset + layout.size) else { return Ok(None) };
        this.offset.set(offset + layout.size);
        Ok(Some(layout.unpack(bytes)?.into()))
    }

    fn __length_hint__(this: Gc<Self>) -> usize {
        this.buffer.bytes().len().saturating_sub(this.offset.get()) / this.format.layout.size
    }
}
