//! `ZstdCompressor`. Unlike those of the other formats, it goes on after a flush.

use std::cell::{Cell, RefCell};

use hotloop_builtins::buffer::Buffer;
use hotloop_vm::gc::note_external;
use hotloop_vm::prelude::*;
use zstd_sys::ZSTD_EndDirective::{ZSTD_e_continue, ZSTD_e_end, ZSTD_e_flush};

use super::library::{Encoder, NO_SIZE, UNKNOWN_SIZE};
use super::{DEFAULT_LEVEL, dictionary, failure, no_memory, options};
use crate::compression::refuse_pickling;
use crate::zlib::more_room;

pub(super) static COMPRESSOR: BuiltinType =
    BuiltinType::new("compression.zstd.ZstdCompressor").natives(Compressor::NATIVES).setup(|class| {
        for (name, mode) in [("CONTINUE", CONTINUE), ("FLUSH_BLOCK", FLUSH_BLOCK), ("FLUSH_FRAME", FLUSH_FRAME)] {
            class.dict.set_str(name, mode);
        }
    });

const CONTINUE: i32 = 0;
const FLUSH_BLOCK: i32 = 1;
const FLUSH_FRAME: i32 = 2;

#[derive(Object)]
#[class(COMPRESSOR)]
struct Compressor {
    #[untraced]
    encoder: RefCell<Encoder>,
    last_mode: Cell<i32>,
    /// How much of the encoder's memory the collector has been told of.
    noted_size: Cell<usize>,
}

fn drive(encoder: &mut Encoder, mut input: &[u8], mode: i32) -> PyResult<Vec<u8>> {
    let (end, mut out) = ([ZSTD_e_continue, ZSTD_e_flush, ZSTD_e_end][mode as usize], Vec::new());
    loop {
        let used = out.len();
        let moved = encoder.step(input, more_room(&mut out, usize::MAX)?, end);
        let (read, written, is_flushed) = moved.map_err(failure("Unable to compress Zstandard data"))?;
        let has_room_left = used + written < out.len();
        out.truncate(used + written);
        input = &input[read..];
        // Workers go on by themselves, and need not be waited for unless there is a flush.
        if input.is_empty() && (is_flushed || mode == CONTINUE && has_room_left) {
            return Ok(out);
        }
    }
}

impl Compressor {
    fn run(&self, input: &[u8], mode: i32) -> PyResult<Vec<u8>> {
        let mut encoder = self.encoder.borrow_mut();
        let outcome = drive(&mut encoder, input, mode);
        if outcome.is_err() {
            encoder.restart();
        }
        self.last_mode.set(if outcome.is_ok() { mode } else { FLUSH_FRAME });
        // Measuring races with workers that are busy.
        if self.last_mode.get() == FLUSH_FRAME {
            let size = encoder.size();
            note_external(size.saturating_sub(self.noted_size.replace(size)));
        }
        outcome
    }
}

#[natives]
impl Compressor {
    fn __new__(
        _class: Value,
        #[named]
        #[or_none]
        level: Option<Value>,
        #[named]
        #[or_none]
        options: Option<Value>,
        #[named]
        #[or_none]
        zstd_dict: Option<Value>,
    ) -> PyResult<Gc<Compressor>> {
        let (mut encoder, mut chosen_level) = (Encoder::new().ok_or_else(no_memory)?, DEFAULT_LEVEL);
        match (level, options) {
            (Some(_), Some(_)) => return Err(type_error!("Only one of level or options should be used.")),
            (Some(level), _) if level.as_int().is_none() => {
                return Err(type_error!("invalid type for level, expected int"));
            }
            (Some(level), _) => {
                chosen_level = options::level(level)?;
                encoder.set(options::LEVEL, chosen_level).map_err(failure("Unable to set zstd compression level"))?;
            }
            (_, Some(options)) => options::apply(options, true, |parameter, value| {
                if parameter == options::LEVEL {
                    chosen_level = value;
                }
                encoder.set(parameter, value)
            })?,
            (None, None) => {}
        }
        if let Some(argument) = zstd_dict {
            let loaded = encoder.use_dictionary(dictionary::for_encoding(argument, chosen_level)?);
            loaded.map_err(failure("Unable to load Zstandard dictionary or prefix for compression"))?;
        }
        note_external(crate::compression::STATE_SIZE);
        let noted_size = Cell::new(crate::compression::STATE_SIZE);
        Ok(Gc::new(Compressor { encoder: RefCell::new(encoder), last_mode: Cell::new(FLUSH_FRAME), noted_size }))
    }

    /// Takes more data, and returns as much of the compressed stream as is ready, or as `mode` asks for.
    fn compress(
        this: Gc<Self>,
        #[named] data: Buffer,
        #[named]
        #[default(0)]
        mode: i32,
    ) -> PyResult<Vec<u8>> {
        if !(CONTINUE..=FLUSH_FRAME).contains(&mode) {
            return Err(value_error!(
                "mode argument wrong value, it should be one of ZstdCompressor.CONTINUE, ZstdCompressor.FLUSH_BLOCK, \
                 ZstdCompressor.FLUSH_FRAME."
            ));
        }
        this.run(data.bytes(), mode)
    }

    /// Ends the block or the frame, and returns the rest of it.
    fn flush(
        this: Gc<Self>,
        #[named]
        #[default(2)]
        mode: i32,
    ) -> PyResult<Vec<u8>> {
        if !(FLUSH_BLOCK..=FLUSH_FRAME).contains(&mode) {
            return Err(value_error!(
                "mode argument wrong value, it should be ZstdCompressor.FLUSH_FRAME or ZstdCompressor.FLUSH_BLOCK."
            ));
        }
        this.run(&[], mode)
    }

    /// Says how much the next frame will hold, for its header.
    fn set_pledged_input_size(this: Gc<Self>, #[or_none] size: Option<Value>) -> PyResult<()> {
        let size = match size {
            None => UNKNOWN_SIZE,
            Some(size) => {
                let fitting = u64::from_value(size.index()?).ok().filter(|&size| size < NO_SIZE);
                fitting.ok_or_else(|| value_error!("size argument should be a positive int less than {NO_SIZE}"))?
            }
        };
        if this.last_mode.get() != FLUSH_FRAME {
            return Err(value_error!("set_pledged_input_size() method must be called when last_mode == FLUSH_FRAME"));
        }
        let pledged = this.encoder.borrow_mut().pledge(size);
        pledged.map(drop).map_err(failure("Unable to set pledged uncompressed content size"))
    }

    #[getter]
    fn last_mode(this: Gc<Self>) -> i32 {
        this.last_mode.get()
    }

    fn __reduce__(this: Value) -> PyResult {
        refuse_pickling(this)
    }
}
