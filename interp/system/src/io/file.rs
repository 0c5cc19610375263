//! `FileIO`

use std::cell::Cell;

use hotloop_builtins::buffer::{Buffer, WritableBuffer};
use hotloop_model::getters;
use hotloop_vm::gc::dropped::{Effect, OutsideEffect};
use hotloop_vm::prelude::*;

use super::base::{RAW_BASE, StreamMethods, fill, stream_type};
use super::{DEFAULT_BUFFER_SIZE, Limit, and_then_always, unsupported};
use crate::call::{Explain, Path};
use crate::descriptor::{self, read_more, write_some};
use crate::dropped;
use crate::posix::{open_file, set_inheritable, status_of_descriptor};

pub(super) static FILE_IO: BuiltinType = stream_type("_io.FileIO", &RAW_BASE).natives(FileIo::NATIVES).setup(|_| {
    FILE_IO.extend(getters!(Gc<FileIo>, |this| {
        closed: this.is_closed(),
        closefd: this.owns_descriptor.get(),
        mode: this.mode(),
        _blksize: DEFAULT_BUFFER_SIZE,
    }));
});

#[derive(Default, Object)]
#[class(FILE_IO)]
pub(super) struct FileIo {
    descriptor: Cell<Option<i32>>,
    /// The flags of `open` that the mode stands for.
    flags: Cell<i32>,
    owns_descriptor: Cell<bool>,
    /// The size of the file when it was opened, until the first `readall`.
    expected_size: Cell<usize>,
    /// It is a regular file that was opened by name.
    pub is_named_file: Cell<bool>,
    is_regular: Cell<bool>,
    effect: OutsideEffect,
}

fn flags_of(mode: &str) -> PyResult<i32> {
    if !mode.chars().all(|letter| "rwxab+".contains(letter)) {
        return Err(value_error!("invalid mode: {mode}"));
    }
    let mut purposes = mode.matches(['r', 'w', 'x', 'a']);
    let creation = match (purposes.next(), purposes.next(), mode.matches('+').count()) {
        (Some("r"), None, 0) => return Ok(libc::O_RDONLY),
        (Some("r"), None, 1) => 0,
        (Some("w"), None, ..2) => libc::O_CREAT | libc::O_TRUNC,
        (Some("x"), None, ..2) => libc::O_CREAT | libc::O_EXCL,
        (Some("a"), None, ..2) => libc::O_CREAT | libc::O_APPEND,
        _ => return Err(value_error!("Must have exactly one of create/read/write/append mode and at most one plus")),
    };
    Ok(creation | if mode.contains('+') { libc::O_RDWR } else { libc::O_WRONLY })
}

fn call_opener(opener: Value, file: Value, flags: i32) -> PyResult<i32> {
    let result = opener.call(&[file, flags.into()])?;
    result.as_int().ok_or_else(|| type_error!("expected integer from opener"))?;
    match i32::from_value(result)? {
        negative @ ..0 => Err(value_error!("opener returned {negative}")),
        descriptor => set_inheritable(descriptor, false).map(|()| descriptor),
    }
}

impl FileIo {
    pub fn is_closed(&self) -> bool {
        self.descriptor.get().is_none()
    }

    fn descriptor(&self) -> PyResult<i32> {
        self.descriptor.get().ok_or_else(|| value_error!("I/O operation on closed file"))
    }

    /// The descriptor, unless the file was opened with only the `other` access.
    fn descriptor_unless(&self, other: i32, purpose: &str) -> PyResult<i32> {
        let descriptor = self.descriptor()?;
        if self.flags.get() & libc::O_ACCMODE == other {
            Err(unsupported(&format!("File not open for {purpose}")))
        } else {
            Ok(descriptor)
        }
    }

    fn mode(&self) -> String {
        let flags = self.flags.get();
        let letter = match () {
            () if flags & libc::O_EXCL != 0 => 'x',
            () if flags & libc::O_APPEND != 0 => 'a',
            () if flags & libc::O_ACCMODE == libc::O_WRONLY => 'w',
            () => 'r',
        };
        format!("{letter}b{}", if flags & libc::O_ACCMODE == libc::O_RDWR { "+" } else { "" })
    }

