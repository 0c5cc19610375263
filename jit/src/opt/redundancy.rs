//! Folds constants, and removes computations, guards, loads and stores that repeat earlier ones.
//!
//! This is value numbering along the dominator tree. Memory takes part through *epochs*: each class of
//! memory has a number that changes at every store to it, and at joins where the paths disagree. Two loads
//! are the same if their addresses and epochs are, and a store makes its value the result of such a load.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::ir::cfg::Cfg;
use crate::ir::{Alias, AliasSet, BlockId, Effect, End, Folded, Graph, Id, Op, Operands, Replacements, Width};

type Epochs = [u32; Alias::COUNT];

#[derive(PartialEq, Eq, Hash)]
struct Key {
    op: Op,
    args: Operands,
    epoch: u32,
}

/// What is known of a condition, and the guard that found it out; a branch leaves none.
#[derive(Clone, Copy)]
struct Fact {
    holds: bool,
    guard: Option<Id>,
}

struct Numbering<'a> {
    graph: &'a mut Graph,
    cfg: &'a Cfg,
    replacements: Replacements,
    values: FxHashMap<Key, SmallVec<[(BlockId, Id); 2]>>,
    facts: FxHashMap<Id, SmallVec<[(BlockId, Fact); 2]>>,
    block: BlockId,
    epochs: Rc<Epochs>,
    last_epoch: u32,
}

pub fn run(graph: &mut Graph) {
    let cfg = Cfg::of(graph);
    let all_writes = graph.writes_in(&cfg.order);
    let written_in_cycle: Vec<_> = (cfg.order.iter())
        .map(|&block| match cfg.back_edges(block).next() {
            Some(_) => cfg.natural_loop(graph, block).map_or(all_writes, |found| found.writes),
            None => AliasSet::NONE,
        })
        .collect();
    let (replacements, epochs) = (Replacements::none(graph), Rc::new([0; Alias::COUNT]));
    let (values, facts) = Default::default();
    let mut numbering =
        Numbering { graph, cfg: &cfg, replacements, values, facts, block: Graph::ENTRY, epochs, last_epoch: 0 };
    let mut final_epochs: Vec<Rc<Epochs>> = Vec::with_capacity(cfg.order.len());
    for (&block, written) in cfg.order.iter().zip(written_in_cycle) {
        numbering.block = block;
        numbering.merge(cfg.predecessors(block).iter().filter_map(|&from| final_epochs.get(cfg.position(from))));
        numbering.clobber(written);
        let mut insts = std::mem::take(&mut numbering.graph[block].insts);
        insts.retain(|&id| numbering.is_needed(id));
        numbering.graph[block].insts = insts;
        numbering.finish_block();
        final_epochs.push(Rc::clone(&numbering.epochs));
    }
    numbering.replacements.apply(numbering.graph);
}

