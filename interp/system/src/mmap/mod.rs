//! The module `mmap`.

mod region;

use std::cell::Cell;
use std::ops::Range;

use hotloop_builtins::buffer::Buffer;
use hotloop_builtins::memoryview::MemoryView;
use hotloop_builtins::sequence::{Bound, position};
use hotloop_vm::prelude::*;
use region::{Region, Source};

use crate::call::{Explain, blocking_c, check, constants, quick};
use crate::descriptor::{self, borrowed};
use crate::posix::status_of_descriptor;

static MAP: BuiltinType = BuiltinType::new("mmap.mmap").subclassable().weakly_referable().natives(Map::NATIVES);

const ACCESS_DEFAULT: i32 = 0;
const ACCESS_READ: i32 = 1;
const ACCESS_WRITE: i32 = 2;
const ACCESS_COPY: i32 = 3;
const ACCESS_NAMES: [&str; 4] = ["ACCESS_DEFAULT", "ACCESS_READ", "ACCESS_WRITE", "ACCESS_COPY"];
const READ_AND_WRITE: i32 = libc::PROT_READ | libc::PROT_WRITE;

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    module.add_type(&MAP);
    module.add("error", &exceptions::OS_ERROR);
    ACCESS_NAMES.into_iter().zip(0..).for_each(|(name, access)| module.add(name, access));
    ["PAGESIZE", "ALLOCATIONGRANULARITY"].into_iter().for_each(|name| module.add(name, rustix::param::page_size()));
    constants!(module,
        PROT_READ PROT_WRITE PROT_EXEC MAP_SHARED MAP_PRIVATE MAP_ANON MAP_ANONYMOUS MAP_DENYWRITE MAP_EXECUTABLE
        MAP_NORESERVE MAP_POPULATE MAP_STACK MADV_NORMAL MADV_RANDOM MADV_SEQUENTIAL MADV_WILLNEED MADV_DONTNEED
        MADV_FREE MADV_REMOVE MADV_DONTDUMP MADV_DODUMP MADV_HUGEPAGE MADV_NOHUGEPAGE MADV_MERGEABLE MADV_UNMERGEABLE
    );
    Ok(())
}

#[derive(Object)]
#[class(MAP)]
struct Map {
    /// `None` once it is closed.
    region: Field<Option<Gc<Region>>>,
    /// The region's bytes. Views share it, so it is emptied when the region is given up.
    store: Field<Gc<ByteArray>>,
    source: Source,
    access: i32,
    /// Its own duplicate, or -1.
    descriptor: Cell<i32>,
    tracks_descriptor: bool,
    position: Cell<usize>,
}

impl Drop for Map {
    fn drop(&mut self) {
        self.close_descriptor();
    }
}

/// What `access` stands for, or the access that `flags` and `protection` amount to.
fn resolve_access(access: i32, flags: i32, protection: i32) -> PyResult<(i32, i32, i32)> {
    if access != ACCESS_DEFAULT && (flags, protection) != (libc::MAP_SHARED, READ_AND_WRITE) {
        return Err(value_error!("mmap can't specify both access and flags, prot."));
    }
    Ok(match access {
        ACCESS_READ => (access, libc::MAP_SHARED, libc::PROT_READ),
        ACCESS_WRITE => (access, libc::MAP_SHARED, READ_AND_WRITE),
        ACCESS_COPY => (access, libc::MAP_PRIVATE, READ_AND_WRITE),
        ACCESS_DEFAULT if protection & libc::PROT_WRITE == 0 => (ACCESS_READ, flags, protection),
        ACCESS_DEFAULT => (access, flags, protection),
        _ => return Err(value_error!("mmap invalid access parameter.")),
    })
}

/// How much of the file to map, where a `length` of zero means all that follows `offset`.
fn length_in_file(descriptor: i32, length: i64, offset: i64) -> PyResult<i64> {
    crate::io::settle();
    let status = status_of_descriptor(descriptor)?;
    match (length, status.st_size) {
        _ if status.st_mode & libc::S_IFMT != libc::S_IFREG => Ok(length),
        (0, 0) => Err(value_error!("cannot mmap an empty file")),
        (0, size) if offset >= size => Err(value_error!("mmap offset is greater than file size")),
        (0, size) => Ok(size - offset),
        (_, size) if length > size - offset => Err(value_error!("mmap length is greater than file size")),
        _ => Ok(length),
    }
}

impl Map {
    fn region(&self) -> PyResult<Gc<Region>> {
        self.region.get().ok_or_else(|| value_error!("mmap closed or invalid"))
    }