    /// Reads onto the end of `bytes`. `None` means that it would block.
    pub fn read_more(&self, bytes: &mut Vec<u8>, limit: usize) -> PyResult<Option<usize>> {
        let descriptor = self.descriptor_unless(libc::O_WRONLY, "reading")?;
        if limit > 0 && self.may_wait_for_the_dead() {
            dropped::before_transfer(descriptor, libc::POLLIN)?;
        }
        Ok(read_more(descriptor, bytes, limit).unless(libc::EAGAIN)?)
    }

    fn may_wait_for_the_dead(&self) -> bool {
        !self.is_regular.get() && dropped::has_other_channels(self.effect.is_channel())
    }

    fn read_some(&self, limit: usize) -> PyResult<Option<Vec<u8>>> {
        let mut bytes = Vec::new();
        Ok(self.read_more(&mut bytes, limit)?.map(|_| bytes))
    }

    pub fn write_some(&self, bytes: &[u8]) -> PyResult<Option<usize>> {
        let descriptor = self.descriptor_unless(libc::O_RDONLY, "writing")?;
        if self.effect.is_channel() && self.may_wait_for_the_dead() {
            dropped::before_writing(bytes.len());
            dropped::before_transfer(descriptor, libc::POLLOUT)?;
        }
        Ok(write_some(descriptor, bytes).unless(libc::EAGAIN)?)
    }

    fn release(&self) -> PyResult<()> {
        self.effect.end();
        let owned = self.descriptor.take().filter(|_| self.owns_descriptor.get());
        owned.map_or(Ok(()), |descriptor| descriptor::close(descriptor).done())
    }
}

#[natives]
impl FileIo {
    pub(super) fn __new__(class: Gc<Type>, _args: Args) -> Gc<FileIo> {
        Gc::new_as(class, FileIo::default())
    }

    pub(super) fn __init__(
        this: Gc<Self>,
        #[named] file: Value,
        #[named]
        #[default(intern!("r"))]
        mode: Gc<Str>,
        #[named]
        #[default(true)]
        closefd: bool,
        #[named]
        #[or_none]
        opener: Option<Value>,
    ) -> PyResult<()> {
        this.release()?;
        if file.as_bool().is_some() {
            error::warn(&exceptions::RUNTIME_WARNING, "bool is used as a file descriptor")?;
        }
        let given = file.has_index().then(|| i32::from_value(file).ok()).flatten();
        let (path, flags) = (given.is_none().then(|| Path::from_value(file)).transpose()?, flags_of(&mode.to_lossy())?);
        let descriptor = match (&path, opener) {
            (None, _) => {
                given.filter(|&descriptor| descriptor >= 0).ok_or_else(|| value_error!("negative file descriptor"))?
            }
            _ if !closefd => return Err(value_error!("Cannot use closefd=False with file name")),
            (_, Some(opener)) => call_opener(opener, file, flags | libc::O_CLOEXEC)?,
            (Some(path), None) => open_file(libc::AT_FDCWD, path, flags, 0o666).about(&[file])?,
        };
        let prepare = || {
            let status = status_of_descriptor(descriptor)?;
            let kind = status.st_mode & libc::S_IFMT;
            this.expected_size.set(status.st_size.clamp(0, 1 << 30) as usize);
            if kind == libc::S_IFDIR {
                return Err(hotloop_model::os_error_about(libc::EISDIR, &[file]));
            }
            this.is_named_file.set(path.is_some() && kind == libc::S_IFREG);
            if flags & libc::O_APPEND != 0 {
                descriptor::seek(descriptor, 0, libc::SEEK_END).unless(libc::ESPIPE)?;
            }
            this.value().set_attr(intern!("name"), file).map(|()| status)
        };
        let status = prepare().inspect_err(|_| _ = path.as_ref().map(|_| descriptor::close(descriptor)))?;
        let kind = status.st_mode & libc::S_IFMT;
        this.is_regular.set(kind == libc::S_IFREG);
        match kind {
            _ if !closefd => {}
            libc::S_IFREG if flags & libc::O_ACCMODE == libc::O_RDONLY => {}
            libc::S_IFREG => this.effect.begin(Effect::Writing(dropped::file_id(&status))),
            libc::S_IFCHR if !descriptor::is_terminal(descriptor) => {}
            _ => this.effect.begin(Effect::Channel),
        }
        this.descriptor.set(Some(descriptor));
        this.flags.set(flags);
        this.owns_descriptor.set(closefd);
        Ok(())
    }