impl Numbering<'_> {
    fn merge<'a>(&mut self, mut incoming: impl Iterator<Item = &'a Rc<Epochs>>) {
        let Some(first) = incoming.next() else { return };
        self.epochs = Rc::clone(first);
        self.last_epoch += 1;
        for other in incoming.filter(|other| !Rc::ptr_eq(other, first)) {
            let pairs = Rc::make_mut(&mut self.epochs).iter_mut().zip(other.iter());
            pairs.filter(|(ours, theirs)| ours != theirs).for_each(|(ours, _)| *ours = self.last_epoch);
        }
    }

    fn clobber(&mut self, classes: AliasSet) {
        self.last_epoch += 1;
        classes.iter().for_each(|class| Rc::make_mut(&mut self.epochs)[usize::from(class.0)] = self.last_epoch);
    }

    fn key(&self, op: Op, args: &[Id]) -> Key {
        let mut args = Operands::from(args);
        // An earlier instruction was safe under its own guards, so which ones this one has does not matter.
        args.iter_mut().for_each(|id| *id = self.graph.unguarded(*id));
        let epoch = if let Effect::Reads(class) = op.effect() { self.epochs[usize::from(class.0)] } else { 0 };
        Key { op, args, epoch }
    }

    fn visible<T: Copy>(&self, candidates: Option<&SmallVec<[(BlockId, T); 2]>>) -> Option<T> {
        candidates?.iter().rev().find(|(home, _)| self.cfg.dominates(*home, self.block)).map(|&(_, found)| found)
    }

    fn offer(&mut self, key: Key, value: Id) {
        self.values.entry(key).or_default().push((self.block, value));
    }

    fn replace(&mut self, id: Id, value: Id) -> bool {
        self.replacements.set(id, value);
        false
    }

    fn is_needed(&mut self, id: Id) -> bool {
        let mut args = self.graph[id].args;
        args.iter_mut().for_each(|arg| *arg = self.replacements.resolve(*arg));
        let (op, args) = match self.graph.fold(self.graph[id].op, &args) {
            Folded::Value(value) => return self.replace(id, value),
            Folded::Inst(op, args) => (op, args),
        };
        (self.graph[id].op, self.graph[id].args) = (op, args);
        match (op, op.effect()) {
            (Op::Guard(wanted), _) => return self.is_guard_needed(id, wanted, args[0], args[1]),
            (Op::After, _) => {}
            (Op::Barrier, _) => return !matches!(self.graph[args[0]].op, Op::Tag),
            (Op::CallIf(_), _) if self.graph.bits(args[0]) == Some(0) => return false,
            (Op::Store(access) | Op::Initialize(access), _) => {
                let load = Op::Load(access);
                let value = self.graph.unguarded(args[0]);
                let holds_value = |old| self.graph.unguarded(old) == value;
                if self.visible(self.values.get(&self.key(load, &args[1..]))).is_some_and(holds_value) {
                    return false;
                }
                self.clobber(op.writes());
                // A narrow store may cut its value short.
                if access.width.bytes() == 8
                    || self.graph.bits(value).is_some_and(|bits| bits < 0x80 || access.width == Width::U32)
                {
                    self.offer(self.key(load, &args[1..]), args[0]);
                }
            }
            (_, Effect::Pure | Effect::Reads(_)) => {
                let key = self.key(op, &args);
                match self.visible(self.values.get(&key)) {
                    Some(earlier) => return self.replace(id, earlier),
                    None => self.offer(key, id),
                }
            }
            _ => self.clobber(op.writes()),
        }
        true
    }

    fn is_guard_needed(&mut self, id: Id, wanted: bool, condition: Id, subject: Id) -> bool {
        let Some(fact) = self.visible(self.facts.get(&condition)).filter(|fact| fact.holds == wanted) else {
            self.facts.entry(condition).or_default().push((self.block, Fact { holds: wanted, guard: Some(id) }));
            return true;
        };
        let inst = &mut self.graph[id];
        inst.exit = None;
        match fact.guard {
            Some(guard) => (inst.op, inst.args[0]) = (Op::After, guard),
            None => inst.op = Op::Assume(wanted),
        }
        match fact.guard {
            Some(guard) if subject == guard || self.graph.subject(guard) == Some(subject) => self.replace(id, guard),
            _ => true,
        }
    }

    fn finish_block(&mut self) {
        let End::Branch(condition, targets) = self.graph[self.block].end else { return };
        let condition = self.replacements.resolve(condition);
        let known = self.graph.bits(condition).map(|bits| bits != 0);
        if let Some(holds) = known.or_else(|| Some(self.visible(self.facts.get(&condition))?.holds)) {
            self.graph[self.block].end = End::Jump(targets[usize::from(!holds)], Vec::new());
        }
        let facts = targets.into_iter().zip([true, false]).map(|(target, holds)| (target, Fact { holds, guard: None }));
        self.facts.entry(condition).or_default().extend(facts);
    }
}
