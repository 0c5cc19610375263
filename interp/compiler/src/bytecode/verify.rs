//! Checks the rules that the interpreter relies on, for units that come from outside the compiler.

use super::flow::{for_each_reachable, unbound_by};
use super::*;

pub type Verdict = Result<(), &'static str>;

fn require(holds: bool, complaint: &'static str) -> Verdict {
    if holds { Ok(()) } else { Err(complaint) }
}

/// An operand that can point out of its unit.
pub(super) trait InRange {
    fn is_in_range(&self, _unit: &CodeUnit) -> bool {
        true
    }
}

impl InRange for Reg {
    fn is_in_range(&self, unit: &CodeUnit) -> bool {
        self.0 < unit.register_count
    }
}

impl InRange for MaybeReg {
    fn is_in_range(&self, unit: &CodeUnit) -> bool {
        self.get().is_none_or(|reg| reg.is_in_range(unit))
    }
}

impl InRange for Src {
    fn is_in_range(&self, unit: &CodeUnit) -> bool {
        self.as_reg().map_or(self.index() < unit.body().constants.len(), |reg| reg.is_in_range(unit))
    }
}

impl InRange for Span {
    fn is_in_range(&self, unit: &CodeUnit) -> bool {
        self.len == 0 || self.start.index() + usize::from(self.len) <= unit.register_count.into()
    }
}

impl InRange for Site {
    fn is_in_range(&self, unit: &CodeUnit) -> bool {
        (self.0 as usize) < unit.body().sites.len()
    }
}

impl InRange for bool {}
impl InRange for u16 {}
impl InRange for u32 {}

impl CodeUnit {
    /// Checks this unit and those nested in it.
    pub fn verify(&self) -> Verdict {
        self.verify_alone()?;
        self.nested_units().try_for_each(CodeUnit::verify)
    }

    pub fn verify_alone(&self) -> Verdict {
        self.verify_tables()?;
        let body = self.body();
        for (pc, instr) in body.instructions.iter().enumerate() {
            require(instr.has_operands_in_range(self), "an operand is out of range")?;
            self.verify_instruction(pc as Pc, instr)?;
            let mut in_range = unbound_by(instr).is_in_range(self);
            instr.for_each_read(|reg| in_range &= reg.is_in_range(self));
            instr.for_each_write(|reg| in_range &= reg.is_in_range(self));
            require(in_range, "a register is out of range")?;
        }
        let mut reads_are_bound = true;
        let (arguments, registers) = (self.argument_register_count(), self.register_count.into());
        for_each_reachable(&body.instructions, &body.handlers, arguments, registers, |pc, bound| {
            if !matches!(body.instructions[pc], Instr::CheckBound { .. } | Instr::MakeCell { .. }) {
                body.instructions[pc].for_each_read(|reg| reads_are_bound &= bound.contains(reg));
            }
        });
        require(reads_are_bound, "a register is read before it is written")
    }

    fn verify_tables(&self) -> Verdict {
        let (body, registers) = (self.body(), usize::from(self.register_count));
        let length = body.instructions.len() as Pc;
        require(body.instructions.last().is_some_and(|last| !last.falls_through()), "the code runs off its end")?;
        require(registers < Reg::LIMIT && body.locals.len() <= registers, "the number of registers is wrong")?;
        require(self.argument_register_count() <= body.locals.len(), "a parameter has no name")?;
        require(self.positional_only_count <= self.positional_count, "too many parameters are positional-only")?;
        let has_namespace = body.locals.first().is_some_and(|first| first.kind == LocalKind::Namespace);
        let is_function = self.flags & flags::OPTIMIZED != 0;
        require(
            has_namespace != is_function && (is_function || self.parameter_count() == 0),
            "the namespace is wrong",
        )?;
        require(body.sites.iter().all(|&name| (name as usize) < body.names.len()), "a site has no name")?;
        let is_sound = |handler: &Handler| {
            handler.start < handler.end
                && (handler.end..length).contains(&handler.target)
                && handler.exception.is_in_range(self)
        };
        let are_sorted = body.handlers.windows(2).all(|pair| pair[0].end <= pair[1].start);
        require(are_sorted && body.handlers.iter().all(is_sound), "a handler is out of range")?;
        require(
            body.loops.iter().all(|range| range.header < range.end && range.end <= length),
            "a loop is out of range",
        )
    }

    fn verify_instruction(&self, pc: Pc, instr: &Instr) -> Verdict {
        let body = self.body();
        let kind = |reg: Reg| body.locals.get(reg.index()).map(|local| local.kind);
        let constant = |index: u32| body.constants.get(index as usize);
        if let Some(target) = instr.jump_target().filter(|_| !matches!(instr, Instr::Repeat { .. })) {
            require(pc < target && (target as usize) < body.instructions.len(), "a jump is out of range")?;
        }
        let is_sound = match *instr {
            Instr::Repeat { target, index } => body
                .loops
                .get(index as usize)
                .is_some_and(|range| range.header == target && (target..range.end).contains(&pc)),
            Instr::LoadConst { index, .. } => constant(index).is_some(),
            Instr::CheckBound { reg } => kind(reg).is_some(),
            Instr::MakeCell { reg } => kind(reg) == Some(LocalKind::Cell),
            Instr::LoadClosure { dst, index } => {
                kind(dst) == Some(LocalKind::Free) && usize::from(index) < body.free_count()
            }
            Instr::LoadCell { cell, .. }
            | Instr::StoreCell { cell, .. }
            | Instr::DeleteCell { cell }
            | Instr::LoadNameOrCell { cell, .. } => {
                matches!(kind(cell), Some(LocalKind::Cell | LocalKind::Free))
            }
            Instr::UnpackStarred { targets, star, .. } => star < targets.len,
            Instr::BuildDict { items, .. } => items.len % 2 == 0,
            Instr::Call { count, .. } => count < self.register_count,
            Instr::CallKeywords { count, names, .. } => {
                let are_names = |names: &[Constant]| names.iter().all(|name| matches!(name, Constant::Str(_)));
                count < self.register_count
                    && matches!(constant(names), Some(Constant::Tuple(names)) if names.len() <= count.into() && are_names(names))
            }
            Instr::MakeFunction { closure, code, .. } => {
                matches!(constant(code), Some(Constant::Code(unit)) if unit.body().free_count() == closure.len.into())
            }
            Instr::Yield { .. } | Instr::Delegate { .. } => self.flags & flags::RESUMABLE != 0,
            Instr::Intrinsic { op, arguments, .. } => op.accepts(arguments.len.into()),
            _ => true,
        };
        require(is_sound, "an instruction does not fit its operands")
    }
}
