//! Listing folders.

use std::cell::{Cell, RefCell};

use hotloop_model::{GenericAlias, getters};
use hotloop_vm::prelude::*;

use super::Target;
use super::status::{status_of_path, to_record};
use crate::call::{Explain, Outcome, Path, blocking, c, decode_name, quick};
use crate::library;

pub(super) static ENTRY: BuiltinType = BuiltinType::new("posix.DirEntry").natives(Entry::NATIVES).setup(|_| {
    ENTRY.extend(GenericAlias::CLASS_GETITEM);
    ENTRY.extend(getters!(Gc<Entry>, |this| { name: this.name, path: this.path }));
});
static SCAN: BuiltinType = BuiltinType::new("posix.ScandirIterator").natives(Scan::NATIVES);

struct Listed {
    name: Vec<u8>,
    inode: u64,
    /// One of the `DT_` constants.
    kind: u8,
}

fn read_entries(descriptor: i32) -> Outcome<Vec<Listed>> {
    let (mut entries, mut block) = (Vec::new(), vec![0_u8; 32 << 10]);
    while let length @ 1.. = blocking!(syscall(libc::SYS_getdents64, descriptor, block.as_mut_ptr(), block.len()))? {
        let mut rest = &block[..length as usize];
        // A record is an inode, an offset, its own length, a kind and a name.
        while let Some((head, _)) = rest.split_first_chunk::<19>() {
            let (record, after) = rest.split_at(u16::from_ne_bytes([head[16], head[17]]).into());
            let name: Vec<u8> = record[head.len()..].iter().copied().take_while(|&byte| byte != 0).collect();
            if !matches!(&name[..], b"." | b"..") {
                entries.push(Listed {
                    name,
                    inode: u64::from_ne_bytes(std::array::from_fn(|index| head[index])),
                    kind: head[18],
                });
            }
            rest = after;
        }
    }
    Ok(entries)
}

/// The whole folder is read at once, so no descriptor stays open.
fn list(target: &Target) -> PyResult<Vec<Listed>> {
    let entries = match target {
        Target::Open(descriptor) => {
            read_entries(*descriptor).and_then(|entries| quick!(lseek(*descriptor, 0, libc::SEEK_SET)).map(|_| entries))
        }
        Target::Named(path) => {
            let opened = crate::call::with_free_descriptor(|| {
                blocking!(open(path.as_ptr(), libc::O_RDONLY | libc::O_DIRECTORY | libc::O_CLOEXEC))
            });
            let real = opened.and_then(|descriptor| (read_entries(descriptor), c!(close(descriptor))).0);
            library::or_embedded(real, path.bytes(), |inner| {
                let listed = hotloop_python_modules::list(inner).into_iter().map(|name| Listed {
                    name: name.into(),
                    inode: 0,
                    kind: libc::DT_UNKNOWN,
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
    kind: u8,
    /// Of the entry itself, and of what it links to.
    #[untraced]
    statuses: RefCell<[Option<libc::stat>; 2]>,
    records: [Field<Option<Value>>; 2],
}

impl Entry {
    fn status(&self, follow_symlinks: bool) -> PyResult<libc::stat> {
        let index = usize::from(follow_symlinks);
        let known = self.statuses.borrow()[index];
        let status = known.map_or_else(
            || status_of_path(self.folder, &Path::from_value(self.path)?, follow_symlinks).about(&[self.path]),
            Ok,
        )?;
        self.statuses.borrow_mut()[index] = Some(status);
        Ok(status)
    }

    fn is_of_kind(&self, kind: u8, follow_symlinks: bool) -> PyResult<bool> {
        if self.kind != libc::DT_UNKNOWN && !(follow_symlinks && self.kind == libc::DT_LNK) {
            return Ok(self.kind == kind);
        }
        let status = hotloop_vm::error::Catch::catch(self.status(follow_symlinks), &exceptions::FILE_NOT_FOUND_ERROR)?;
        Ok(status.is_some_and(|status| (status.st_mode & libc::S_IFMT) >> 12 == kind.into()))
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
        this.is_of_kind(libc::DT_DIR, follow_symlinks)
    }

    fn is_file(
        this: Gc<Self>,
        #[keyword]
        #[default(true)]
        follow_symlinks: bool,
    ) -> PyResult<bool> {
        this.is_of_kind(libc::DT_REG, follow_symlinks)
    }

    fn is_symlink(this: Gc<Self>) -> PyResult<bool> {
        this.is_of_kind(libc::DT_LNK, false)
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
