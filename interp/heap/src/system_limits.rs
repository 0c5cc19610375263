//! How much memory and address space the system lets the process have.

use std::io::Read;
use std::path::Path;

/// Address space that is left for those who cannot be refused it: `malloc`, and the JIT's thread.
pub const HEADROOM: usize = 48 << 20;

fn page_size() -> usize {
    // SAFETY: it takes only a number.
    unsafe { libc::sysconf(libc::_SC_PAGESIZE) as usize }
}

/// `ulimit -v` and `ulimit -d`.
fn mapping_limits() -> [Option<usize>; 2] {
    [libc::RLIMIT_AS, libc::RLIMIT_DATA].map(|resource| {
        let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
        // SAFETY: `limit` is valid for writing.
        let is_known = unsafe { libc::getrlimit(resource, &mut limit) } == 0;
        (is_known && limit.rlim_cur != libc::RLIM_INFINITY).then_some(limit.rlim_cur as usize)
    })
}

/// The lower of `ulimit -v` and `ulimit -d`, if there is either. Both count a mapping whether or not it is touched.
pub fn address_space_limit() -> Option<usize> {
    mapping_limits().into_iter().flatten().min()
}

/// What counts against each of the [`mapping_limits`]. It allocates nothing, since that might fail.
fn mapped_bytes() -> Option<[usize; 2]> {
    let mut text = [0; 256];
    let length = std::fs::File::open("/proc/self/statm").ok()?.read(&mut text).ok()?;
    let mut pages = str::from_utf8(&text[..length]).ok()?.split(' ').map(str::parse::<usize>);
    let all = pages.next()?.ok()?;
    let data = pages.nth(4)?.ok()?;
    Some([all * page_size(), data * page_size()])
}

/// How much more may be mapped, if there is a limit. The caller knows of `known` bytes that are.
pub fn address_space_left(known: usize) -> Option<usize> {
    let limits = mapping_limits();
    let lowest = limits.into_iter().flatten().min()?;
    // With no descriptor to spare, or no `/proc`, the rest of the process is guessed at.
    let mapped = mapped_bytes().unwrap_or([known + lowest / 3; 2]);
    limits.into_iter().zip(mapped).filter_map(|(limit, used)| Some(limit?.saturating_sub(used))).min()
}

/// Stops `malloc` from reserving 64 MB for each thread. Under the GIL they seldom compete for it.
pub fn share_one_malloc_arena() {
    #[cfg(target_env = "gnu")]
    // SAFETY: it takes only numbers.
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, 1)
    };
}

pub(crate) fn physical_memory() -> usize {
    // SAFETY: it takes only a number.
    let pages = unsafe { libc::sysconf(libc::_SC_PHYS_PAGES) };
    if pages > 0 { pages as usize * page_size() } else { 4 << 30 }
}

/// The lowest memory limit of the process's control group and of those around it.
pub(crate) fn control_group_limit() -> Option<usize> {
    lowest_group_limit(&std::fs::read_to_string("/proc/self/cgroup").ok()?, Path::new("/sys/fs/cgroup"))
}

/// Each line of `memberships` is a number, the controllers and a path. Version 2 names no controllers.
fn lowest_group_limit(memberships: &str, mount: &Path) -> Option<usize> {
    let limit_of = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (root, file) = match controllers {
            "" => (mount.to_owned(), "memory.max"),
            _ if controllers.split(',').any(|name| name == "memory") => (mount.join("memory"), "memory.limit_in_bytes"),
            _ => return None,
        };
        // A container may see its own group as the root, whatever the path says.
        let groups = Path::new(group.trim_start_matches('/')).ancestors();
        groups.filter_map(|group| std::fs::read_to_string(root.join(group).join(file)).ok()?.trim().parse().ok()).min()
    };
    memberships.lines().filter_map(limit_of).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn limit_with(name: &str, memberships: &str, files: &[(&str, &str)]) -> Option<usize> {
        let mount = std::env::temp_dir().join(format!("hotloop-groups-{name}-{}", std::process::id()));
        for (file, content) in files {
            std::fs::create_dir_all(mount.join(file).parent().unwrap()).unwrap();
            std::fs::write(mount.join(file), content).unwrap();
        }
        let limit = lowest_group_limit(memberships, &mount);
        std::fs::remove_dir_all(mount).unwrap();
        limit
    }

    #[test]
    fn an_outer_group_limits_those_inside() {
        let files = [("a/b/c/memory.max", "max\n"), ("a/b/memory.max", "9000\n"), ("a/memory.max", "5000\n")];
        assert_eq!(limit_with("nested", "0::/a/b/c\n", &files), Some(5000));
        assert_eq!(limit_with("unlimited", "0::/a\n", &[("a/memory.max", "max\n")]), None);
    }

    #[test]
    fn a_container_of_version_one_sees_its_group_as_the_root() {
        let files = [("memory/memory.limit_in_bytes", "7000\n"), ("memory/other/memory.limit_in_bytes", "1\n")];
        assert_eq!(limit_with("old", "5:cpu:/other\n4:memory:/docker/abc\n0::/\n", &files), Some(7000));
    }
}
