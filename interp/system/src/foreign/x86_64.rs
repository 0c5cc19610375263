//! Calls to and from C under the System V convention for x86-64.
//!
//! Both directions see a call in the same way, as bytes that `_ctypes.convention` packs and unpacks:
//!
//! ```text
//! arguments:  rdi rsi rdx rcx r8 r9 | xmm0 ... xmm7 | what goes on the stack
//! results:    rax rdx | xmm0 xmm1 | st0, in two words
//! ```

use std::arch::{asm, naked_asm};
use std::cell::RefCell;

use hotloop_builtins::buffer::Buffer;
use hotloop_vm::gc::Root;
use hotloop_vm::prelude::*;
use hotloop_vm::thread::{Shared, check_stack, with_gil, without_gil_unchecked};

use crate::call::{c, errno, quick};

const REGISTERS_SIZE: usize = (6 + 8) * 8;
const RESULTS_SIZE: usize = 6 * 8;
/// Well within the native stack that is kept in reserve.
const MAX_STACK_ARGUMENTS: usize = 256 << 10;
const THUNK_SIZE: usize = 32;
const PAGE_SIZE: usize = 4096;
const THUNKS_IN_PAGE: usize = PAGE_SIZE / THUNK_SIZE;

/// The Python function that every callback goes to.
static DISPATCHER: Root = Root::new();
/// The pages of thunks. They are never unmapped, so C code that calls a dropped callback gets an error and no crash.
static PAGES: Shared<RefCell<Vec<usize>>> = Shared::new(RefCell::new(Vec::new()));

/// # Safety
/// `function` takes these arguments, which cover at least the registers, and leaves `st0` just if `has_x87_result`.
pub(super) unsafe fn invoke(function: *mut u8, arguments: &[u8], has_x87_result: bool) -> [u8; RESULTS_SIZE] {
    let mut results = [0; RESULTS_SIZE];
    // SAFETY: the caller's promise. The stack is aligned for the call, and put back after it.
    unsafe {
        asm!(
            "mov r12, rsp", "sub rsp, rcx", "and rsp, -16",
            // The string instruction is slow to start, even for no bytes.
            "jrcxz 3f", "mov rdi, rsp", "lea rsi, [r13 + {registers}]", "rep movsb", "3:",
            "mov rdi, [r13]", "mov rsi, [r13 + 8]", "mov rdx, [r13 + 16]",
            "mov rcx, [r13 + 24]", "mov r8, [r13 + 32]", "mov r9, [r13 + 40]",
            "movq xmm0, [r13 + 48]", "movq xmm1, [r13 + 56]", "movq xmm2, [r13 + 64]", "movq xmm3, [r13 + 72]",
            "movq xmm4, [r13 + 80]", "movq xmm5, [r13 + 88]", "movq xmm6, [r13 + 96]", "movq xmm7, [r13 + 104]",
            // A variadic function is told how many vector registers may be in use.
            "mov eax, 8", "call r11", "mov rsp, r12",
            "mov [r14], rax", "mov [r14 + 8], rdx", "movq [r14 + 16], xmm0", "movq [r14 + 24], xmm1",
            "test r15, r15", "jz 2f", "fstp tbyte ptr [r14 + 32]", "2:",
            registers = const REGISTERS_SIZE,
            inout("rcx") arguments.len() - REGISTERS_SIZE => _,
            inout("r11") function => _,
            out("r12") _,
            in("r13") arguments.as_ptr(),
            in("r14") results.as_mut_ptr(),
            in("r15") usize::from(has_x87_result),
            clobber_abi("C"),
        );
    }
    results
}

/// Where every thunk jumps, with its number in `r10`. It lays out the registers, and room for the results.
#[unsafe(naked)]
extern "C" fn enter_callback() {
    naked_asm!(
        "push rbp", "mov rbp, rsp", "sub rsp, {size}",
        "mov [rsp], rdi", "mov [rsp + 8], rsi", "mov [rsp + 16], rdx",
        "mov [rsp + 24], rcx", "mov [rsp + 32], r8", "mov [rsp + 40], r9",
        "movq [rsp + 48], xmm0", "movq [rsp + 56], xmm1", "movq [rsp + 64], xmm2", "movq [rsp + 72], xmm3",
        "movq [rsp + 80], xmm4", "movq [rsp + 88], xmm5", "movq [rsp + 96], xmm6", "movq [rsp + 104], xmm7",
        "mov rdi, r10", "mov rsi, rsp", "lea rdx, [rbp + 16]", "lea rcx, [rsp + 112]", "call {run}",
        "test al, al", "jz 2f", "fld tbyte ptr [rsp + 144]", "2:",
        "mov rax, [rsp + 112]", "mov rdx, [rsp + 120]", "movq xmm0, [rsp + 128]", "movq xmm1, [rsp + 136]",
        "leave", "ret",
        size = const REGISTERS_SIZE + RESULTS_SIZE,
        run = sym run_callback,
    )
}

