//! Drivers: the functions through which native code resumes a generator in compiled code.

use std::sync::Arc;

use hotloop_compiler::bytecode::{Body, CodeUnit, Instr, Local, LocalKind, MaybeReg, Reg, flags};
use hotloop_vm::{Code, Dict, Environment, Function, Gc};

use super::stand_ins::hidden_function;
use crate::builder::CodeInfo;
use crate::helpers;

const DRIVER: &str = "<resume>";

/// A function of a generator with this code and a value, which sends the one the other and returns what it
/// yields or returns. Its region inlines the generator, and so is compiled code for one resumption.
#[inline]
pub fn driver(code: Gc<Code>) -> Option<Gc<Function>> {
    let info = CodeInfo::of(code);
    info.driver
        .get()
        .or_else(|| (!info.yields_in_handler).then(|| make_driver(code)).inspect(|&made| info.driver.set(Some(made))))
}

#[cold]
fn make_driver(code: Gc<Code>) -> Gc<Function> {
    let (generator, value) = (Reg(0), Reg(1));
    let mut unit = CodeUnit::default();
    (unit.name, unit.qualified_name) = (DRIVER.into(), format!("{}.{DRIVER}", code.unit.qualified_name).into());
    (unit.flags, unit.positional_count, unit.register_count) = (flags::OPTIMIZED, 2, 2);
    // In a frame that is no generator's, a yield that passes through is a return.
    unit.set_body(Body {
        instructions: [
            Instr::Delegate { value, iterator: generator, saved: MaybeReg::NONE },
            Instr::Return { src: value.into() },
        ]
        .into(),
        locals: ["generator", "value"]
            .map(|name| Local { name: name.into(), kind: LocalKind::Plain, inlined: false })
            .into(),
        ..Body::default()
    });
    let driver = hidden_function(Arc::new(unit), Environment::new(Dict::new()));
    driver.code().native_entry.set(Some(helpers::enter_interpreter));
    // The generator has been counted already.
    driver.code().call_counter.set(2);
    driver
}

pub fn is_driver(code: Gc<Code>) -> bool {
    code.hidden.get() && *code.unit.name == *DRIVER
}
