//! Memory for machine code. Each function has a module of its own, as that is the unit that Cranelift can free.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use cranelift_codegen::Context;
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, ModuleError, default_libcall_names};

const PAGE: usize = 4096;

/// How much machine code there may be at a time. A region that does not fit stays in the interpreter.
struct Budget {
    limit: usize,
    in_use: AtomicUsize,
}

static BUDGET: Budget = Budget { limit: 512 << 20, in_use: AtomicUsize::new(0) };

pub struct Executable {
    /// It is taken only to be freed.
    module: Option<Box<JITModule>>,
    addresses: Range<usize>,
    budget: &'static Budget,
}

// SAFETY: nothing uses the module through a shared reference.
unsafe impl Sync for Executable {}

fn describe(error: ModuleError) -> String {
    match error {
        ModuleError::Compilation(error) => format!("{error:?}"),
        other => format!("executable memory was refused: {other}"),
    }
}

impl Executable {
    /// Compiles the context's function, and leaves Cranelift's account of it there.
    pub fn new(isa: &OwnedTargetIsa, context: &mut Context) -> Result<Executable, String> {
        Executable::within(&BUDGET, isa, context)
    }

    fn within(budget: &'static Budget, isa: &OwnedTargetIsa, context: &mut Context) -> Result<Executable, String> {
        let module = JITModule::new(JITBuilder::with_isa(isa.clone(), default_libcall_names()));
        let mut executable = Executable { module: None, addresses: 0..0, budget };
        let module = executable.module.insert(Box::new(module));
        let function = module.declare_anonymous_function(&context.func.signature).map_err(describe)?;
        module.define_function(function, context).map_err(describe)?;
        module.finalize_definitions().map_err(describe)?;
        let start = module.get_finalized_function(function) as usize;
        executable.addresses = start..start + context.compiled_code().map_or(0, |code| code.code_buffer().len());
        if budget.in_use.fetch_add(executable.size(), Ordering::Relaxed) + executable.size() > budget.limit {
            return Err("the memory for compiled code is full".to_owned());
        }
        Ok(executable)
    }

    fn size(&self) -> usize {
        self.addresses.len().next_multiple_of(PAGE)
    }

    pub fn address(&self) -> usize {
        self.addresses.start
    }

    pub fn addresses(&self) -> Range<usize> {
        self.addresses.clone()
    }

    pub fn bytes(&self) -> &[u8] {
        // SAFETY: the module keeps the code readable for as long as `self` lives.
        unsafe { std::slice::from_raw_parts(self.address() as *const u8, self.addresses.len()) }
    }
}

impl Drop for Executable {
    fn drop(&mut self) {
        self.budget.in_use.fetch_sub(self.size(), Ordering::Relaxed);
        if let Some(module) = self.module.take() {
            // SAFETY: the code's owner is dropped only when no activation of it is left.
            unsafe { module.free_memory() };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::codegen::{host, preserving_call};

    #[test]
    fn code_beyond_the_limit_is_refused_until_some_is_freed() {
        static SMALL: Budget = Budget { limit: PAGE, in_use: AtomicUsize::new(0) };
        let isa = &host().unwrap().isa;
        let compile = || Executable::within(&SMALL, isa, &mut Context::for_function(preserving_call(isa)));
        let first = compile().unwrap();
        assert_eq!(compile().err().unwrap(), "the memory for compiled code is full");
        let code = first.bytes().to_vec();
        drop(first);
        assert_eq!(compile().unwrap().bytes(), code);
    }
}