    /// The bytes, which are good until Python code runs.
    fn bytes<'a>(&self) -> PyResult<&'a [u8]> {
        self.region().map(|_| self.store.get().as_slice())
    }

    /// What follows the position.
    fn rest<'a>(&self) -> PyResult<&'a [u8]> {
        Ok(self.bytes()?.get(self.position.get()..).unwrap_or_default())
    }

    fn writable(&self) -> PyResult<Gc<ByteArray>> {
        self.region()?;
        if self.access == ACCESS_READ {
            return Err(type_error!("mmap can't modify a readonly memory map."));
        }
        Ok(self.store.get())
    }

    fn take<'a>(&self, bytes: &'a [u8]) -> &'a [u8] {
        self.position.update(|position| position + bytes.len());
        bytes
    }

    /// The range of `len` bytes from `start` on, if the map has them.
    fn range(&self, start: isize, len: isize) -> Option<Range<usize>> {
        let (start, len) = (usize::try_from(start).ok()?, usize::try_from(len).ok()?);
        (start + len <= self.store.get().len()).then_some(start..start + len)
    }

    fn search(&self, start: Option<isize>, end: Option<isize>, find: impl Fn(&[u8]) -> Option<usize>) -> PyResult<i64> {
        let bytes = self.bytes()?;
        let clamp = |bound| Bound(bound).resolve(bytes.len()).min(bytes.len());
        let (start, end) = (clamp(start.unwrap_or(self.position.get() as isize)), end.map_or(bytes.len(), clamp));
        Ok(bytes.get(start..end).and_then(find).map_or(-1, |found| (start + found) as i64))
    }

    fn replace_region(&self, region: Option<Gc<Region>>) {
        self.store.get().len.set(0);
        self.region.replace(region).into_iter().for_each(|former| former.vacate());
        region.into_iter().for_each(|region| self.store.set(Region::store(region)));
    }

    fn close_descriptor(&self) {
        if let descriptor @ 0.. = self.descriptor.replace(-1) {
            _ = descriptor::close(descriptor);
        }
    }

    fn index(&self, key: Value) -> PyResult<usize> {
        if !key.has_index() {
            return Err(type_error!("mmap indices must be integers"));
        }
        let index = key.index_or(&exceptions::INDEX_ERROR)?;
        position(index, self.bytes()?.len()).ok_or_else(|| error!(INDEX_ERROR, "mmap index out of range"))
    }
}

#[natives]
impl Map {
    fn __new__(
        class: Gc<Type>,
        #[named] fileno: i32,
        #[named] length: i64,
        #[named]
        #[default(libc::MAP_SHARED)]
        flags: i32,
        #[named]
        #[default(READ_AND_WRITE)]
        prot: i32,
        #[named]
        #[default(0)]
        access: i32,
        #[named]
        #[default(0)]
        offset: i64,
        #[keyword]
        #[default(true)]
        trackfd: bool,
    ) -> PyResult<Gc<Map>> {
        if length < 0 || offset < 0 {
            return Err(error!(
                OVERFLOW_ERROR,
                "memory mapped {} must be positive",
                if length < 0 { "length" } else { "offset" }
            ));
        }
        let (access, flags, protection) = resolve_access(access, flags, prot)?;
        let length = if fileno == -1 { length } else { length_in_file(fileno, length, offset)? };
        let source = Source { protection, flags, offset };
        let region = Region::map(source, fileno, length as usize, None)?;
        let descriptor = if trackfd && fileno != -1 { descriptor::duplicate(fileno, 0)? } else { -1 };
        let map = Map {
            region: Some(region).into(),
            store: Region::store(region).into(),
            source,
            access,
            descriptor: descriptor.into(),
            tracks_descriptor: trackfd,
            position: Cell::new(0),
        };
        Ok(Gc::new_as(class, map))
    }

    fn close(this: Gc<Self>) {
        this.replace_region(None);
        this.close_descriptor();
    }

    #[getter]
    fn closed(this: Gc<Self>) -> bool {
        this.region.get().is_none()
    }

    fn __enter__(this: Gc<Self>) -> PyResult<Gc<Self>> {
        this.region().map(|_| this)
    }

    fn __exit__(this: Gc<Self>, _details: &[Value]) {
        Self::close(this);
    }

    fn read(this: Gc<Self>, #[or_none] n: Option<isize>) -> PyResult<Gc<Bytes>> {
        let rest = this.rest()?;
        let count = n.and_then(|count| usize::try_from(count).ok()).map_or(rest.len(), |count| count.min(rest.len()));
        hotloop_vm::gc::ensure_room(count, 1)?;
        Ok(Bytes::new(this.take(&rest[..count])))
    }

