//! From the optimised graph to machine code, through Cranelift. It needs no GIL.

mod arithmetic;
mod exits;
mod lower;
mod memory;

use std::sync::{Arc, OnceLock};

use cranelift_codegen::Context;
use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{AbiParam, Function, InstBuilder, MemFlagsData, Signature, UserFuncName};
use cranelift_codegen::isa::{CallConv, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};
pub use memory::Executable;

use crate::ir::{ExitId, Graph, SnapshotId};
use crate::runtime::helpers::PRESERVED_RESULT;

/// How a region is entered.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Entry {
    /// With the address of a frame.
    Frame,
    /// With a function and this many arguments.
    Call(usize),
}

pub struct Options {
    pub entry: Entry,
    /// The address of the object that will own the code. Activations keep it alive.
    pub owner: usize,
    pub scratch_words: usize,
    pub keep_listings: bool,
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
    pub sources: Arc<[Source]>,
}

pub struct MachineCode {
    pub executable: Executable,
    pub sites: Vec<Site>,
    pub clif: Option<String>,
    pub assembly: Option<String>,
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

        let mut function =
            Function::with_name_signature(UserFuncName::default(), signature(CallConv::PreserveAll, 4, false));
        let callee = function.import_signature(signature(isa.default_call_conv(), 3, true));
        let block = function.dfg.make_block();
        let params = [(); 4].map(|()| function.dfg.append_block_param(block, I64));
        let mut cursor = FuncCursor::new(&mut function);
        cursor.insert_block(block);
        let call = cursor.ins().call_indirect(callee, params[0], &params[1..]);
        let (result, place) =
            (cursor.func.dfg.first_result(call), cursor.ins().iconst(I64, PRESERVED_RESULT.as_ptr() as i64));
        cursor.ins().store(MemFlagsData::trusted(), result, place, 0);
        cursor.ins().return_(&[]);
        Ok(Host { preserving_call: assemble(&isa, function, false)?.0, isa })
    }
}

fn signature(convention: CallConv, words: usize, returns: bool) -> Signature {
    let all = |count| vec![AbiParam::new(I64); count];
    Signature { params: all(words), returns: all(returns.into()), call_conv: convention }
}

fn assemble(
    isa: &OwnedTargetIsa,
    function: Function,
    keep_listing: bool,
) -> Result<(Executable, Option<String>), String> {
    let mut context = Context::for_function(function);
    context.set_disasm(keep_listing);
    let compiled = context.compile(&**isa, &mut Default::default()).map_err(|error| format!("{:?}", error.inner))?;
    if !compiled.buffer.relocs().is_empty() {
        return Err("the processor lacks an instruction that the region needs".to_owned());
    }
    Ok((Executable::new(compiled.code_buffer())?, compiled.vcode.clone()))
}

pub fn compile(graph: &Graph, options: &Options) -> Result<MachineCode, String> {
    let host = host()?;
    let (function, sites) = lower::lower(graph, options, host);
    let clif = options.keep_listings.then(|| function.display().to_string());
    let (executable, assembly) = assemble(&host.isa, function, options.keep_listings)?;
    Ok(MachineCode { executable, sites, clif, assembly })
}
