//! Extended attributes of files.

use hotloop_builtins::buffer::Buffer;
use hotloop_vm::prelude::*;
use rustix::fs::{self, XattrFlags};

use super::Target;
use crate::call::{Explain, Path, decode_name, quick};
use crate::descriptor::borrowed;

/// The kernel's limit on a value, and on a list of names.
const SIZE_LIMIT: usize = 1 << 16;

/// Calls the one of three functions that suits the target, which is its first argument.
macro_rules! on_target {
    ($target:expr, $follows:expr, [$named:ident, $link:ident, $open:ident]($($argument:expr),*)) => {
        match &$target {
            Target::Named(path) if $follows => quick(fs::$named(&path.text, $($argument),*)),
            Target::Named(path) => quick(fs::$link(&path.text, $($argument),*)),
            Target::Open(descriptor) => quick(fs::$open(borrowed(*descriptor), $($argument),*)),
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
        let length =
            on_target!(path, follow_symlinks, [getxattr, lgetxattr, fgetxattr](&attribute.text, &mut value[..]))?;
        Ok(value[..length].into())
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
            [setxattr, lsetxattr, fsetxattr](&attribute.text, bytes, XattrFlags::from_bits_retain(flags as u32))
        )
    }

    fn removexattr(
        #[named] path: Target,
        #[named] attribute: Path,
        #[keyword]
        #[default(true)]
        follow_symlinks: bool,
    ) -> PyResult<()> {
        on_target!(path, follow_symlinks, [removexattr, lremovexattr, fremovexattr](&attribute.text))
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
        let length = on_target!(path, follow_symlinks, [listxattr, llistxattr, flistxattr](&mut names[..]))?;
        Ok(names[..length]
            .split(|&byte| byte == 0)
            .filter(|name| !name.is_empty())
            .map(|name| decode_name(name).into())
            .collect())
    }
}