    fn read_byte(this: Gc<Self>) -> PyResult<u8> {
        Ok(this.take(this.rest()?.get(..1).ok_or_else(|| value_error!("read byte out of range"))?)[0])
    }

    fn readline(this: Gc<Self>) -> PyResult<Gc<Bytes>> {
        Self::read(this, memchr::memchr(b'\n', this.rest()?).map(|end| end as isize + 1))
    }

    fn write(this: Gc<Self>, bytes: Buffer) -> PyResult<usize> {
        // The data may be a view of this very map.
        let (store, data) = (this.writable()?, bytes.bytes().to_vec());
        let range = this.range(this.position.get() as isize, data.len() as isize);
        let range = range.ok_or_else(|| value_error!("data out of range"))?;
        store.write(|bytes| bytes[range].copy_from_slice(this.take(&data)));
        Ok(data.len())
    }

    fn write_byte(this: Gc<Self>, byte: i32) -> PyResult<()> {
        let byte = u8::try_from(byte).map_err(|_| error!(OVERFLOW_ERROR, "unsigned byte integer is out of range"))?;
        let store = this.writable()?;
        let written = store.write(|bytes| bytes.get_mut(this.position.get()).map(|slot| *slot = this.take(&[byte])[0]));
        written.ok_or_else(|| value_error!("write byte out of range"))
    }

    fn find(this: Gc<Self>, sub: Buffer, start: Option<isize>, end: Option<isize>) -> PyResult<i64> {
        this.search(start, end, |bytes| memchr::memmem::find(bytes, sub.bytes()))
    }

    fn rfind(this: Gc<Self>, sub: Buffer, start: Option<isize>, end: Option<isize>) -> PyResult<i64> {
        this.search(start, end, |bytes| memchr::memmem::rfind(bytes, sub.bytes()))
    }

    fn tell(this: Gc<Self>) -> PyResult<usize> {
        this.region().map(|_| this.position.get())
    }

    fn seek(this: Gc<Self>, pos: isize, #[default(0)] whence: i32) -> PyResult<usize> {
        let len = this.bytes()?.len();
        let base = match whence {
            libc::SEEK_SET => 0,
            libc::SEEK_CUR => this.position.get(),
            libc::SEEK_END => len,
            _ => return Err(value_error!("unknown seek type")),
        };
        let target = base.checked_add_signed(pos).filter(|&target| target <= len);
        this.position.set(target.ok_or_else(|| value_error!("seek out of range"))?);
        Ok(this.position.get())
    }

    fn seekable(_this: Gc<Self>) -> bool {
        true
    }

    /// The length of the file, which may be more than what is mapped.
    fn size(this: Gc<Self>) -> PyResult<i64> {
        this.region()?;
        Ok(status_of_descriptor(this.descriptor.get())?.st_size)
    }

    #[name("move")]
    fn move_(this: Gc<Self>, dest: isize, src: isize, count: isize) -> PyResult<()> {
        let (store, ranges) = (this.writable()?, this.range(src, count).zip(this.range(dest, count)));
        let (from, to) = ranges.ok_or_else(|| value_error!("source, destination, or count out of range"))?;
        store.write(|bytes| bytes.copy_within(from, to.start));
        Ok(())
    }

    fn flush(this: Gc<Self>, #[default(0)] offset: isize, size: Option<isize>) -> PyResult<()> {
        let (region, len) = (this.region()?, this.bytes()?.len() as isize);
        let range = this.range(offset, size.unwrap_or(len)).ok_or_else(|| value_error!("flush values out of range"))?;
        if matches!(this.access, ACCESS_READ | ACCESS_COPY) {
            return Ok(());
        }
        let start = region.at(range.start);
        // SAFETY: it changes no memory.
        unsafe { blocking_c(|| libc::msync(start, range.len(), libc::MS_SYNC)) }.done()
    }

    fn madvise(this: Gc<Self>, option: i32, #[default(0)] start: isize, length: Option<isize>) -> PyResult<()> {
        let (region, len) = (this.region()?, this.bytes()?.len() as isize);
        match length.unwrap_or(len) {
            _ if !(0..len).contains(&start) => Err(value_error!("madvise start out of bounds")),
            ..0 => Err(value_error!("madvise length invalid")),
            length if start.checked_add(length).is_none() => Err(error!(OVERFLOW_ERROR, "madvise length too large")),
            length => {
                let (first, length) = (region.at(start as usize), length.min(len - start) as usize);
                // SAFETY: the range lies in the map. Advice can change its bytes, as a write can.
                check(unsafe { libc::madvise(first, length, option) }).done()
            }
        }
    }