/// Has the dispatcher fill in the results, and says whether they include `st0`.
extern "C" fn run_callback(number: usize, registers: usize, stack: usize, results: *mut [u8; RESULTS_SIZE]) -> bool {
    // SAFETY: `enter_callback` made room for them.
    unsafe { results.write([0; RESULTS_SIZE]) };
    let dispatch = || {
        let arguments = [number, registers, stack, results.expose_provenance()].map(Value::from);
        let outcome = DISPATCHER.get().unwrap_or(Value::NONE).call(&arguments);
        let report =
            |raised| error::report_unraisable(raised, "Exception ignored while calling ctypes callback function", None);
        outcome.map_err(report) == Ok(Value::TRUE)
    };
    // SAFETY: objects are used only in `dispatch`, and are all in its locals.
    unsafe { with_gil(dispatch) }
}

/// Maps a page of thunks, numbered from `first` on.
fn make_thunks(first: usize) -> PyResult<usize> {
    let mut code = Vec::with_capacity(PAGE_SIZE);
    for number in first..first + THUNKS_IN_PAGE {
        // mov r10, number; mov r11, enter_callback; jmp r11; then traps.
        code.extend([0x49, 0xba].into_iter().chain(number.to_le_bytes()));
        code.extend([0x49, 0xbb].into_iter().chain((enter_callback as extern "C" fn() as usize).to_le_bytes()));
        code.extend([0x41, 0xff, 0xe3]);
        code.resize(code.len().next_multiple_of(THUNK_SIZE), 0xcc);
    }
    let (protection, flags) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
    let page = c!(mmap(std::ptr::null_mut(), PAGE_SIZE, protection, flags, -1, 0));
    if page == libc::MAP_FAILED {
        return Err(exceptions::MEMORY_ERROR.raise_with(&[]));
    }
    c!(memcpy(page, code.as_ptr().cast(), code.len()));
    quick!(mprotect(page, PAGE_SIZE, libc::PROT_READ | libc::PROT_EXEC))?;
    Ok(page.expose_provenance())
}

pub(super) struct Functions;

#[natives]
impl Functions {
    /// Calls a C function with `errno` set, while other threads run. Returns the results and the new `errno`.
    /// `_kept` is what the arguments point to.
    fn call(
        function: usize,
        arguments: Buffer,
        has_x87_result: bool,
        errno: i32,
        _kept: Value,
    ) -> PyResult<(Vec<u8>, i32)> {
        let (function, arguments) = (super::pointer(function)?, arguments.bytes().to_vec());
        if !(REGISTERS_SIZE..=REGISTERS_SIZE + MAX_STACK_ARGUMENTS).contains(&arguments.len()) {
            return Err(value_error!("the arguments take too much room"));
        }
        check_stack(" while calling a C function")?;
        crate::io::settle();
        let call = || {
            // SAFETY: `errno` is always valid for its own thread, and the program vouches for the function.
            let results = unsafe {
                libc::__errno_location().write(errno);
                invoke(function, &arguments, has_x87_result)
            };
            (results.to_vec(), self::errno())
        };
        // SAFETY: the call uses no object.
        Ok(unsafe { without_gil_unchecked(call) })
    }

    /// The address of a C function that calls `dispatcher(number, registers, stack, results)` with those addresses.
    fn thunk(number: u32, dispatcher: Value) -> PyResult<usize> {
        DISPATCHER.set(dispatcher);
        let (mut pages, number) = (PAGES.borrow_mut(), number as usize);
        while pages.len() <= number / THUNKS_IN_PAGE {
            let page = make_thunks(pages.len() * THUNKS_IN_PAGE)?;
            pages.push(page);
        }
        Ok(pages[number / THUNKS_IN_PAGE] + number % THUNKS_IN_PAGE * THUNK_SIZE)
    }
}
