//! C functions as the library's own modules call them: a few words and doubles, with none of the cost of `ctypes`.

use std::cell::Cell;

use hotloop_builtins::buffer::Buffer;
use hotloop_vm::prelude::*;
use hotloop_vm::thread::{check_stack, without_gil_unchecked};

use super::x86_64::invoke;
use crate::call::{c_bytes, errno};

pub(super) static BINDING: BuiltinType = BuiltinType::new("_ctypes_core.Binding").natives(Binding::NATIVES);

const INTEGER_REGISTERS: usize = 6;
const VECTOR_REGISTERS: usize = 8;
const STACK_WORDS: usize = 10;

/// The arguments, as [`invoke`] takes them.
#[derive(Default)]
struct Frame {
    words: [[u8; 8]; INTEGER_REGISTERS + VECTOR_REGISTERS + STACK_WORDS],
    integers: usize,
    doubles: usize,
}

impl Frame {
    fn push_integer(&mut self, word: u64) -> Option<()> {
        let place = self.integers + if self.integers < INTEGER_REGISTERS { 0 } else { VECTOR_REGISTERS };
        self.integers += 1;
        self.words.get_mut(place).map(|slot| *slot = word.to_ne_bytes())
    }

    fn push_double(&mut self, double: f64) -> Option<()> {
        let slot = self.words[INTEGER_REGISTERS..][..VECTOR_REGISTERS].get_mut(self.doubles);
        self.doubles += 1;
        slot.map(|slot| *slot = double.to_ne_bytes())
    }

    fn bytes(&self) -> &[u8] {
        self.words[..self.integers.max(INTEGER_REGISTERS) + VECTOR_REGISTERS].as_flattened()
    }
}

thread_local! {
    static LAST_ERRNO: Cell<i32> = const { Cell::new(0) };
}

/// A function, with a letter for what it returns: `i` an `int`, `l` a word, `d` a `double`, `s` a string or null.
#[derive(Object)]
#[class(BINDING)]
struct Binding {
    function: usize,
    result: u8,
    /// It neither waits nor calls back, so letting other threads run would cost more than the call.
    is_brief: bool,
}

#[natives]
impl Binding {
    fn __new__(_class: Value, function: usize, result: Gc<Str>, is_brief: bool) -> PyResult<Gc<Binding>> {
        match result.latin1() {
            Some(&[result @ (b'i' | b'l' | b'd' | b's')]) => Ok(Gc::new(Binding { function, result, is_brief })),
            _ => Err(value_error!("unknown kind of result")),
        }
    }

    /// Takes None, integers, floats, `bytes`, which are passed with a zero after them, and buffers for C to use in place.
    fn __call__(this: Gc<Self>, arguments: &[Value]) -> PyResult {
        let (mut frame, mut strings) = (Frame::default(), Vec::new());
        for &argument in arguments {
            match argument {
                Value::NONE => frame.push_integer(0),
                _ if argument.as_int().is_some() => frame.push_integer(i64::from_value(argument)? as u64),
                _ if let Some(float) = argument.as_float() => frame.push_double(float),
                _ if let Some(bytes) = argument.downcast::<Bytes>() => {
                    let terminated = strings.push_mut([bytes.as_slice(), &[0]].concat());
                    frame.push_integer(terminated.as_ptr().expose_provenance() as u64)
                }
                _ => frame.push_integer(Buffer::from_value(argument)?.bytes().as_ptr().expose_provenance() as u64),
            }
            .ok_or_else(|| type_error!("too many arguments for a C function"))?;
        }

        check_stack(" while calling a C function")?;
        let function = super::pointer(this.function)?;
        // SAFETY: `errno` is always valid for its own thread. The module that made the binding vouches for the prototype.
        let call = || unsafe {
            libc::__errno_location().write(0);
            invoke(function, frame.bytes(), false)
        };
        // SAFETY: the call uses no object.
        let results = if this.is_brief { call() } else { unsafe { without_gil_unchecked(call) } };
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