    /// Change the size of the map, and of its file.
    fn resize(this: Gc<Self>, newsize: i64) -> PyResult<()> {
        let (former, content, descriptor) = (this.region()?, this.bytes()?, this.descriptor.get());
        if !this.tracks_descriptor {
            return Err(value_error!("mmap can't resize with trackfd=False."));
        }
        if matches!(this.access, ACCESS_READ | ACCESS_COPY) {
            return Err(type_error!("mmap can't resize a readonly or copy-on-write memory map."));
        }
        let end = this.source.offset.checked_add(newsize).filter(|_| newsize >= 0);
        let (end, len) = (end.ok_or_else(|| value_error!("new size out of range"))?, newsize as usize);
        let is_private = this.source.flags & libc::MAP_PRIVATE != 0;
        if descriptor == -1 && !is_private {
            // Other processes may have this memory, and no other can take its place.
            if len > content.len() {
                return Err(value_error!("mmap: can't expand a shared anonymous mapping on Linux"));
            }
            this.store.get().len.set(len);
            return Ok(());
        }
        let region = Region::map(this.source, descriptor, len, Some(former))?;
        if descriptor != -1 {
            quick(rustix::fs::ftruncate(borrowed(descriptor), end as u64))?;
        }
        if is_private {
            let kept = len.min(content.len());
            Region::store(region).write(|bytes| bytes[..kept].copy_from_slice(&content[..kept]));
        }
        this.replace_region(Some(region));
        Ok(())
    }

    fn __len__(this: Gc<Self>) -> PyResult<usize> {
        this.bytes().map(<[u8]>::len)
    }

    fn __getitem__(this: Gc<Self>, key: Value) -> PyResult {
        let Some(slice) = key.downcast::<Slice>() else {
            return Ok(this.index(key).and_then(|at| Ok(this.bytes()?[at]))?.into());
        };
        let (indices, bytes) = (slice.indices(|| this.store.get().len())?, this.bytes()?);
        hotloop_vm::gc::ensure_room(indices.len, 1)?;
        Ok(match indices.contiguous() {
            Some(range) => bytes[range].into(),
            None => indices.iter().map(|index| bytes[index]).collect::<Vec<_>>().into(),
        })
    }

    fn __setitem__(this: Gc<Self>, key: Value, value: Value) -> PyResult<()> {
        this.writable()?;
        let Some(slice) = key.downcast::<Slice>() else {
            if !value.has_index() {
                return Err(type_error!("mmap item value must be an int"));
            }
            let byte = u8::try_from(value.index_clamped()?);
            let byte = byte.map_err(|_| value_error!("mmap item value must be in range(0, 256)"))?;
            let index = this.index(key)?;
            return this.writable().map(|store| store.write(|bytes| bytes[index] = byte));
        };
        let data = Buffer::from_value(value)?.bytes().to_vec();
        let (indices, store) = (slice.indices(|| this.store.get().len())?, this.writable()?);
        if indices.len != data.len() {
            return Err(error!(INDEX_ERROR, "mmap slice assignment is wrong size"));
        }
        store.write(|bytes| match indices.contiguous() {
            Some(range) => bytes[range].copy_from_slice(&data),
            None => indices.iter().zip(data).for_each(|(index, byte)| bytes[index] = byte),
        });
        Ok(())
    }

    fn __delitem__(this: Gc<Self>, _key: Value) -> PyResult<()> {
        this.writable().and_then(|_| Err(type_error!("mmap doesn't support item deletion")))
    }

    /// Gives `bytes` of length one, unlike indexing.
    fn __iter__(this: Gc<Self>) -> PyResult {
        Value::from(Self::__buffer__(this, 0)?).call_method(intern!("cast"), &["c".into()])?.iter()
    }

    fn __buffer__(this: Gc<Self>, flags: i32) -> PyResult<Gc<MemoryView>> {
        this.region()?;
        let view = MemoryView::over(this.into(), this.store.get(), b'B');
        MemoryView::lend(if this.access == ACCESS_READ { view.read_only_twin()? } else { view }, flags)
    }

    fn __release_buffer__(_this: Value, buffer: Gc<MemoryView>) -> PyResult<()> {
        buffer.release()
    }

    fn __repr__(this: Gc<Self>) -> String {
        let class = this.value().class().full_name();
        let Ok(bytes) = this.bytes() else { return format!("<{class} closed=True>") };
        let (access, position) = (ACCESS_NAMES[this.access as usize], this.position.get());
        format!(
            "<{class} closed=False, access={access}, length={}, pos={position}, offset={}>",
            bytes.len(),
            this.source.offset
        )
    }
}
