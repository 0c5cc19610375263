//! The types of a C function's arguments and result, as libffi is told of them.

use std::ffi::c_void;
use std::ptr::null_mut;

use hotloop_vm::prelude::*;
use libffi_sys as ffi;

pub(super) static SIGNATURE: BuiltinType = BuiltinType::new("_ctypes_core.Signature").natives(Signature::NATIVES);

/// Arguments are copied to the native stack. This is well within what is kept in reserve there.
const MAX_ARGUMENTS_SIZE: usize = 256 << 10;

/// The scalar type that has this code in `ctypes`.
pub(super) fn scalar(code: u8) -> Option<*mut ffi::ffi_type> {
    Some(match code {
        b'b' | b'c' => &raw mut ffi::ffi_type_sint8,
        b'B' | b'?' => &raw mut ffi::ffi_type_uint8,
        b'h' | b'v' => &raw mut ffi::ffi_type_sint16,
        b'H' => &raw mut ffi::ffi_type_uint16,
        b'i' | b'u' => &raw mut ffi::ffi_type_sint32,
        b'I' => &raw mut ffi::ffi_type_uint32,
        b'l' | b'q' => &raw mut ffi::ffi_type_sint64,
        b'L' | b'Q' => &raw mut ffi::ffi_type_uint64,
        b'f' => &raw mut ffi::ffi_type_float,
        b'd' => &raw mut ffi::ffi_type_double,
        b'g' => &raw mut ffi::ffi_type_longdouble,
        b'F' => &raw mut ffi::ffi_type_complex_float,
        b'D' => &raw mut ffi::ffi_type_complex_double,
        b'G' => &raw mut ffi::ffi_type_complex_longdouble,
        b'P' | b'z' | b'Z' | b'O' => &raw mut ffi::ffi_type_pointer,
        _ => return None,
    })
}

fn structure(size: usize, alignment: u16, mut members: Vec<*mut ffi::ffi_type>) -> *mut ffi::ffi_type {
    members.push(null_mut());
    let elements = members.leak().as_mut_ptr();
    Box::into_raw(Box::new(ffi::ffi_type { size, alignment, type_: ffi::FFI_TYPE_STRUCT, elements }))
}

/// A scalar's code, or a structure as its size, its alignment and the codes of its members. With no members, the
/// structure is one that cannot travel in registers.
fn describe(description: Value) -> PyResult<*mut ffi::ffi_type> {
    let scalars = |codes: Value| {
        let codes = Gc::<Str>::from_value(codes)?.to_lossy().bytes().map(scalar).collect::<Option<Vec<_>>>();
        codes.ok_or_else(|| value_error!("unknown type code"))
    };
    let Some(&[size, alignment, members]) = description.downcast::<Tuple>().map(|tuple| tuple.items()) else {
        return scalars(description)?.pop().ok_or_else(|| value_error!("unknown type code"));
    };
    let (size, mut members) = (usize::from_value(size)?, scalars(members)?);
    let alignment = u16::try_from(usize::from_value(alignment)?).ok().filter(|alignment| alignment.is_power_of_two());
    let alignment =
        alignment.filter(|_| size != 0).ok_or_else(|| type_error!("this structure cannot be passed to C"))?;
    if members.is_empty() {
        // A structure goes in memory if a member of it must, as one of this size does everywhere.
        members.push(structure(1 << 10, 1, vec![&raw mut ffi::ffi_type_uint8]));
    }
    Ok(structure(size, alignment, members))
}

/// What libffi has worked out about a prototype. It is never freed, as C may keep a callback for ever; `_ctypes` makes
/// one for each distinct prototype.
pub(super) struct Interface {
    cif: ffi::ffi_cif,
    pub argument_sizes: Vec<usize>,
    pub result_size: usize,
}

// SAFETY: neither it nor the types that it points to change once it has been prepared.
unsafe impl Sync for Interface {}

/// Room for a value of any C type, whatever its alignment.
pub(super) struct Room(Vec<u128>);

impl Room {
    pub fn new(size: usize) -> Room {
        Room(vec![0; size.div_ceil(size_of::<u128>()).max(1)])
    }

    pub fn as_pointer(&mut self) -> *mut c_void {
        self.0.as_mut_ptr().cast()
    }

    pub fn bytes(&mut self) -> &mut [u8] {
        // SAFETY: these are the bytes of the vector's own integers.
        unsafe { std::slice::from_raw_parts_mut(self.0.as_mut_ptr().cast(), size_of_val(&*self.0)) }
    }
}

impl Interface {
    /// libffi only reads through this.
    pub fn as_pointer(&self) -> *mut ffi::ffi_cif {
        (&raw const self.cif).cast_mut()
    }
}

#[derive(Object)]
#[class(SIGNATURE)]
pub(super) struct Signature {
    #[untraced]
    pub interface: &'static Interface,
}

#[natives]
impl Signature {
    /// The result's description is None for `void`.
    fn __new__(_class: Value, result: Value, arguments: Gc<Tuple>) -> PyResult<Gc<Signature>> {
        let result_type = result.non_none().map_or(Ok(&raw mut ffi::ffi_type_void), describe)?;
        let types = arguments.iter().map(describe).collect::<PyResult<Vec<_>>>()?.leak();
        // SAFETY: each type is libffi's own or has just been made.
        let size_of = |&kind: &*mut ffi::ffi_type| unsafe { (*kind).size };
        let argument_sizes: Vec<_> = types.iter().map(size_of).collect();
        if argument_sizes.iter().fold(0_usize, |total, &size| total.saturating_add(size.max(8))) > MAX_ARGUMENTS_SIZE {
            return Err(value_error!("the arguments take too much room"));
        }
        let mut cif = ffi::ffi_cif::default();
        let (abi, count) = (ffi::ffi_abi_FFI_DEFAULT_ABI, types.len() as u32);
        // SAFETY: there are that many types, and none of them is ever freed.
        if unsafe { ffi::ffi_prep_cif(&raw mut cif, abi, count, result_type, types.as_mut_ptr()) }
            != ffi::ffi_status_FFI_OK
        {
            return Err(error!(RUNTIME_ERROR, "ffi_prep_cif failed"));
        }
        let result_size = if result.is_none() { 0 } else { size_of(&result_type) };
        Ok(Gc::new(Signature { interface: Box::leak(Box::new(Interface { cif, argument_sizes, result_size })) }))
    }
}
