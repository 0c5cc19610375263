//! Listing folders.

use std::cell::{Cell, RefCell};
use std::os::fd::IntoRawFd;

use hotloop_model::{GenericAlias, getters};
use hotloop_vm::prelude::*;
use rustix::fs::{FileType, Mode, OFlags, RawDir, Stat};

use super::Target;
use super::status::{status_of_path, to_record};
use crate::call::{Explain, Outcome, Path, blocking, decode_name};
use crate::descriptor::{self, borrowed, with_free_descriptor};
use crate::library;

pub(super) static ENTRY: BuiltinType = BuiltinType::new("posix.DirEntry").natives(Entry::NATIVES).setup(|_| {
    ENTRY.extend(GenericAlias::CLASS_GETITEM);
    ENTRY.extend(getters!(Gc<Entry>, |this| { name: this.name, path: this.path }));
});
static SCAN: BuiltinType = BuiltinType::new("posix.ScandirIterator").natives(Scan::NATIVES);

struct Listed {
    name: Vec<u8>,
    inode: u64,
    kind: FileType,
}

fn read_entries(descriptor: i32) -> Outcome<Vec<Listed>> {
    let mut entries = Vec::new();
    let mut block = Vec::with_capacity(32 << 10);
    // After an interruption it goes on from the descriptor's position.
    blocking(|| {
        let mut folder = RawDir::new(borrowed(descriptor), block.spare_capacity_mut());
        while let Some(entry) = folder.next().transpose()? {
            let name = entry.file_name().to_bytes();
            if !matches!(name, b"." | b"..") {
                entries.push(Listed { name: name.to_vec(), inode: entry.ino(), kind: entry.file_type() });
            }
        }
        Ok(())
    })?;
    Ok(entries)
}

/// The whole folder is read at once, so no descriptor stays open.
fn list(target: &Target) -> PyResult<Vec<Listed>> {
    let entries = match target {
        Target::Open(descriptor) => read_entries(*descriptor)
            .and_then(|entries| descriptor::seek(*descriptor, 0, libc::SEEK_SET).map(|_| entries)),
        Target::Named(path) => {
            let flags = OFlags::RDONLY | OFlags::DIRECTORY | OFlags::CLOEXEC;
            let name = &path.text;
            let opened = with_free_descriptor(|| blocking(|| rustix::fs::open(name, flags, Mode::empty())));
            let real = opened.map(IntoRawFd::into_raw_fd).and_then(|folder| {
                let entries = read_entries(folder);
                _ = descriptor::close(folder);
                entries
            });
            library::or_embedded(real, path.bytes(), |inner| {
                let listed = hotloop_python_modules::list(inner).into_iter().map(|name| Listed {
                    name: name.into(),
                    inode: 0,
                    kind: FileType::Unknown,
                });
                hotloop_python_modules::is_folder(inner).then(|| Ok(listed.collect()))
            })
        }
    };
    entries.about(&target.object())
}

fn name_in(target: &Target, name: &[u8]) -> Value {
    if let Target::Named(path) = target { path.like(name) } else { decode_name(name).into() }
}

pub(super) struct Functions;

#[natives]
impl Functions {
    /// Return a list containing the names of the files in the directory.
    fn listdir(
        #[named]
        #[or_none]
        path: Option<Target>,
    ) -> PyResult<Gc<List>> {
        let target = Target::or_here(path)?;
        Ok(list(&target)?.iter().map(|entry| name_in(&target, &entry.name)).collect())
    }

