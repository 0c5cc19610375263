//! From the optimised graph to machine code, through Cranelift. It needs no GIL.

mod activation;
mod arithmetic;
mod exits;
mod lower;
mod memory;
mod objects;
mod slow_paths;

use std::ops::Range;
use std::sync::{Arc, OnceLock};

pub use activation::Activation;
use cranelift_codegen::Context;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{AbiParam, Function, InstBuilder, MemFlagsData, Signature, UserFuncName};
use cranelift_codegen::isa::{CallConv, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use lower::Lowered;
pub use memory::Executable;
use slow_paths::PRESERVED_RESULT;

use crate::ir::{ExitId, Graph, SnapshotId};

/// How a region is entered.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Entry {
    /// With the address of a frame.
    Frame,
    /// With a function and this many arguments.
    Call(usize),
}

#[derive(Clone, Copy)]
pub struct Options {
    pub entry: Entry,
    /// The address of the object that will own the code. Activations keep it alive.
    pub owner: usize,
    /// Where every exit ends up, with the result of the call that it follows. The region gives what this gives.
    pub depart: unsafe extern "C" fn(&Activation, u64) -> u64,
    pub scratch_words: usize,
    pub parking_words: usize,
    /// The code is likely to run where the stack is not in the cache.
    pub runs_deep: bool,
    /// Whether to fill in [`MachineCode::origins`].
    pub keep_origins: bool,
}

impl Options {
    /// The words of the activation that come before those of snapshots.
    fn reserved_words(&self) -> usize {
        self.scratch_words + self.parking_words
    }
}

/// Where a value of a snapshot is when its exit is taken.
#[derive(Clone, Copy)]
pub enum Source {
    Constant(u64),
    /// A word of the activation.
    Word(u32),
    /// Still in this register of the region's frame, as it is or boxed.
    Register(u16),
    IntInRegister(u16),
    FloatInRegister(u16),
}

/// One place where compiled code leaves or calls Python code.
pub struct Site {
    pub exit: ExitId,
    pub meaning: SnapshotId,
    pub is_hoisted: bool,
    pub sources: Arc<[Source]>,
}

pub struct MachineCode {
    pub executable: Executable,
    pub sites: Vec<Site>,
    /// Whether it puts its activation on the thread's chain.
    pub links: bool,
    /// For runs of the code in order, the [`origin`](crate::ir::Inst::origin) of what they were made from.
    origins: Origins,
}

impl MachineCode {
    /// `None` for the code of the prologue and the exits.
    pub fn origin_at(&self, offset: u32) -> Option<u32> {
        let (span, origin) = self.origins.get(self.origins.partition_point(|(span, _)| span.end <= offset))?;
        span.contains(&offset).then_some(*origin)
    }
}

struct Host {
    isa: OwnedTargetIsa,
    /// Calls a function of three words, stores its result, and restores every register.
    preserving_call: Executable,
}

fn host() -> Result<&'static Host, String> {
    static HOST: OnceLock<Result<Host, String>> = OnceLock::new();
    HOST.get_or_init(Host::detect).as_ref().map_err(Clone::clone)
}

impl Host {
    fn detect() -> Result<Host, String> {
        let mut flags = settings::builder();
        let verify = if cfg!(debug_assertions) { "true" } else { "false" };
        for (name, value) in [
            ("opt_level", "speed"),
            ("enable_verifier", verify),
            ("enable_alias_analysis", "false"),
            ("unwind_info", "false"),
        ] {
            flags.set(name, value).map_err(|error| error.to_string())?;
        }
        let isa =
            cranelift_native::builder()?.finish(settings::Flags::new(flags)).map_err(|error| error.to_string())?;

        Ok(Host { preserving_call: assemble(&isa, preserving_call(&isa), false)?.0, isa })
    }
}

fn preserving_call(isa: &OwnedTargetIsa) -> Function {
    let mut function =
        Function::with_name_signature(UserFuncName::default(), signature(CallConv::PreserveAll, 4, false));
    let mut context = FunctionBuilderContext::new();
    let mut builder = FunctionBuilder::new(&mut function, &mut context);
    let (block, callee) =
        (builder.create_block(), builder.import_signature(signature(isa.default_call_conv(), 3, true)));
    builder.append_block_params_for_function_params(block);
    builder.switch_to_block(block);
    let params = builder.block_params(block).to_vec();
    let call = builder.ins().call_indirect(callee, params[0], &params[1..]);
    let result = builder.inst_results(call)[0];
    let place = builder.ins().iconst(I64, PRESERVED_RESULT.as_ptr() as i64);
    builder.ins().store(MemFlagsData::trusted(), result, place, 0);
    builder.ins().return_(&[]);
    builder.seal_all_blocks();
    builder.finalize(isa.frontend_config());
    function
}

fn signature(convention: CallConv, words: usize, returns: bool) -> Signature {
    let all = |count| vec![AbiParam::new(I64); count];
    Signature { params: all(words), returns: all(returns.into()), call_conv: convention }
}

type Origins = Vec<(Range<u32>, u32)>;

fn assemble(isa: &OwnedTargetIsa, function: Function, keep_origins: bool) -> Result<(Executable, Origins), String> {
    let mut context = Context::for_function(function);
    let executable = Executable::new(isa, &mut context)?;
    let compiled = context.compiled_code().expect("the function has just been compiled");
    let spans = compiled.buffer.get_srclocs_sorted().iter().filter(|span| keep_origins && !span.loc.is_default());
    Ok((executable, spans.map(|span| (span.start..span.end, span.loc.bits())).collect()))
}

pub fn compile(graph: &Graph, options: &Options) -> Result<MachineCode, String> {
    let host = host()?;
    let Lowered { function, sites, links } = lower::lower(graph, options, host);
    let (executable, origins) = assemble(&host.isa, function, options.keep_origins)?;
    Ok(MachineCode { executable, sites, links, origins })
}

/// What Cranelift is given for the graph. An instruction's line starts with `@` and its origin in hexadecimal.
pub fn clif_text(graph: &Graph, options: &Options) -> Result<String, String> {
    Ok(lower::lower(graph, options, host()?).function.display().to_string())
}

/// Where the code is through which regions call their rare helpers.
pub fn trampoline() -> Option<Range<usize>> {
    host().ok().map(|host| host.preserving_call.addresses())
}
