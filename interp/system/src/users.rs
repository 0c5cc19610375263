//! The modules `pwd` and `grp`.

use std::ffi::c_char;

use hotloop_model::StructSequence;
use hotloop_vm::prelude::*;

use crate::call::{Path, c_bytes, decode_name};
use crate::sys::values;

static PASSWORD: StructSequence =
    StructSequence::new("pwd.struct_passwd", "pw_name pw_passwd pw_uid pw_gid pw_gecos pw_dir pw_shell");
static GROUP: StructSequence = StructSequence::new("grp.struct_group", "gr_name gr_passwd gr_gid gr_mem");

pub(crate) fn init_passwords(module: Gc<Module>) -> PyResult<()> {
    module.add_functions(Passwords::NATIVES);
    module.add("struct_passwd", PASSWORD.class());
    Ok(())
}

pub(crate) fn init_groups(module: Gc<Module>) -> PyResult<()> {
    module.add_functions(Groups::NATIVES);
    module.add("struct_group", GROUP.class());
    Ok(())
}

/// # Safety
/// The pointer is null or a C string.
unsafe fn text(pointer: *const c_char) -> Gc<Str> {
    // SAFETY: the caller's promise.
    decode_name(unsafe { c_bytes(pointer) })
}

/// # Safety
/// A look-up has just returned the entry. It stays as it is until the next one, which needs the GIL.
unsafe fn password(entry: *const libc::passwd) -> Option<Value> {
    // SAFETY: the caller's promise.
    let entry = unsafe { entry.as_ref() }?;
    let fields = [entry.pw_name, entry.pw_passwd, entry.pw_gecos, entry.pw_dir, entry.pw_shell];
    // SAFETY: they are the strings of the entry.
    let [name, secret, person, home, shell] = fields.map(|field| unsafe { text(field) });
    Some(PASSWORD.make(&values![name, secret, entry.pw_uid, entry.pw_gid, person, home, shell]))
}

/// # Safety
/// As for [`password`].
unsafe fn group(entry: *const libc::group) -> Option<Value> {
    // SAFETY: the caller's promise. The list of members holds C strings, and ends with a null pointer.
    unsafe {
        let entry = entry.as_ref()?;
        let members =
            (0..).map(|index| entry.gr_mem.add(index).read_unaligned()).take_while(|member| !member.is_null());
        let members: Gc<List> = members.map(|member| text(member).into()).collect();
        Some(GROUP.make(&values![text(entry.gr_name), text(entry.gr_passwd), entry.gr_gid, members]))
    }
}

fn found(entry: Option<Value>, function: &str, what: &str, key: Value) -> PyResult {
    entry.map_or_else(|| Err(error!(KEY_ERROR, "{function}(): {what} not found: {}", key.repr()?)), Ok)
}

struct Passwords;

#[natives]
impl Passwords {
    fn getpwuid(uidobj: Value) -> PyResult {
        let id = uidobj.index()?.as_i64().and_then(|id| u32::try_from(id).ok());
        // SAFETY: the entry is read at once.
        found(id.and_then(|id| unsafe { password(libc::getpwuid(id)) }), "getpwuid", "uid", uidobj)
    }

    fn getpwnam(name: Path) -> PyResult {
        // SAFETY: the name is a C string, and the entry is read at once.
        found(unsafe { password(libc::getpwnam(name.as_ptr())) }, "getpwnam", "name", name.object)
    }

    fn getpwall() -> Gc<List> {
        // SAFETY: the GIL is kept throughout, and each entry is read at once.
        unsafe {
            libc::setpwent();
            let all = std::iter::from_fn(|| password(libc::getpwent())).collect();
            libc::endpwent();
            all
        }
    }
}

struct Groups;

#[natives]
impl Groups {
    fn getgrgid(#[named] id: Value) -> PyResult {
        let number = id.index()?.as_i64().and_then(|id| u32::try_from(id).ok());
        // SAFETY: the entry is read at once.
        found(number.and_then(|id| unsafe { group(libc::getgrgid(id)) }), "getgrgid", "gid", id)
    }

    fn getgrnam(#[named] name: Path) -> PyResult {
        // SAFETY: the name is a C string, and the entry is read at once.
        found(unsafe { group(libc::getgrnam(name.as_ptr())) }, "getgrnam", "name", name.object)
    }

    fn getgrall() -> Gc<List> {
        // SAFETY: the GIL is kept throughout, and each entry is read at once.
        unsafe {
            libc::setgrent();
            let all = std::iter::from_fn(|| group(libc::getgrent())).collect();
            libc::endgrent();
            all
        }
    }
}
