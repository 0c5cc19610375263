//! A fixed piece of work, whose time tells how fast the machine is at the moment.
//!
//! A shared machine's speed drifts with its neighbours' use of the core, the caches and the power budget, and CPU time
//! drifts with it. The work sorts words, which is bound by unpredictable branches, and formats numbers, which is bound
//! by the core's throughput; scripts lie in between. It is done by the C library, so that it takes the same time
//! whichever way hotloop was built.

use std::ffi::{c_char, c_int, c_long, c_void};

const WORD_COUNT: usize = 4096;
const SORTS: usize = 14;
const NUMBERS: c_long = 30_000;

/// Letters, and then NULs.
type Word = [u8; 16];

unsafe extern "C" {
    /// Declared with the signature that `qsort` wants.
    fn strcmp(left: *const c_void, right: *const c_void) -> c_int;
}

fn words() -> Vec<Word> {
    let mut state = 1_u64;
    let mut letter = || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        b'a' + (state >> 61) as u8
    };
    (0..WORD_COUNT).map(|_| std::array::from_fn(|at| if at < 12 { letter() } else { 0 })).collect()
}

fn cpu_seconds() -> f64 {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: `time` is valid for writing.
    unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time) };
    time.tv_sec as f64 + time.tv_nsec as f64 / 1e9
}

/// Does the work, and gives its CPU time in seconds: about a hundredth.
pub fn measure() -> f64 {
    let (shuffled, start) = (words(), cpu_seconds());
    for _ in 0..SORTS {
        let mut words = shuffled.clone();
        // SAFETY: the count and the size are the vector's, and each word ends with a NUL.
        unsafe { libc::qsort(words.as_mut_ptr().cast(), words.len(), size_of::<Word>(), Some(strcmp)) };
    }
    let mut text: [c_char; 32] = [0; 32];
    for number in 0..NUMBERS {
        // SAFETY: the arguments suit the format, and the size is the buffer's, so the text ends with a NUL.
        unsafe {
            libc::snprintf(text.as_mut_ptr(), text.len(), c"%ld %s".as_ptr(), number * 7919, c"word".as_ptr());
            std::hint::black_box(libc::strtol(text.as_ptr(), std::ptr::null_mut(), 10));
        }
    }
    cpu_seconds() - start
}
