//! `tell` and `seek` on a text stream.
//!
//! A position is a byte offset at which the decoder has no pending input, with what is needed to get from there
//! to the character that is meant.

use hotloop_vm::prelude::*;

use super::decoder::Decoder;
use super::text_stream::TextStream;
use super::unsupported;

#[derive(Default)]
struct Cookie {
    start: u64,
    flags: u64,
    bytes_to_feed: u64,
    characters_to_skip: u64,
    needs_end: bool,
}

impl Cookie {
    fn pack(&self) -> Value {
        Int::from_limbs(
            false,
            &[self.start, self.flags, self.bytes_to_feed, self.characters_to_skip, self.needs_end.into()],
        )
    }

    fn unpack(position: Value) -> PyResult<Cookie> {
        let number = position.as_int().ok_or_else(|| type_error!("an integer is required"))?;
        let limb = |index: usize| number.limbs().get(index).copied().unwrap_or(0);
        Ok(Cookie {
            start: limb(0),
            flags: limb(1),
            bytes_to_feed: limb(2),
            characters_to_skip: limb(3),
            needs_end: limb(4) != 0,
        })
    }

    fn restore(&self, decoder: Gc<Decoder>) -> PyResult<()> {
        if self.start == 0 && self.flags == 0 {
            Decoder::reset(decoder).map(drop)
        } else {
            decoder.set_state(Bytes::new(&[]), self.flags)
        }
    }

    /// Moves the start as far into `input` as it can go without passing the character.
    fn advance(mut self, decoder: Gc<Decoder>, mut input: &[u8]) -> PyResult<Cookie> {
        // No usual codec makes more characters than it reads bytes, so whole runs can be tried first.
        let mut run = input.len().min(self.characters_to_skip as usize);
        while run > 0 {
            self.restore(decoder)?;
            let count = decoder.feed(input[..run].into(), false)?.len() as u64;
            let (pending, flags) = decoder.state()?;
            if count > self.characters_to_skip || pending.len > 0 {
                run = if count > self.characters_to_skip { run / 2 } else { run.saturating_sub(pending.len) };
                continue;
            }
            self = Cookie {
                start: self.start + run as u64,
                flags,
                characters_to_skip: self.characters_to_skip - count,
                ..self
            };
            input = &input[run..];
            run = input.len().min(self.characters_to_skip as usize);
        }
        self.restore(decoder)?;
        let (mut decoded, mut bytes) = (0, input.chunks(1));
        while decoded < self.characters_to_skip {
            let Some(byte) = bytes.next() else {
                let is_enough =
                    decoded + decoder.feed(Bytes::new(&[]).into(), true)?.len() as u64 >= self.characters_to_skip;
                return if is_enough {
                    Ok(Cookie { needs_end: true, ..self })
                } else {
                    Err(error!(OS_ERROR, "can't reconstruct logical file position"))
                };
            };
            decoded += decoder.feed(byte.into(), false)?.len() as u64;
            self.bytes_to_feed += 1;
            let (pending, flags) = decoder.state()?;
            if pending.len == 0 && decoded <= self.characters_to_skip {
                let characters_to_skip = self.characters_to_skip - std::mem::take(&mut decoded);
                self =
                    Cookie { start: self.start + self.bytes_to_feed, flags, characters_to_skip, ..Cookie::default() };
            }
        }
        Ok(self)
    }
}

fn check_seekable(stream: Gc<TextStream>) -> PyResult<()> {
    stream.check_open()?;
    if stream.is_seekable.get() { Ok(()) } else { Err(unsupported("underlying stream is not seekable")) }
}

pub(super) fn tell(stream: Gc<TextStream>) -> PyResult {
    check_seekable(stream)?;
    if !stream.is_telling.get() {
        return Err(error!(OS_ERROR, "telling position disabled by 'next()' call"));
    }
    stream.hand_over()?;
    stream.value().call_method(intern!("flush"), &[])?;
    let position = stream.buffer()?.call_method(intern!("tell"), &[])?;
    let (Some(decoder), Some(input)) = (stream.decoder.get(), stream.snapshot.get()) else { return Ok(position) };
    let start = u64::from_value(position)?.saturating_sub(input.len as u64);
    let cookie = Cookie {
        start,
        flags: stream.snapshot_flags.get(),
        characters_to_skip: stream.used.get() as u64,
        ..Cookie::default()
    };
    let (pending, flags) = decoder.state()?;
    let found = cookie.advance(decoder, input.as_slice());
    decoder.set_state(pending, flags)?;
    Ok(found?.pack())
}

pub(super) fn seek(stream: Gc<TextStream>, position: Value, whence: i32) -> PyResult {
    check_seekable(stream)?;
    let (this, buffer) = (stream.value(), stream.buffer()?);
    let position = match whence {
        0 => position,
        1 | 2 if !position.equals(0.into())? => {
            return Err(unsupported(&format!(
                "can't do nonzero {}-relative seeks",
                if whence == 1 { "cur" } else { "end" }
            )));
        }
        1 => this.call_method(intern!("tell"), &[])?,
        2 => {
            this.call_method(intern!("flush"), &[])?;
            stream.forget_decoded();
            stream.decoder.get().map(Decoder::reset).transpose()?;
            let end = buffer.call_method(intern!("seek"), &[0.into(), 2.into()])?;
            return stream.reset_encoder(!end.is_true()?).map(|()| end);
        }
        _ => return Err(value_error!("invalid whence ({whence}, should be 0, 1 or 2)")),
    };
    if position.holds(CompareOp::Lt, 0.into())? {
        return Err(value_error!("negative seek position {}", position.repr()?));
    }
    this.call_method(intern!("flush"), &[])?;
    let cookie = Cookie::unpack(position)?;
    buffer.call_method(intern!("seek"), &[cookie.start.into()])?;
    stream.forget_decoded();
    if let Some(decoder) = stream.decoder.get() {
        cookie.restore(decoder)?;
        let mut input = Bytes::new(&[]);
        if cookie.characters_to_skip > 0 {
            input = Gc::from_value(buffer.call_method(intern!("read"), &[cookie.bytes_to_feed.into()])?)?;
            let text = decoder.feed(input.into(), cookie.needs_end)?;
            if (text.len() as u64) < cookie.characters_to_skip {
                return Err(error!(OS_ERROR, "can't restore logical file position"));
            }
            stream.set_decoded(Some(text));
            stream.used.set(cookie.characters_to_skip as usize);
        }
        stream.snapshot.set(Some(input));
        stream.snapshot_flags.set(cookie.flags);
    }
    stream.reset_encoder(cookie.start == 0 && cookie.flags == 0).map(|()| position)
}
