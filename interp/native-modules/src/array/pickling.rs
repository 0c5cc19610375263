//! Pickles of arrays, which name the machine format of their bytes so that any machine can read them.

use hotloop_builtins::codecs::{Codec, decode_with};
use hotloop_builtins::element::{Element, Kind};
use hotloop_model::import::import_from;
use hotloop_text::codec::Endian;
use hotloop_vm::prelude::*;

use super::{ARRAY, Array, TYPE_CODES};

/// What a format number stands for. From 2 on, even numbers are little-endian and odd ones big-endian.
fn machine_format(number: i32) -> Option<(Element, Endian)> {
    let (kind, size) = match number {
        0 | 1 => ([Kind::Unsigned, Kind::Signed][number as usize], 1),
        2..14 => ([Kind::Unsigned, Kind::Signed][(number as usize - 2) / 2 % 2], 2 << ((number - 2) / 4)),
        14..18 => (Kind::Float, 4 << ((number - 14) / 2)),
        18..22 => (Kind::Character, 2 << ((number - 18) / 2)),
        _ => return None,
    };
    Some((
        Element { kind, size },
        if size == 1 { Endian::NATIVE } else { [Endian::Little, Endian::Big][number as usize % 2] },
    ))
}

pub(super) fn reduce(array: Gc<Array>, protocol: i32) -> PyResult {
    let (class, code) = (array.value().class(), Str::from_char(array.type_code.into()));
    let state = array.value().find_attr(intern!("__dict__"))?;
    Ok(match (0..22).find(|&number| protocol >= 3 && machine_format(number) == Some((array.element, Endian::NATIVE))) {
        Some(number) => {
            (import_from("array", "_array_reconstructor")?, (class, code, number, array.store.as_slice()), state).into()
        }
        None => (class, (code, array.to_list()?), state).into(),
    })
}

pub(super) struct Reconstructor;

#[natives]
impl Reconstructor {
    fn _array_reconstructor(
        arraytype: Gc<Type>,
        typecode: Gc<Str>,
        mformat_code: i32,
        items: Gc<Bytes>,
    ) -> PyResult<Gc<Array>> {
        if !arraytype.is_subclass_of(ARRAY.get()) {
            return Err(type_error!("{} is not a subtype of array.array", arraytype.display_name()));
        }
        let array = Array::new_as(arraytype, typecode)?;
        let format = machine_format(mformat_code);
        let (element, endian) =
            format.ok_or_else(|| value_error!("third argument must be a valid machine format code."))?;
        if element.kind == Kind::Character {
            let codec = if element.size == 2 { Codec::Utf16(endian) } else { Codec::Utf32(endian) };
            return array
                .extend_with_items(decode_with(codec, items.as_slice(), "surrogatepass", true)?.0.into())
                .map(|()| array);
        }
        // If this machine's type of that code is of another size, the array gets the code that has the right one.
        let fitting = TYPE_CODES.bytes().rfind(|&code| array.element != element && Element::of(code) == Some(element));
        let array = fitting.map_or(Ok(array), |code| Array::new_as(arraytype, Str::from_char(code.into())))?;
        array.extend_with_bytes(items.as_slice())?;
        if endian != Endian::NATIVE {
            array.store.write(|bytes| bytes.chunks_mut(element.width()).for_each(<[u8]>::reverse));
        }
        Ok(array)
    }
}
