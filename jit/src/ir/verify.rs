//! Checks that no operation can run without what it needs.
//!
//! - Every value is defined wherever it is used.
//! - Every operand's type has what its operation needs, and a provisional claim is used only before its class is written.
//! - No value's type says more than its operation, its subject and its claim do.
//! - A jump passes values that are known to be what the parameters say.
//! - A store has its barrier, unless its value's type shows that it needs none.

use super::cfg::Cfg;
use super::epochs::Epochs;
use super::{BlockId, End, Graph, Id, Known, Op};

struct Verifier<'a> {
    graph: &'a Graph,
    cfg: &'a Cfg,
    epochs: Epochs<'a>,
    block: BlockId,
    /// For each value that has been passed, its block, and the epoch in which its provisional claim was made.
    definitions: Vec<Option<(BlockId, u32)>>,
}

impl Graph {
    /// For a graph whose side traces are branches. The error describes the first fault.
    pub fn verify(&self) -> Result<(), String> {
        let cfg = Cfg::of(self);
        let (epochs, definitions) = (Epochs::new(self, &cfg), vec![None; self.insts.len()]);
        let mut verifier = Verifier { graph: self, cfg: &cfg, epochs, block: Graph::ENTRY, definitions };
        cfg.order.iter().try_for_each(|&block| verifier.block(block))
    }
}

impl Verifier<'_> {
    fn block(&mut self, block: BlockId) -> Result<(), String> {
        let graph = self.graph;
        self.block = block;
        self.epochs.enter(block);
        for param in &graph[block].params {
            self.definitions[param.index()] = Some((block, 0));
        }
        for &id in &graph[block].insts {
            self.instruction(id).map_err(|fault| format!("`{}`: {fault}", graph.describe(id)))?;
            self.epochs.write(graph[id].op.writes());
            self.definitions[id.index()] = Some((block, self.epochs.of(graph[id].claim.class.into())));
        }
        self.end(&graph[block].end).map_err(|fault| format!("the end of {block:?}: {fault}"))
    }

    fn instruction(&self, id: Id) -> Result<(), String> {
        let (graph, inst) = (self.graph, &self.graph[id]);
        self.available(&inst.args)?;
        if let Some(exit) = inst.exit {
            self.available(graph.exit_values(exit))?;
        }
        if graph.is_erased {
            return Ok(());
        }
        for (position, &operand) in inst.args.iter().enumerate() {
            self.require(operand, inst.op.needs(position))?;
        }
        let unfounded = inst.known.without(graph.infer(inst.op, &inst.args, inst.claim));
        if unfounded != Known::NOTHING {
            return Err(format!("nothing shows that it is {unfounded}"));
        }
        match inst.op {
            Op::PlainStore(_)
                if ![Known::IMMEDIATE, Known::OLD].iter().any(|&it| graph[inst.args[0]].known.implies(it)) =>
            {
                Err("it has no barrier, and may store a young object".to_owned())
            }
            Op::Initialize(access) => match graph[inst.args[1]].op {
                Op::Allocate(size) if access.offset + 8 <= size.into() => Ok(()),
                _ => Err("it is outside a new object".to_owned()),
            },
            _ => Ok(()),
        }
    }

    fn end(&self, end: &End) -> Result<(), String> {
        let graph = self.graph;
        match end {
            End::Open => Err("there is none".to_owned()),
            End::Jump(target, args) => {
                let params = &graph[*target].params;
                if !args.iter().map(|&id| graph[id].ty).eq(params.iter().map(|&id| graph[id].ty)) {
                    return Err(format!("the jump does not match {target:?}"));
                }
                self.available(args)?;
                match args.iter().zip(params).find(|&(&arg, &param)| !graph[arg].known.implies(graph[param].known)) {
                    Some((arg, &param)) if !graph.is_erased => {
                        Err(format!("{arg:?} is not known to be {}, as {param:?} is", graph[param].known))
                    }
                    _ => Ok(()),
                }
            }
            End::Branch(value, _) | End::Return(value) => self.available(&[*value]),
            End::Leave(exit) => self.available(graph.exit_values(*exit)),
        }
    }

    fn available(&self, ids: &[Id]) -> Result<(), String> {
        for &id in ids {
            let is_defined = self.definitions[id.index()].is_some_and(|(home, _)| self.cfg.dominates(home, self.block));
            if !is_defined && self.graph.bits(id).is_none() {
                return Err(format!("{id:?} is not available in {:?}", self.block));
            }
        }
        Ok(())
    }

    fn require(&self, operand: Id, needed: Known) -> Result<(), String> {
        let mut missing = needed.without(self.graph[operand].known);
        if self.graph.bits(operand) == Some(0) {
            // The unbound value is no object, so it has no layout to contradict.
            missing = missing.without(Known::with_layout(needed.layout().unwrap_or(0)));
        }
        for form in self.graph.forms(operand) {
            if missing == Known::NOTHING {
                break;
            }
            let claim = self.graph[form].claim;
            if self.definitions[form.index()].is_some_and(|(_, epoch)| epoch == self.epochs.of(claim.class.into())) {
                missing = missing.without(claim.provisional);
            }
        }
        match missing {
            Known::NOTHING => Ok(()),
            _ => Err(format!("{} is not known to be {missing}", self.graph.operand(operand))),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const CHECKED_LIST: &str = "b0():
        v0 = input.0 : value
        v1 = is_pointer v0
        v2 = guard.true v1, v0 : pointer+list else []
        v3 = load.length+8@list_len v2 needs object+list
        v4 = input.1
        v5 = below v4, v3
        v6 = guard.true v5, v4 until @list_len index else []";

    #[track_caller]
    fn check(rest: &str, expected: Result<(), &str>) {
        let verdict = Graph::parse(&format!("{CHECKED_LIST}\n{rest}\nreturn 0")).verify();
        assert_eq!(
            verdict.as_ref().map_err(|fault| fault.rsplit("`: ").next().unwrap()),
            expected.as_ref().map_err(|it| *it)
        );
    }

    #[test]
    fn an_operand_must_have_come_through_its_guard() {
        check("v7 = load.word+16@40 v2, v6 needs object+list", Ok(()));
        check("v7 = load.word+16@40 v0, v6 needs object+list", Err("v0 is not known to be pointer+list"));
        check("v7 = load.word+16@40 v2, v6 needs object+dict", Err("v2 is not known to be dict"));
        check("v7 = load.word+16@40 v2, v4 needs object+list", Err("v4 is not known to be index"));
        check("v7 = mod v3, v4", Err("v4 is not known to be divisor"));
    }

    #[test]
    fn a_provisional_claim_ends_when_its_class_is_written() {
        let after_writing = |class| format!("v7 = store.length+8@{class} 0, v2\nv8 = load.word+16@40 v2, v6");
        check(&after_writing("dicts"), Ok(()));
        check(&after_writing("list_len"), Err("v6 is not known to be index"));
    }

    #[test]
    fn a_store_without_a_barrier_must_not_store_what_may_be_young() {
        check("v7 = tag v4\nv8 = plain_store.word+16@40 v7, v2 needs object : value", Ok(()));
        let fault = Err("it has no barrier, and may store a young object");
        check("v7 = box_int v4\nv8 = plain_store.word+16@40 v7, v2 needs object : value", fault);
    }
}
