//! The general way, for an instruction that no rule has taken: the runtime does it.

use hotloop_compiler::bytecode::Instr;
use hotloop_vm::{Function, Tuple};

use super::{attributes, calls};
use crate::builder::{Guards, Ruled};
use crate::codegen::Activation;
use crate::coverage::exercised;
use crate::helpers;

/// It declines only an instruction whose registers do not fit an activation.
pub fn execute(mut guards: Guards<'_>, instr: Instr) -> Ruled {
    // The commonest instructions to see many kinds of value have helpers of their own, which cost less.
    match instr {
        Instr::GetAttr { dst, object, site } => Ok(attributes::get_any_attribute(guards, dst, object, site)),
        Instr::Call { method: false, dst, window, count } => {
            calls::call_anything(guards.lend(), dst, window, count).or_else(|_| interpret(guards, instr))
        }
        _ => interpret(guards, instr),
    }
}

/// Has the interpreter's own `execute` do the instruction, on the scratch registers.
fn interpret(mut guards: Guards<'_>, instr: Instr) -> Ruled {
    let (mut read, mut highest) = (Vec::new(), 0);
    instr.for_each_read(|reg| read.push(reg));
    instr.for_each_write(|reg| highest = highest.max(reg.index()));
    highest = read.iter().map(|reg| reg.index()).fold(highest, usize::max);
    guards.require(highest < Activation::MAX_SCRATCH, "the function has very many variables")?;
    exercised!("rule: an instruction that the runtime executes");
    guards.reserve_scratch(highest);
    let mut words = Vec::new();
    if instr.jump_target().is_some() {
        // Its results are loaded whichever way it goes.
        instr.for_each_write(|reg| words.extend((!read.contains(&reg)).then(|| (reg.index(), guards.int(0)))));
    }
    for reg in read {
        let sym = guards.register(reg).sym;
        words.push((reg.index(), guards.boxed(sym)));
    }
    let scratch = guards.fill_scratch(words);
    // Any function with this code and these globals will do, as closures are never read this way.
    let (place, environment) = (guards.place(), guards.environment());
    let function = guards.word_of(Function::new(place.code, environment, Tuple::empty()));
    let instr = guards.address(&place.code.loaded().instructions[place.pc as usize]);
    Ok(guards.commit().call_to_execute(helpers::execute as *const (), &[function, instr, scratch]))
}