    /// Return an iterator of DirEntry objects for given path.
    fn scandir(
        #[named]
        #[or_none]
        path: Option<Target>,
    ) -> PyResult<Gc<Scan>> {
        let target = Target::or_here(path)?;
        let (folder, prefix) = match &target {
            Target::Open(descriptor) => (*descriptor, Vec::new()),
            Target::Named(path) => {
                (libc::AT_FDCWD, [path.bytes(), if path.bytes().ends_with(b"/") { b"" } else { b"/" }].concat())
            }
        };
        let entry = |Listed { name, inode, kind }| {
            let (path, name) = (name_in(&target, &[&prefix[..], &name].concat()), name_in(&target, &name));
            Gc::new(Entry {
                name,
                path,
                folder,
                inode,
                kind,
                statuses: RefCell::default(),
                records: Default::default(),
            })
            .into()
        };
        Ok(Gc::new(Scan { entries: list(&target)?.into_iter().map(entry).collect(), next: Cell::new(0) }))
    }
}

#[derive(Object)]
#[class(SCAN)]
struct Scan {
    entries: Gc<List>,
    next: Cell<usize>,
}

#[natives]
impl Scan {
    fn __iter__(this: Value) -> Value {
        this
    }

    fn __next__(this: Gc<Self>) -> PyResult<Option<Value>> {
        Ok(this.entries.get(this.next.replace(this.next.get() + 1)))
    }

    fn close(this: Gc<Self>) {
        this.entries.clear();
    }

    fn __enter__(this: Value) -> Value {
        this
    }

    fn __exit__(this: Gc<Self>, _details: &[Value]) {
        this.entries.clear();
    }
}

#[derive(Object)]
#[class(ENTRY)]
struct Entry {
    name: Value,
    path: Value,
    folder: i32,
    inode: u64,
    #[untraced]
    kind: FileType,
    /// Of the entry itself, and of what it links to.
    #[untraced]
    statuses: RefCell<[Option<Stat>; 2]>,
    records: [Field<Option<Value>>; 2],
}

impl Entry {
    fn status(&self, follow_symlinks: bool) -> PyResult<Stat> {
        let index = usize::from(follow_symlinks);
        let known = self.statuses.borrow()[index];
        let status = known.map_or_else(
            || status_of_path(self.folder, &Path::from_value(self.path)?, follow_symlinks).about(&[self.path]),
            Ok,
        )?;
        self.statuses.borrow_mut()[index] = Some(status);
        Ok(status)
    }

    fn is_of_kind(&self, kind: FileType, follow_symlinks: bool) -> PyResult<bool> {
        if self.kind != FileType::Unknown && !(follow_symlinks && self.kind == FileType::Symlink) {
            return Ok(self.kind == kind);
        }
        let status = hotloop_vm::error::Catch::catch(self.status(follow_symlinks), &exceptions::FILE_NOT_FOUND_ERROR)?;
        Ok(status.is_some_and(|status| FileType::from_raw_mode(status.st_mode) == kind))
    }
}

#[natives]
impl Entry {
    fn is_dir(
        this: Gc<Self>,
        #[keyword]
        #[default(true)]
        follow_symlinks: bool,
    ) -> PyResult<bool> {
        this.is_of_kind(FileType::Directory, follow_symlinks)
    }

    fn is_file(
        this: Gc<Self>,
        #[keyword]
        #[default(true)]
        follow_symlinks: bool,
    ) -> PyResult<bool> {
        this.is_of_kind(FileType::RegularFile, follow_symlinks)
    }

    fn is_symlink(this: Gc<Self>) -> PyResult<bool> {
        this.is_of_kind(FileType::Symlink, false)
    }

    fn is_junction(_this: Value) -> bool {
        false
    }

    fn stat(
        this: Gc<Self>,
        #[keyword]
        #[default(true)]
        follow_symlinks: bool,
    ) -> PyResult {
        let follows = follow_symlinks && Self::is_symlink(this)?;
        let field = &this.records[usize::from(follows)];
        field.get().map_or_else(|| this.status(follows).map(to_record).inspect(|&record| field.set(Some(record))), Ok)
    }

    fn inode(this: Gc<Self>) -> u64 {
        this.inode
    }

    fn __fspath__(this: Gc<Self>) -> Value {
        this.path
    }

    fn __repr__(this: Gc<Self>) -> PyResult<String> {
        Ok(format!("<DirEntry {}>", this.name.repr()?))
    }
}
