//! Memory for machine code. It is written once and then made executable, and is never both.

use std::sync::atomic::{AtomicUsize, Ordering};

const PAGE: usize = 4096;
/// Beyond this, regions stay in the interpreter until others have been freed.
const LIMIT: usize = 512 << 20;

static IN_USE: AtomicUsize = AtomicUsize::new(0);

pub struct Executable {
    address: usize,
    len: usize,
}

impl Executable {
    pub fn new(code: &[u8]) -> Result<Executable, String> {
        let size = code.len().next_multiple_of(PAGE);
        if IN_USE.load(Ordering::Relaxed) + size > LIMIT {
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
            IN_USE.fetch_add(size, Ordering::Relaxed);
            let executable = Executable { address: start as usize, len: code.len() };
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

    pub fn bytes(&self) -> &[u8] {
        // SAFETY: the mapping is readable for as long as `self` lives.
        unsafe { std::slice::from_raw_parts(self.address as *const u8, self.len) }
    }
}

impl Drop for Executable {
    fn drop(&mut self) {
        let size = self.len.next_multiple_of(PAGE);
        IN_USE.fetch_sub(size, Ordering::Relaxed);
        // SAFETY: the mapping is ours, and its owner is dropped only when no activation of it is left.
        unsafe { libc::munmap(self.address as *mut _, size) };
    }
}