    /// Read at most size bytes, with one system call.
    fn read(this: Gc<Self>, #[default(Limit::NONE)] size: Limit) -> PyResult<Option<Vec<u8>>> {
        if size.is_none() { Self::readall(this) } else { this.read_some(size.0) }
    }

    /// Read all data from the file, returned as bytes.
    fn readall(this: Gc<Self>) -> PyResult<Option<Vec<u8>>> {
        let expected = this.expected_size.take();
        let (mut bytes, mut step) = (Vec::new(), if expected > 0 { expected + 1 } else { DEFAULT_BUFFER_SIZE });
        loop {
            let end = bytes.len() + step;
            hotloop_vm::gc::ensure_room(end, 1).and_then(|()| poll())?;
            super::make_room(&mut bytes, end)?;
            match this.read_more(&mut bytes, step)? {
                None if bytes.is_empty() => return Ok(None),
                None | Some(0) => return Ok(Some(bytes)),
                Some(_) if bytes.len() == expected => step = 1,
                Some(_) => step = (bytes.len() / 4).max(DEFAULT_BUFFER_SIZE),
            }
        }
    }

    fn readinto(this: Gc<Self>, buffer: WritableBuffer) -> PyResult<Option<usize>> {
        fill(&buffer, |size| this.read_some(size))
    }

    /// Write buffer b to file, return number of bytes written.
    fn write(this: Gc<Self>, b: Buffer) -> PyResult<Option<usize>> {
        this.write_some(b.bytes())
    }

    fn seek(this: Gc<Self>, pos: i64, #[default(0)] whence: i32) -> PyResult<i64> {
        let descriptor = this.descriptor()?;
        Ok(descriptor::seek(descriptor, pos, whence)?)
    }

    fn tell(this: Gc<Self>) -> PyResult<i64> {
        Self::seek(this, 0, libc::SEEK_CUR)
    }

    fn truncate(this: Gc<Self>, #[or_none] size: Option<i64>) -> PyResult<i64> {
        let descriptor = this.descriptor_unless(libc::O_RDONLY, "writing")?;
        let size = size.map_or_else(|| Self::tell(this), Ok)?;
        descriptor::truncate(descriptor, size).done().map(|()| size)
    }

    fn close(this: Gc<Self>) -> PyResult<()> {
        and_then_always(StreamMethods::close(this.into()), || this.release())
    }

    fn fileno(this: Gc<Self>) -> PyResult<i32> {
        this.descriptor()
    }

    fn readable(this: Gc<Self>) -> PyResult<bool> {
        this.descriptor().map(|_| this.flags.get() & libc::O_ACCMODE != libc::O_WRONLY)
    }

    fn writable(this: Gc<Self>) -> PyResult<bool> {
        this.descriptor().map(|_| this.flags.get() & libc::O_ACCMODE != libc::O_RDONLY)
    }

    fn seekable(this: Gc<Self>) -> PyResult<bool> {
        this.descriptor()
            .map(|descriptor| this.is_named_file.get() || descriptor::seek(descriptor, 0, libc::SEEK_CUR).is_ok())
    }

    pub(super) fn isatty(this: Gc<Self>) -> PyResult<bool> {
        this.descriptor().map(|descriptor| !this.is_named_file.get() && descriptor::is_terminal(descriptor))
    }

    fn _isatty_open_only(this: Gc<Self>) -> PyResult<bool> {
        Self::isatty(this)
    }

    fn _dealloc_warn(this: Gc<Self>, source: Value) -> PyResult<()> {
        let is_leaked = !this.is_closed() && this.owns_descriptor.get();
        if is_leaked { super::warn_unclosed(source) } else { Ok(()) }
    }

    fn __getstate__(this: Value) -> PyResult {
        super::cannot_pickle(this)
    }

    fn __repr__(this: Gc<Self>) -> PyResult<String> {
        let (class, Some(descriptor)) = (this.value().type_name(), this.descriptor.get()) else {
            return Ok(format!("<{} [closed]>", this.value().type_name()));
        };
        let name = Some(super::shown_attribute(this.into(), intern!("name"))?).filter(|name| !name.is_empty());
        let (name, owns) =
            (name.unwrap_or_else(|| format!(" fd={descriptor}")), Value::from(this.owns_descriptor.get()).repr()?);
        Ok(format!("<{class}{name} mode='{}' closefd={owns}>", this.mode()))
    }
}
