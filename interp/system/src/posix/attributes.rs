//! Extended attributes of files.

use hotloop_builtins::buffer::Buffer;
use hotloop_vm::prelude::*;

use super::Target;
use crate::call::{Explain, Path, decode_name, quick};

/// The kernel's limit on a value, and on a list of names.
const SIZE_LIMIT: usize = 1 << 16;

/// Calls the one of three functions that suits the target, which is its first argument.
macro_rules! on_target {
    ($target:expr, $follows:expr, [$named:ident, $link:ident, $open:ident]($($argument:expr),*)) => {
        match &$target {
            Target::Named(path) if $follows => quick!($named(path.as_ptr(), $($argument),*)),
            Target::Named(path) => quick!($link(path.as_ptr(), $($argument),*)),
            Target::Open(descriptor) => quick!($open(*descriptor, $($argument),*)),
        }
        .about(&$target.object())
    };
}

pub(super) struct Functions;

#[natives]
impl Functions {
    fn getxattr(
        #[named] path: Target,
        #[named] attribute: Path,
        #[keyword]
        #[default(true)]
        follow_symlinks: bool,
    ) -> PyResult {
        let mut value = vec![0_u8; SIZE_LIMIT];
        let length = on_target!(
            path,
            follow_symlinks,
            [getxattr, lgetxattr, fgetxattr](attribute.as_ptr(), value.as_mut_ptr().cast(), SIZE_LIMIT)
        )?;
        Ok(value[..length as usize].into())
    }

    fn setxattr(
        #[named] path: Target,
        #[named] attribute: Path,
        #[named] value: Buffer,
        #[named]
        #[default(0)]
        flags: i32,
        #[keyword]
        #[default(true)]
        follow_symlinks: bool,
    ) -> PyResult<()> {
        let bytes = value.bytes();
        on_target!(
            path,
            follow_symlinks,
            [setxattr, lsetxattr, fsetxattr](attribute.as_ptr(), bytes.as_ptr().cast(), bytes.len(), flags)
        )
        .map(drop)
    }

    fn removexattr(
        #[named] path: Target,
        #[named] attribute: Path,
        #[keyword]
        #[default(true)]
        follow_symlinks: bool,
    ) -> PyResult<()> {
        on_target!(path, follow_symlinks, [removexattr, lremovexattr, fremovexattr](attribute.as_ptr())).map(drop)
    }

    fn listxattr(
        #[named]
        #[or_none]
        path: Option<Target>,
        #[keyword]
        #[default(true)]
        follow_symlinks: bool,
    ) -> PyResult<Gc<List>> {
        let (path, mut names) = (Target::or_here(path)?, vec![0_u8; SIZE_LIMIT]);
        if matches!(&path, Target::Named(path) if crate::library::inner_path(path.bytes()).is_some()) {
            return Ok(List::new());
        }
        let length = on_target!(
            path,
            follow_symlinks,
            [listxattr, llistxattr, flistxattr](names.as_mut_ptr().cast(), SIZE_LIMIT)
        )?;
        Ok(names[..length as usize]
            .split(|&byte| byte == 0)
            .filter(|name| !name.is_empty())
            .map(|name| decode_name(name).into())
            .collect())
    }
}
