//! Memory for machine code. It is written once and then made executable, and is never both.

use std::sync::atomic::{AtomicUsize, Ordering};

const PAGE: usize = 4096;

/// How much machine code there may be at a time. A region that does not fit stays in the interpreter.
struct Budget {
    limit: usize,
    in_use: AtomicUsize,
}

static BUDGET: Budget = Budget { limit: 512 << 20, in_use: AtomicUsize::new(0) };

pub struct Executable {
    address: usize,
    len: usize,
    budget: &'static Budget,
}

impl Executable {
    pub fn new(code: &[u8]) -> Result<Executable, String> {
        Executable::within(&BUDGET, code)
    }

    fn within(budget: &'static Budget, code: &[u8]) -> Result<Executable, String> {
        let size = code.len().next_multiple_of(PAGE);
        if budget.in_use.load(Ordering::Relaxed) + size > budget.limit {
            return Err("the memory for compiled code is full".to_owned());
        }
        let refused = || format!("executable memory was refused: {}", std::io::Error::last_os_error());
        let (writable, flags) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
        // SAFETY: the mapping is new, and large enough for the code.
        unsafe {
            let start = libc::mmap(std::ptr::null_mut(), size, writable, flags, -1, 0);
            if start == libc::MAP_FAILED {
                return Err(refused());
            }
            budget.in_use.fetch_add(size, Ordering::Relaxed);
            let executable = Executable { address: start as usize, len: code.len(), budget };
            start.cast::<u8>().copy_from_nonoverlapping(code.as_ptr(), code.len());
            if libc::mprotect(start, size, libc::PROT_READ | libc::PROT_EXEC) == 0 {
                Ok(executable)
            } else {
                Err(refused())
            }
        }
    }

    pub fn address(&self) -> usize {
        self.address
    }

    pub fn addresses(&self) -> std::ops::Range<usize> {
        self.address..self.address + self.len
    }

    pub fn bytes(&self) -> &[u8] {
        // SAFETY: the mapping is readable for as long as `self` lives.
        unsafe { std::slice::from_raw_parts(self.address as *const u8, self.len) }
    }
}

impl Drop for Executable {
    fn drop(&mut self) {
        let size = self.len.next_multiple_of(PAGE);
        self.budget.in_use.fetch_sub(size, Ordering::Relaxed);
        // SAFETY: the mapping is ours, and its owner is dropped only when no activation of it is left.
        unsafe { libc::munmap(self.address as *mut _, size) };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn code_beyond_the_limit_is_refused_until_some_is_freed() {
        static SMALL: Budget = Budget { limit: 3 * PAGE, in_use: AtomicUsize::new(0) };
        let (short, long) = ([1; 10], [2; PAGE + 1]);
        let first = Executable::within(&SMALL, &long).unwrap();
        assert_eq!(Executable::within(&SMALL, &long).err().unwrap(), "the memory for compiled code is full");
        assert_eq!(Executable::within(&SMALL, &short).unwrap().bytes(), short);
        drop(first);
        assert_eq!(Executable::within(&SMALL, &long).unwrap().bytes(), long);
    }
}
