//! The text form of a graph, for dumps and for the tests of passes.

use std::fmt::{self, Write};

use super::{Access, Alias, BlockId, Claim, End, ExitId, Graph, Id, Known, Op, Ty, Width};

impl fmt::Display for Alias {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match Alias::NAMES.get(self.index()) {
            Some(name) => write!(f, "@{}", name.to_lowercase()),
            None => write!(f, "@{}", self.index()),
        }
    }
}

impl fmt::Display for Access {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = match self.width {
            Width::Bits(mask) => format!("bits{mask:#x}"),
            width => format!("{width:?}").to_lowercase(),
        };
        write!(f, "{width}+{}{}", self.offset, self.alias)
    }
}

impl fmt::Display for Known {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (mut words, mut said) = (Vec::new(), Known::NOTHING);
        for (name, known) in Known::NAMED {
            if self.implies(known) && !said.implies(known) {
                words.push(name.to_owned());
                said = said.and(known);
            }
        }
        if let Some(layout) = self.layout() {
            let named = Known::NAMED_LAYOUTS.iter().find(|entry| entry.1 == layout);
            words.push(named.map_or_else(|| format!("layout{layout}"), |entry| entry.0.to_owned()));
        }
        if self.extent() > 0 {
            words.push(format!("extent{}", self.extent()));
        }
        f.write_str(&words.join("+"))
    }
}

/// Each part starts with a space, and a claim of nothing has no text.
impl fmt::Display for Claim {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.lasting != Known::NOTHING {
            write!(f, " : {}", self.lasting)?;
        }
        if self.is_provisional() {
            write!(f, " until {} {}", self.class, self.provisional)?;
        }
        Ok(())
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
            Op::Holds(access) => write!(f, "holds.{access}"),
            Op::Store(access) => write!(f, "store.{access}"),
            Op::PlainStore(access) => write!(f, "plain_store.{access}"),
            Op::Initialize(access) => write!(f, "initialize.{access}"),
            Op::Allocate(size) => write!(f, "allocate.{size}"),
            Op::Guard(wanted) => write!(f, "guard.{wanted}"),
            Op::Assume(wanted) => write!(f, "assume.{wanted}"),
            Op::HasStack => f.write_str("has_stack"),
            Op::Call(helper) => write!(f, "call.{}", helper.name),
            Op::CallIf(helper) => write!(f, "call_if.{}", helper.name),
            Op::TryPython(depth) => write!(f, "try_python.{depth}"),
            Op::CallPython(depth) => write!(f, "call_python.{depth}"),
            Op::Const(bits) => write!(f, "{bits:#x}"),
            Op::Param => f.write_str("param"),
            Op::Select => f.write_str("select"),
            Op::BoxBool => f.write_str("box_bool"),
            Op::After => f.write_str("after"),
            Op::Poll => f.write_str("poll"),
            _ => f.write_str(Op::PLAIN.iter().find(|(op, _)| op == self).map_or("?", |(_, name)| name)),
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

    /// An instruction, without its exit. Types are left out once they no longer count.
    pub fn describe(&self, id: Id) -> String {
        let inst = &self[id];
        let mut text = format!("{id:?} = {} {}", inst.op, self.operands(&inst.args)).trim_end().to_owned();
        if self.is_erased {
            return text;
        }
        if let Op::Load(access) | Op::Holds(access) | Op::Store(access) | Op::PlainStore(access) = inst.op {
            if access.holder != Known::NOTHING {
                _ = write!(text, " needs {}", access.holder);
            }
            _ = write!(text, "{}", Claim::lasting(access.content));
        }
        format!("{text}{}", inst.claim)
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
                line(format!("  {}{exit}", self.describe(id)));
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
