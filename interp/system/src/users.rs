//! The modules `pwd` and `grp`.

use std::ffi::c_char;

use hotloop_model::StructSequence;
use hotloop_vm::prelude::*;

use crate::call::{Path, c, c_bytes, decode_name};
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

fn text(pointer: *const c_char) -> Gc<Str> {
    // SAFETY: an entry stays as it is until the next look-up, which needs the GIL.
    decode_name(unsafe { c_bytes(pointer) })
}

fn password(entry: *const libc::passwd) -> Option<Value> {
    // SAFETY: as in `text`.
    let entry = unsafe { entry.as_ref() }?;
    let [name, secret, person, home, shell] =
        [entry.pw_name, entry.pw_passwd, entry.pw_gecos, entry.pw_dir, entry.pw_shell].map(|field| text(field));
    Some(PASSWORD.make(&values![name, secret, entry.pw_uid, entry.pw_gid, person, home, shell]))
}

fn group(entry: *const libc::group) -> Option<Value> {
    // SAFETY: as in `text`.
    let entry = unsafe { entry.as_ref() }?;
    // SAFETY: the list of members ends with a null pointer.
    let members =
        (0..).map(|index| unsafe { entry.gr_mem.add(index).read_unaligned() }).take_while(|member| !member.is_null());
    let members: Gc<List> = members.map(|member| text(member).into()).collect();
    Some(GROUP.make(&values![text(entry.gr_name), text(entry.gr_passwd), entry.gr_gid, members]))
}

fn found(entry: Option<Value>, function: &str, what: &str, key: Value) -> PyResult {
    entry.map_or_else(|| Err(error!(KEY_ERROR, "{function}(): {what} not found: {}", key.repr()?)), Ok)
}

struct Passwords;

#[natives]
impl Passwords {
    fn getpwuid(uidobj: Value) -> PyResult {
        let id = uidobj.index()?.as_i64().and_then(|id| u32::try_from(id).ok());
        found(id.and_then(|id| password(c!(getpwuid(id)))), "getpwuid", "uid", uidobj)
    }

    fn getpwnam(name: Path) -> PyResult {
        found(password(c!(getpwnam(name.as_ptr()))), "getpwnam", "name", name.object)
    }

    fn getpwall() -> Gc<List> {
        c!(setpwent());
        let all = std::iter::from_fn(|| password(c!(getpwent()))).collect();
        c!(endpwent());
        all
    }
}

struct Groups;

#[natives]
impl Groups {
    fn getgrgid(#[named] id: Value) -> PyResult {
        let number = id.index()?.as_i64().and_then(|id| u32::try_from(id).ok());
        found(number.and_then(|id| group(c!(getgrgid(id)))), "getgrgid", "gid", id)
    }

    fn getgrnam(#[named] name: Path) -> PyResult {
        found(group(c!(getgrnam(name.as_ptr()))), "getgrnam", "name", name.object)
    }

    fn getgrall() -> Gc<List> {
        c!(setgrent());
        let all = std::iter::from_fn(|| group(c!(getgrent()))).collect();
        c!(endgrent());
        all
    }
}
