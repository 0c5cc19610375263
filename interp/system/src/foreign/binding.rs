//! C functions as the library's own modules call them: a few words and doubles, with none of the cost of `ctypes`.

use std::cell::Cell;

use hotloop_builtins::buffer::Buffer;
use hotloop_vm::prelude::*;
use hotloop_vm::thread::{check_stack, without_gil};
use smallvec::SmallVec;

use super::x86_64::invoke;
use crate::call::{c_bytes, errno};

pub(super) static BINDING: BuiltinType = BuiltinType::new("_ctypes_core.Binding").natives(Binding::NATIVES);

const INTEGER_REGISTERS: usize = 6;
const VECTOR_REGISTERS: usize = 8;

thread_local! {
    static LAST_ERRNO: Cell<i32> = const { Cell::new(0) };
}

/// A function, with a letter for what it returns: `i` an `int`, `l` a word, `d` a `double`, `s` a string or null.
#[derive(Object)]
#[class(BINDING)]
struct Binding {
    function: usize,
    result: u8,
}

#[natives]
impl Binding {
    fn __new__(_class: Value, function: usize, result: Gc<Str>) -> PyResult<Gc<Binding>> {
        match result.latin1() {
            Some(&[result @ (b'i' | b'l' | b'd' | b's')]) => Ok(Gc::new(Binding { function, result })),
            _ => Err(value_error!("unknown kind of result")),
        }
    }

    /// Takes None, integers, floats, `bytes`, which are passed with a zero after them, and buffers for C to use in place.
    fn __call__(this: Gc<Self>, arguments: &[Value]) -> PyResult {
        let (mut integers, mut vectors) = (SmallVec::<[u64; 16]>::new(), SmallVec::<[u64; VECTOR_REGISTERS]>::new());
        let mut strings = Vec::new();
        for &argument in arguments {
            match argument {
                Value::NONE => integers.push(0),
                _ if argument.as_int().is_some() => integers.push(i64::from_value(argument)? as u64),
                _ if let Some(float) = argument.as_float() => vectors.push(float.to_bits()),
                _ if let Some(bytes) = argument.downcast::<Bytes>() => {
                    let terminated = [bytes.as_slice(), &[0]].concat();
                    integers.push(terminated.as_ptr().expose_provenance() as u64);
                    strings.push(terminated);
                }
                _ => integers.push(Buffer::from_value(argument)?.bytes().as_ptr().expose_provenance() as u64),
            }
        }
        let (in_registers, on_stack) = integers.split_at(integers.len().min(INTEGER_REGISTERS));
        let mut frame =
            SmallVec::<[[u8; 8]; 32]>::from_elem([0; 8], INTEGER_REGISTERS + VECTOR_REGISTERS + on_stack.len());
        let vectors = &vectors[..vectors.len().min(VECTOR_REGISTERS)];
        for (start, words) in
            [(0, in_registers), (INTEGER_REGISTERS, vectors), (INTEGER_REGISTERS + VECTOR_REGISTERS, on_stack)]
        {
            frame[start..].iter_mut().zip(words).for_each(|(place, word)| *place = word.to_ne_bytes());
        }

        check_stack(" while calling a C function")?;
        let function = super::pointer(this.function)?;
        // SAFETY: `errno` is always valid for its own thread. The module that made the binding vouches for the prototype.
        let results = without_gil(|| unsafe {
            libc::__errno_location().write(0);
            invoke(function, frame.as_flattened(), false)
        });
        LAST_ERRNO.set(errno());
        // The buffers must stay alive until here.
        std::hint::black_box(arguments);
        let word = |index: usize| u64::from_ne_bytes(results.as_chunks().0[index]);
        Ok(match (this.result, word(0)) {
            (b'i', integer) => (integer as i32).into(),
            (b'd', _) => f64::from_bits(word(2)).into(),
            (b's', 0) => Value::NONE,
            // SAFETY: as above; the string is copied at once.
            (b's', address) => unsafe { c_bytes(std::ptr::with_exposed_provenance(address as usize)) }.into(),
            (_, integer) => (integer as i64).into(),
        })
    }

    /// `errno` as this thread's last call left it.
    #[staticmethod]
    fn errno() -> i32 {
        LAST_ERRNO.get()
    }
}
