//! The buffering behind `BufferedReader`, `BufferedWriter` and `BufferedRandom`.
//!
//! At most one of the two buffers holds anything. The lock is taken only around work on the raw stream, and no
//! buffer is borrowed across such work, which can run any Python code.

use std::cell::{Cell, Ref, RefCell};

use hotloop_vm::prelude::*;

use super::base::{read_through, require, uninterrupted};
use super::file::FileIo;
use super::{Limit, Settling, unsupported};
use crate::lock::OwnedLock;

#[derive(Default, Object)]
#[class(super::buffered::READER)]
pub(super) struct Buffered {
    pub raw: Field<Option<Value>>,
    pub is_detached: Cell<bool>,
    pub is_readable: Cell<bool>,
    pub is_writable: Cell<bool>,
    capacity: Cell<usize>,
    input: RefCell<Vec<u8>>,
    /// How much of the input has been handed out.
    consumed: Cell<usize>,
    output: RefCell<Vec<u8>>,
    lock: OwnedLock,
    pub settling: Settling,
}

fn would_block(written: usize) -> Raised {
    let arguments = [libc::EAGAIN.into(), "write could not complete without blocking".into(), written.into()];
    Raised::construct(&exceptions::BLOCKING_IO_ERROR, &arguments)
}

fn checked_position(position: Value) -> PyResult<i64> {
    match position.index_or(&exceptions::VALUE_ERROR)? as i64 {
        negative @ ..0 => Err(error!(OS_ERROR, "Raw stream returned invalid position {negative}")),
        position => Ok(position),
    }
}

impl Buffered {
    pub fn attach(&self, raw: Value, capacity: isize, [reads, writes]: [bool; 2]) -> PyResult<()> {
        self.raw.set(None);
        self.is_detached.set(false);
        let abilities = [("seekable", reads && writes), ("readable", reads), ("writable", writes)];
        abilities
            .into_iter()
            .filter(|(_, is_needed)| *is_needed)
            .try_for_each(|(ability, _)| require(raw, ability).map(drop))?;
        let capacity = usize::try_from(capacity)
            .ok()
            .filter(|&size| size > 0)
            .ok_or_else(|| value_error!("buffer size must be strictly positive"))?;
        hotloop_vm::gc::ensure_room(capacity, 1)?;
        self.raw.set(Some(raw));
        self.is_readable.set(reads);
        self.is_writable.set(writes);
        self.capacity.set(capacity);
        self.settling.is_wanted.set(raw.exact::<FileIo>().is_some_and(|file| file.is_named_file.get()));
        self.discard_buffers();
        Ok(())
    }

    pub fn raw(&self) -> PyResult {
        let missing = || {
            value_error!(
                "{}",
                if self.is_detached.get() {
                    "raw stream has been detached"
                } else {
                    "I/O operation on uninitialized object"
                }
            )
        };
        self.raw.get().ok_or_else(missing)
    }

    #[inline]
    pub fn is_closed(&self) -> PyResult<bool> {
        let raw = self.raw()?;
        raw.exact::<FileIo>().map_or_else(|| raw.get_attr(intern!("closed"))?.is_true(), |file| Ok(file.is_closed()))
    }

    #[inline]
    pub fn check_open(&self, action: &str) -> PyResult<()> {
        if self.is_closed()? && self.unread().is_empty() {
            Err(value_error!("{action} of closed file"))
        } else {
            Ok(())
        }
    }

    /// Whether there is output, and no thread is at work on it.
    pub fn is_writing(&self) -> bool {
        !self.output.borrow().is_empty() && !self.lock.is_held()
    }

    pub fn discard_buffers(&self) {
        self.input.take();
        self.output.take();
        self.consumed.set(0);
    }

