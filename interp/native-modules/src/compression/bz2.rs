//! `_bz2`, over the `bzip2` crate.

use bzip2::{Action, Compress, Compression, Decompress, Status};
use hotloop_vm::prelude::*;

use super::{Coder, Compressor, Decompressor, Progress};

static COMPRESSOR: BuiltinType =
    BuiltinType::new("_bz2.BZ2Compressor").natives(Encoding::NATIVES).setup(|_| COMPRESSOR.extend(Compressor::NATIVES));
static DECOMPRESSOR: BuiltinType = BuiltinType::new("_bz2.BZ2Decompressor")
    .natives(Decoding::NATIVES)
    .setup(|_| DECOMPRESSOR.extend(Decompressor::NATIVES));

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    module.add_type(&COMPRESSOR);
    module.add_type(&DECOMPRESSOR);
    Ok(())
}

fn progress(status: Result<Status, bzip2::Error>, read: u64, written: u64) -> PyResult<Progress> {
    match status {
        Ok(Status::MemNeeded) => Err(exceptions::MEMORY_ERROR.raise_with(&[])),
        Ok(status) => {
            Ok(Progress { read: read as usize, written: written as usize, has_ended: status == Status::StreamEnd })
        }
        Err(_) => Err(error!(OS_ERROR, "Invalid data stream")),
    }
}

impl Coder for Compress {
    fn step(&mut self, input: &[u8], output: &mut [u8], is_last: bool) -> PyResult<Progress> {
        let (read, written) = (self.total_in(), self.total_out());
        let status = self.compress(input, output, if is_last { Action::Finish } else { Action::Run });
        progress(status, self.total_in() - read, self.total_out() - written)
    }
}

impl Coder for Decompress {
    fn step(&mut self, input: &[u8], output: &mut [u8], _is_last: bool) -> PyResult<Progress> {
        let (read, written) = (self.total_in(), self.total_out());
        let status = self.decompress(input, output);
        progress(status, self.total_in() - read, self.total_out() - written)
    }
}

struct Encoding;

#[natives]
impl Encoding {
    fn __new__(class: Gc<Type>, #[default(9)] compresslevel: i32) -> PyResult<Gc<Compressor>> {
        /// The most that the crate asks for. It would panic if it could not have it.
        const NEEDED: usize = 8 << 20;
        if !(1..=9).contains(&compresslevel) {
            return Err(value_error!("compresslevel must be between 1 and 9"));
        }
        hotloop_vm::gc::ensure_room(NEEDED, 1)?;
        Ok(Compressor::create(class, Compress::new(Compression::new(compresslevel as u32), 0)))
    }
}

struct Decoding;

#[natives]
impl Decoding {
    fn __new__(class: Gc<Type>) -> Gc<Decompressor> {
        Decompressor::create(class, Decompress::new(false), "End of stream already reached")
    }
}
