//! Disassembly.

use std::fmt;

use super::*;

/// An operand that a unit can give a better name.
pub(super) trait Describe: fmt::Debug {
    fn describe(&self, _body: &Body) -> String {
        format!("{self:?}")
    }
}

impl Describe for Reg {
    fn describe(&self, body: &Body) -> String {
        body.locals.get(self.index()).map_or_else(|| format!("{self:?}"), |local| local.name.to_string())
    }
}

impl Describe for Src {
    fn describe(&self, body: &Body) -> String {
        match self.as_reg() {
            Some(reg) => reg.describe(body),
            None => body.constants.get(self.index()).map_or_else(|| format!("{self:?}"), Constant::to_string),
        }
    }
}

impl Describe for Site {
    fn describe(&self, body: &Body) -> String {
        body.names[body.sites[self.0 as usize] as usize].to_string()
    }
}

impl Describe for MaybeReg {}
impl Describe for Span {}
impl Describe for bool {}
impl Describe for u16 {}
impl Describe for u32 {}

/// Lists the unit, then the units nested in it.
impl fmt::Display for CodeUnit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let body = self.body();
        writeln!(f, "{}:", self.qualified_name)?;
        let mut last_line = 0;
        for (pc, instr) in body.instructions.iter().enumerate() {
            let line = self.position(pc as Pc).line;
            let margin = if std::mem::replace(&mut last_line, line) == line { String::new() } else { line.to_string() };
            writeln!(f, "{margin:>4} {pc:>4}  {}", instr.describe(body))?;
        }
        for Handler { start, end, target, exception } in &body.handlers {
            writeln!(f, "     handler {start}..{end} -> {target}, {exception:?}")?;
        }
        self.nested_units().try_for_each(|unit| write!(f, "\n{unit}"))
    }
}
