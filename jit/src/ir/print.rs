//! The text form of a graph, for dumps and for the tests of passes.

use std::fmt::{self, Write};

use super::{Access, BlockId, End, ExitId, Graph, Id, Op, Ty};

impl fmt::Display for Access {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}+{}@{}", format!("{:?}", self.width).to_lowercase(), self.offset, self.alias.0)
    }
}

impl fmt::Display for Op {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let tenured = |boxing: &super::Boxing| if boxing.tenured { ".tenured" } else { "" };
        match self {
            Op::Input(index) => write!(f, "input.{index}"),
            Op::Compare(op) => write!(f, "compare.{}", format!("{op:?}").to_lowercase()),
            Op::FCompare(op) => write!(f, "fcompare.{}", format!("{op:?}").to_lowercase()),
            Op::BoxInt(boxing) => write!(f, "box_int{}", tenured(boxing)),
            Op::BoxFloat(boxing) => write!(f, "box_float{}", tenured(boxing)),
            Op::Load(access) => write!(f, "load.{access}"),
            Op::Store(access) => write!(f, "store.{access}"),
            Op::Initialize(access) => write!(f, "initialize.{access}"),
            Op::Allocate(size) => write!(f, "allocate.{size}"),
            Op::Guard(wanted) => write!(f, "guard.{wanted}"),
            Op::Assume(wanted) => write!(f, "assume.{wanted}"),
            Op::HasStack => f.write_str("has_stack"),
            Op::Call(helper) => write!(f, "call.{}", helper.name),
            Op::CallIf(helper) => write!(f, "call_if.{}", helper.name),
            Op::TryPython(depth) => write!(f, "try_python.{depth}"),
            Op::CallPython(depth) => write!(f, "call_python.{depth}"),
            _ => match Op::PLAIN.iter().find(|(op, ..)| op == self) {
                Some((_, name, _)) => f.write_str(name),
                None => f.write_str(&format!("{self:?}").to_lowercase()),
            },
        }
    }
}

impl Graph {
    pub fn operand(&self, id: Id) -> String {
        match (self.bits(id), self[id].ty) {
            (Some(bits), Ty::Float) => format!("{:?}", f64::from_bits(bits)),
            (Some(bits), Ty::Word) if (bits as i64).unsigned_abs() < 1 << 32 => (bits as i64).to_string(),
            (Some(bits), _) => format!("{bits:#x}"),
            (None, _) => format!("{id:?}"),
        }
    }

    fn operands(&self, ids: &[Id]) -> String {
        ids.iter().map(|&id| self.operand(id)).collect::<Vec<_>>().join(", ")
    }

    fn exit_text(&self, exit: ExitId) -> String {
        match self[exit].target {
            Some(target) => format!("{target:?}"),
            None => format!("[{}]", self.operands(self.exit_values(exit))),
        }
    }

    /// `above` may give a line to put above an instruction, and `below` one to put below an exit.
    pub fn to_text(
        &self,
        blocks: &[BlockId],
        mut above: impl FnMut(Id) -> Option<String>,
        below: impl Fn(ExitId) -> Option<String>,
    ) -> String {
        let mut text = String::new();
        let mut line = |content: String| _ = writeln!(text, "{}", content.trim_end());
        for &block in blocks {
            line(format!("{block:?}({}):", self.operands(&self[block].params)));
            for &id in &self[block].insts {
                let inst = &self[id];
                above(id).into_iter().for_each(&mut line);
                let exit = inst.exit.map(|exit| format!(" else {}", self.exit_text(exit))).unwrap_or_default();
                line(format!("  {id:?} = {}{exit}", format!("{} {}", inst.op, self.operands(&inst.args)).trim_end()));
                inst.exit.and_then(&below).into_iter().for_each(&mut line);
            }
            line(match &self[block].end {
                End::Open => "  open".to_owned(),
                End::Jump(target, args) => format!("  jump {target:?}({})", self.operands(args)),
                End::Branch(condition, [then, otherwise]) => {
                    format!("  branch {}, {then:?}, {otherwise:?}", self.operand(*condition))
                }
                End::Return(value) => format!("  return {}", self.operand(*value)),
                End::Leave(exit) => format!("  leave {}", self.exit_text(*exit)),
            });
            if let End::Leave(exit) = self[block].end {
                below(exit).into_iter().for_each(&mut line);
            }
        }
        text
    }
}
