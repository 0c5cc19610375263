//! The private module `_multibyte_core`: the East Asian codecs, with Python's error handlers.
//!
//! The state of a stream goes in and comes out as an integer. `_multibytecodec` keeps it, with the input left over.

use hotloop_builtins::buffer::Buffer;
use hotloop_builtins::codecs::errors::{Decoding, Encoding};
use hotloop_cjk::{Codec, Next, State, Stop};
use hotloop_text::Text;
use hotloop_text::codec::Fault;
use hotloop_vm::gc::ensure_room;
use hotloop_vm::prelude::*;

static CODEC: BuiltinType = BuiltinType::new("_multibyte_core.Codec").natives(Multibyte::NATIVES);

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    module.add_type(&CODEC);
    Ok(())
}

/// What is wrong at `start`, in an input that ends at `end`.
fn fault(stop: Stop, start: usize, end: usize) -> Fault {
    match stop {
        Stop::Incomplete => Fault { start, end, reason: "incomplete multibyte sequence" },
        Stop::Illegal(length) => Fault { start, end: start + length, reason: "illegal multibyte sequence" },
    }
}

#[derive(Object)]
#[class(CODEC)]
struct Multibyte {
    #[untraced]
    codec: &'static Codec,
}

impl Multibyte {
    /// Encodes from `position` on, until the text ends or there is a reason to stop.
    fn encode_run(
        &self,
        state: &mut State,
        text: Text<'_>,
        position: &mut usize,
        is_final: bool,
        out: &mut Vec<u8>,
    ) -> Result<(), Stop> {
        let after_the_last = if is_final { Next::End } else { Next::NotYetKnown };
        while let Some(character) = text.get(*position) {
            let next = text.get(*position + 1).map_or(after_the_last, Next::Character);
            *position += self.codec.encode(state, character, next, out)?;
        }
        Ok(())
    }
}

#[natives]
impl Multibyte {
    fn __new__(_class: Value, name: Gc<Str>) -> PyResult<Gc<Multibyte>> {
        match Codec::named(&name.to_lossy()) {
            Some(codec) if codec.is_available() => Ok(Gc::new(Multibyte { codec })),
            Some(_) => Err(error!(LOOKUP_ERROR, "{name} needs EUC-JISX0213 from the C library's iconv")),
            None => Err(error!(LOOKUP_ERROR, "no such codec is supported.")),
        }
    }

    fn new_encoder(this: Gc<Self>) -> u64 {
        u64::from_le_bytes(this.codec.new_encoder())
    }

    fn new_decoder(this: Gc<Self>) -> u64 {
        u64::from_le_bytes(this.codec.new_decoder())
    }

    fn reset_decoder(this: Gc<Self>, state: u64) -> u64 {
        let mut state = state.to_le_bytes();
        this.codec.reset_decoder(&mut state);
        u64::from_le_bytes(state)
    }

    /// The bytes, how many characters they are for, and the new state. A final call ends in ASCII.
    fn encode(
        this: Gc<Self>,
        text: Gc<Str>,
        errors: Gc<Str>,
        state: u64,
        is_final: bool,
    ) -> PyResult<(Vec<u8>, usize, u64)> {
        ensure_room(text.len(), 8)?;
        let (errors, mut state, mut out, mut position) = (errors.to_lossy(), state.to_le_bytes(), Vec::new(), 0);
        let mut recovery = Encoding::new(this.codec.name, text, &errors);
        while let Err(stop @ Stop::Illegal(_)) =
            this.encode_run(&mut state, text.units(), &mut position, is_final, &mut out)
        {
            let replacement;
            (replacement, position) = recovery.recover(fault(stop, position, text.len()))?;
            let Some(replacement) = replacement.downcast::<Str>() else {
                out.extend(Gc::<Bytes>::from_value(replacement)?.as_slice());
                continue;
            };
            let mut place = 0;
            if let Err(stop) = this.encode_run(&mut state, replacement.units(), &mut place, true, &mut out) {
                let fault = fault(stop, place, replacement.len());
                return Err(Encoding::new(this.codec.name, replacement, "strict").raise(fault));
            }
        }
        if is_final {
            this.codec.reset_encoder(&mut state, &mut out);
        }
        Ok((out, position, u64::from_le_bytes(state)))
    }

    /// The text, how many bytes it came from, and the new state.
    fn decode(
        this: Gc<Self>,
        data: Buffer,
        errors: Gc<Str>,
        state: u64,
        is_final: bool,
    ) -> PyResult<(Gc<Str>, usize, u64)> {
        ensure_room(data.bytes().len(), 4)?;
        // An error handler could resize a buffer that was read in place.
        let (errors, input) = (errors.to_lossy(), data.bytes().to_vec());
        let (mut state, mut out, mut position) = (state.to_le_bytes(), TextBuf::new(), 0);
        let mut recovery = Decoding::new(this.codec.name, &input, &errors);
        while position < input.len() {
            match this.codec.decode(&mut state, &input[position..], |character| out.push(character)) {
                Ok(used) => position += used,
                Err(Stop::Incomplete) if !is_final => break,
                Err(stop) => {
                    let end = recovery.input().len();
                    // A handler can put other input in its exception, which these codecs do not go on with.
                    if end != input.len() {
                        recovery = Decoding::new(this.codec.name, &input, &errors);
                    }
                    position = recovery.recover(fault(stop, position, input.len()), &mut out)?;
                }
            }
        }
        Ok((Str::from_units(out.text()), position.min(input.len()), u64::from_le_bytes(state)))
    }
}