    fn unread(&self) -> Ref<'_, [u8]> {
        Ref::map(self.input.borrow(), |input| input.get(self.consumed.get()..).unwrap_or_default())
    }

    fn consume(&self, limit: usize) -> Vec<u8> {
        let unread = self.unread();
        let taken = unread[..limit.min(unread.len())].to_vec();
        self.consumed.update(|consumed| consumed + taken.len());
        taken
    }

    /// For the child of a `fork`, where the thread that held the lock does not exist.
    pub fn forget_lock(&self) {
        self.lock.reset();
    }

    /// Reads onto the end of `bytes`. `None` means that it would block.
    fn read_raw(&self, bytes: &mut Vec<u8>, limit: usize) -> PyResult<Option<usize>> {
        let raw = self.raw()?;
        if let Some(file) = raw.exact::<FileIo>() {
            return file.read_more(bytes, limit);
        }
        let failed = |raised: Raised| {
            if raised.is(&exceptions::TYPE_ERROR) {
                error!(OS_ERROR, "raw readinto() failed").caused_by(raised)
            } else {
                raised
            }
        };
        let Some((buffer, count)) = read_through(raw, limit).map_err(failed)? else { return Ok(None) };
        let invalid = || {
            error!(OS_ERROR, "raw readinto() returned invalid length {count} (should have been between 0 and {limit})")
        };
        bytes.extend_from_slice(buffer.as_slice().get(..count as usize).ok_or_else(invalid)?);
        Ok(Some(count as usize))
    }

    /// Replaces the input, which has all been consumed.
    fn refill(&self) -> PyResult<Option<usize>> {
        let mut input = self.input.take();
        input.clear();
        self.consumed.set(0);
        let count = self.read_raw(&mut input, self.capacity.get());
        self.input.replace(input);
        count
    }

    fn write_raw(&self, bytes: &[u8]) -> PyResult<Option<usize>> {
        let raw = self.raw()?;
        if let Some(file) = raw.exact::<FileIo>() {
            return file.write_some(bytes);
        }
        let view = hotloop_model::import::builtin("memoryview")?.call(&[bytes.into()])?;
        let Some(count) = uninterrupted(|| raw.call_method(intern!("write"), &[view]))?.non_none() else {
            return Ok(None);
        };
        let (count, limit) = (count.index_or(&exceptions::VALUE_ERROR)?, bytes.len());
        let invalid =
            || error!(OS_ERROR, "raw write() returned invalid length {count} (should have been between 0 and {limit})");
        usize::try_from(count).ok().filter(|&count| count <= limit).map(Some).ok_or_else(invalid)
    }

    /// Writes until at most `leftover` bytes remain in `bytes`, or until it would block.
    fn write_down_to(&self, bytes: &mut &[u8], leftover: usize) -> PyResult<()> {
        while bytes.len() > leftover {
            let Some(count) = self.write_raw(bytes)? else { break };
            *bytes = &bytes[count..];
            // A signal that cut the write short must be seen to before the next one blocks.
            if !bytes.is_empty() {
                poll()?;
            }
        }
        Ok(())
    }

    /// Says whether all of the output went.
    fn drain(&self) -> PyResult<bool> {
        let mut output = self.output.take();
        let mut rest = &output[..];
        let result = self.write_down_to(&mut rest, 0);
        output.drain(..output.len() - rest.len());
        let is_empty = output.is_empty();
        self.output.replace(output);
        result.map(|()| is_empty)
    }

    fn flush_output(&self) -> PyResult<()> {
        if self.drain()? { Ok(()) } else { Err(would_block(0)) }
    }

    /// Drops the input, and moves the raw stream back to where the reader has got.
    fn rewind(&self) -> PyResult<()> {
        let ahead = self.unread().len() as i64;
        if ahead > 0 {
            checked_position(self.raw()?.call_method(intern!("seek"), &[(-ahead).into(), libc::SEEK_CUR.into()])?)?;
        }
        self.input.borrow_mut().clear();
        self.consumed.set(0);
        Ok(())
    }

    pub fn tell(&self) -> PyResult<i64> {
        let position = checked_position(self.raw()?.call_method(intern!("tell"), &[])?)?;
        Ok((position.saturating_add(self.output.borrow().len() as i64) - self.unread().len() as i64).max(0))
    }

    pub fn locked<T>(&self, work: impl FnOnce() -> PyResult<T>) -> PyResult<T> {
        if self.lock.is_mine() {
            return Err(error!(RUNTIME_ERROR, "reentrant call inside a buffered stream"));
        }
        // At exit a daemon thread may hold the lock for ever.
        let patience = crate::runtime::is_finalizing().then(|| std::time::Duration::from_secs(1));
        if !self.lock.acquire(patience)? {
            return Err(error!(
                RUNTIME_ERROR,
                "could not acquire the lock of a buffered stream at interpreter shutdown"
            ));
        }
        let result = work();
        self.lock.release();
        result
    }

    pub fn flush(&self) -> PyResult<()> {
        self.check_open("flush")?;
        self.locked(|| self.flush_output().and_then(|()| self.rewind()))
    }

    pub fn write(&self, this: Value, data: &[u8]) -> PyResult<usize> {
        if self.is_closed()? {
            return Err(value_error!("write to closed file"));
        }
        self.settling.note_unflushed(this);
        let room = || self.capacity.get().saturating_sub(self.output.borrow().len());
        let keep = |bytes: &[u8]| self.output.borrow_mut().extend_from_slice(bytes);
        if !self.lock.is_held() && data.len() < room() && self.input.borrow().is_empty() {
            keep(data);
            return Ok(data.len());
        }
        self.locked(|| {
            self.check_open("write")?;
            self.rewind()?;
            let mut rest = data;
            if rest.len() >= room() && self.drain()? {
                self.write_down_to(&mut rest, self.capacity.get() - 1)?;
            }
            let (kept, refused) = rest.split_at(rest.len().min(room()));
            keep(kept);
            if refused.is_empty() { Ok(data.len()) } else { Err(would_block(data.len() - refused.len())) }
        })
    }

    /// Runs `work` with the lock, and with no output waiting.
    fn reading<T>(&self, work: impl FnOnce() -> PyResult<T>) -> PyResult<T> {
        self.locked(|| self.flush_output().and_then(|()| work()))
    }

    pub fn read(&self, size: Limit) -> PyResult<Option<Vec<u8>>> {
        self.check_open("read")?;
        if !self.lock.is_held() && size.0 <= self.unread().len() {
            return Ok(Some(self.consume(size.0)));
        }
        self.reading(|| {
            let mut bytes = self.consume(size.0);
            let has_ended =
                if size.is_none() { self.read_to_end(&mut bytes)? } else { self.read_up_to(&mut bytes, size.0)? };
            Ok((has_ended || !bytes.is_empty()).then_some(bytes))
        })
    }

    /// Says false if it stopped because it would block.
    fn read_up_to(&self, bytes: &mut Vec<u8>, size: usize) -> PyResult<bool> {
        while bytes.len() < size {
            let wanted = size - bytes.len();
            let whole_buffers = wanted - wanted % self.capacity.get();
            self.rewind()?;
            match if whole_buffers > 0 { self.read_raw(bytes, whole_buffers)? } else { self.refill()? } {
                None => return Ok(false),
                Some(0) => break,
                Some(_) => bytes.extend(self.consume(wanted)),
            }
        }
        Ok(true)
    }

    fn read_to_end(&self, bytes: &mut Vec<u8>) -> PyResult<bool> {
        self.rewind()?;
        let raw = self.raw()?;
        let all = raw.find_attr(intern!("readall"))?;
        loop {
            let Some(chunk) =
                all.map_or_else(|| raw.call_method(intern!("read"), &[]), |all| all.call(&[]))?.non_none()
            else {
                return Ok(false);
            };
            let chunk = chunk
                .downcast::<Bytes>()
                .ok_or_else(|| type_error!("read{}() should return bytes", if all.is_some() { "all" } else { "" }))?;
            bytes.extend_from_slice(chunk.as_slice());
            if all.is_some() || chunk.len == 0 {
                return Ok(true);
            }
        }
    }

    /// Reads from the raw stream at most once, and not at all if there is input.
    pub fn read_once(&self, size: Limit) -> PyResult<Vec<u8>> {
        self.check_open("read")?;
        self.reading(|| {
            let mut bytes = self.consume(size.0);
            if bytes.is_empty() && size.0 > 0 {
                self.rewind()?;
                self.read_raw(&mut bytes, if size.is_none() { self.capacity.get() } else { size.0 })?;
            }
            Ok(bytes)
        })
    }

    /// Takes the input, and reads from the raw stream at most once if that leaves much to be desired.
    pub fn read_filling_once(&self, size: usize) -> PyResult<Vec<u8>> {
        self.check_open("readinto")?;
        self.reading(|| {
            let mut bytes = self.consume(size);
            let wanted = size - bytes.len();
            if wanted > self.capacity.get() {
                self.rewind()?;
                self.read_raw(&mut bytes, wanted)?;
            } else if bytes.is_empty() && wanted > 0 {
                self.refill()?;
                bytes = self.consume(wanted);
            }
            Ok(bytes)
        })
    }

    pub fn peek(&self) -> PyResult<Vec<u8>> {
        self.check_open("peek")?;
        self.reading(|| {
            if self.unread().is_empty() {
                self.refill()?;
            }
            Ok(self.unread().to_vec())
        })
    }

    /// How much of the input, up to `limit`, ends a line or reaches the limit.
    fn line_length(&self, limit: usize) -> Option<usize> {
        let unread = self.unread();
        let searched = &unread[..limit.min(unread.len())];
        memchr::memchr(b'\n', searched).map(|index| index + 1).or((searched.len() == limit).then_some(limit))
    }

    pub fn read_line(&self, size: Limit) -> PyResult<Gc<Bytes>> {
        self.check_open("readline")?;
        if let Some(length) = self.line_length(size.0).filter(|_| !self.lock.is_held()) {
            let line = Bytes::new(&self.unread()[..length]);
            self.consumed.update(|consumed| consumed + length);
            return Ok(line);
        }
        self.reading(|| {
            let mut line = Vec::new();
            loop {
                let length = self.line_length(size.0 - line.len());
                line.extend(self.consume(length.unwrap_or(usize::MAX)));
                hotloop_vm::gc::ensure_scratch(line.len())?;
                if length.is_some() || self.refill()?.unwrap_or(0) == 0 {
                    return Ok(Bytes::new(&line));
                }
            }
        })
    }

    pub fn seek(&self, target: Value, whence: i32) -> PyResult<i64> {
        if !(0..=libc::SEEK_HOLE).contains(&whence) {
            return Err(value_error!("whence value {whence} unsupported"));
        }
        self.check_open("seek")?;
        require(self.raw()?, "seekable")?;
        let target = target.index_or(&exceptions::VALUE_ERROR)? as i64;
        self.reading(|| {
            let held = self.input.borrow().len() as i64;
            if held > 0 && whence <= libc::SEEK_CUR {
                let here = self.tell()?;
                let distance = if whence == libc::SEEK_SET { target.saturating_sub(here) } else { target };
                if let index @ 0.. = distance.saturating_add(self.consumed.get() as i64)
                    && index <= held
                {
                    self.consumed.set(index as usize);
                    return Ok(here + distance);
                }
            }
            let ahead = if whence == libc::SEEK_CUR { self.unread().len() as i64 } else { 0 };
            let position = checked_position(
                self.raw()?.call_method(intern!("seek"), &[target.saturating_sub(ahead).into(), whence.into()])?,
            )?;
            self.discard_buffers();
            Ok(position)
        })
    }

    pub fn truncate(&self, size: Value) -> PyResult {
        self.check_open("truncate")?;
        if !self.is_writable.get() {
            return Err(unsupported("truncate"));
        }
        self.flush()?;
        self.raw()?.call_method(intern!("truncate"), &[size])
    }
}
