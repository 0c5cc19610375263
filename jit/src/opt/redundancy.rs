//! Folds constants, and removes computations, guards, loads and stores that repeat earlier ones.
//!
//! ```text
//! v3 = guard.true v2, v0 : list else [..]        v3 = guard.true v2, v0 : list else [..]
//! v4 = load.length+8@list_len v3 needs list  =>  v4 = load.length+8@list_len v3 needs list
//! v5 = guard.true v2, v1 : ready else [..]       v5 = after v3, v1 : ready
//! v6 = load.length+8@list_len v3 needs list
//! ```
//!
//! This is value numbering along the dominator tree. Two loads are the same if their places and
//! [epochs](crate::ir::epochs) are, and a store makes its value the result of such a load.
//!
//! Equal bits are not enough: the earlier value must also be *known* to be as much as the later one. One word is a dict
//! behind one guard and a set behind another, and what follows the second load must go on depending on the second
//! guard. For the same reason a repeated guard leaves its claim behind.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::coverage::exercised;
use crate::ir::cfg::Cfg;
use crate::ir::epochs::Epochs;
use crate::ir::{Access, BlockId, Claim, Effect, End, Folded, Graph, Id, Known, Op, Operands, Replacements};

#[derive(PartialEq, Eq, Hash)]
struct Key {
    op: Op,
    args: Operands,
    claim: Claim,
    epoch: u32,
}

/// What is known of a condition, and the guard that found it out; a branch leaves none.
#[derive(Clone, Copy)]
struct Fact {
    holds: bool,
    guard: Option<Id>,
}

/// Things that were found in some blocks, and hold in those that they dominate.
type Found<T> = SmallVec<[(BlockId, T); 2]>;

struct Numbering<'a> {
    graph: &'a mut Graph,
    cfg: &'a Cfg,
    epochs: Epochs<'a>,
    block: BlockId,
    replacements: Replacements,
    values: FxHashMap<Key, Found<Id>>,
    facts: FxHashMap<Id, Found<Fact>>,
}

pub fn run(graph: &mut Graph) {
    let cfg = Cfg::of(graph);
    let mut numbering = Numbering {
        epochs: Epochs::new(graph, &cfg),
        replacements: Replacements::none(graph),
        graph,
        cfg: &cfg,
        block: Graph::ENTRY,
        values: FxHashMap::default(),
        facts: FxHashMap::default(),
    };
    for &block in &cfg.order {
        numbering.block = block;
        numbering.epochs.enter(block);
        let mut insts = std::mem::take(&mut numbering.graph[block].insts);
        insts.retain(|&id| numbering.is_needed(id));
        numbering.graph[block].insts = insts;
        numbering.finish_block();
    }
    numbering.replacements.apply(numbering.graph);
}

impl Numbering<'_> {
    /// The key of a computation. Which guards its operands went through makes no difference to its bits.
    fn key(&self, op: Op, args: &[Id]) -> Key {
        let op = match op {
            Op::Load(access) => Op::Load(access.place()),
            other => other,
        };
        let mut args = Operands::from(args);
        for id in args.iter_mut() {
            *id = self.graph.unguarded(*id);
        }
        let epoch = if let Effect::Reads(classes) = op.effect() { self.epochs.of(classes) } else { 0 };
        Key { op, args, claim: Claim::NOTHING, epoch }
    }

    /// The key of a claim, which is all about guards.
    fn claim_key(&self, evidence: Id, subject: Id, claim: Claim) -> Key {
        Key { op: Op::After, args: [evidence, subject][..].into(), claim, epoch: self.epochs.of(claim.class.into()) }
    }

    fn visible<'a, T: Copy>(&'a self, found: Option<&'a Found<T>>) -> impl Iterator<Item = T> {
        let all = found.into_iter().flatten().rev();
        all.filter(|(home, _)| self.cfg.dominates(*home, self.block)).map(|&(_, found)| found)
    }

    fn offer(&mut self, key: Key, value: Id) {
        self.values.entry(key).or_default().push((self.block, value));
    }

    fn replace(&mut self, id: Id, value: Id) -> bool {
        self.replacements.set(id, value);
        false
    }

    /// Has an earlier value with this key take the instruction's place, if one is known to be as much.
    fn is_new(&mut self, id: Id, key: Key) -> bool {
        let wanted = self.graph[id].known;
        let earlier = self.visible(self.values.get(&key)).find(|&earlier| self.graph[earlier].known.implies(wanted));
        match earlier {
            Some(earlier) => {
                exercised!("redundancy: a repeated value");
                self.replace(id, earlier)
            }
            None => {
                self.offer(key, id);
                true
            }
        }
    }

    fn is_needed(&mut self, id: Id) -> bool {
        let mut inst = self.graph[id];
        for arg in inst.args.iter_mut() {
            *arg = self.replacements.resolve(*arg);
        }
        match self.graph.fold(inst.op, &inst.args, inst.claim) {
            Folded::Value(value) => return self.replace(id, value),
            Folded::Inst(op, args) => (inst.op, inst.args) = (op, args),
            Folded::Guarded(evidence, subject, known) => {
                (inst.op, inst.args, inst.claim) = (Op::After, [evidence, subject][..].into(), known.into());
            }
        }
        inst.exit = inst.exit.filter(|_| inst.op != Op::After);
        inst.known = inst.known.and(self.graph.infer(inst.op, &inst.args, inst.claim));
        self.graph[id] = inst;
        match (inst.op, inst.op.effect()) {
            (Op::Guard(wanted), _) => self.is_guard_needed(id, wanted),
            (Op::After, _) => self.is_new(id, self.claim_key(inst.args[0], inst.args[1], inst.claim)),
            (Op::CallIf(_), _) if self.graph.bits(inst.args[0]) == Some(0) => false,
            (Op::Store(access) | Op::Initialize(access), _) => self.is_store_needed(id, access),
            (_, Effect::Reads(_)) => self.is_new(id, self.key(inst.op, &inst.args)),
            _ => {
                self.epochs.write(inst.op.writes());
                true
            }
        }
    }

    fn is_store_needed(&mut self, id: Id, access: Access) -> bool {
        let (op, args) = (self.graph[id].op, self.graph[id].args);
        let (value, place) = (self.graph.unguarded(args[0]), &args[1..]);
        let key = self.key(Op::Load(access), place);
        if self.visible(self.values.get(&key)).any(|held| self.graph.unguarded(held) == value) {
            exercised!("redundancy: a store of what is there");
            return false;
        }
        self.epochs.write(op.writes());
        // A narrow store may cut its value short.
        let is_whole = self.graph.bits(value).is_some_and(|bits| bits < 1 << (8 * access.width.bytes() - 1));
        if access.width.bytes() == 8 || is_whole {
            self.offer(self.key(Op::Load(access), place), args[0]);
        }
        if let Some(bits) = self.graph.bits(value).filter(|_| is_whole && place.len() == 1) {
            let (expected, yes) = (self.graph.int(bits as i64), self.graph.int(1));
            self.offer(self.key(Op::Holds(access), &[place[0], expected]), yes);
        }
        true
    }

    fn is_guard_needed(&mut self, id: Id, wanted: bool) -> bool {
        let inst = self.graph[id];
        let (condition, subject) = (inst.args[0], inst.args[1]);
        let fact = self.visible(self.facts.get(&condition)).next();
        let Some(fact) = fact.filter(|fact| fact.holds == wanted) else {
            self.facts.entry(condition).or_default().push((self.block, Fact { holds: wanted, guard: Some(id) }));
            // The same claim again, of the subject or of this result, is this guard.
            self.offer(self.claim_key(id, subject, inst.claim), id);
            self.offer(self.claim_key(id, id, inst.claim), id);
            return true;
        };
        self.graph[id].exit = None;
        let Some(guard) = fact.guard else {
            exercised!("redundancy: a guard behind a branch");
            self.graph[id].op = Op::Assume(wanted);
            return true;
        };
        exercised!("redundancy: a repeated guard");
        (self.graph[id].op, self.graph[id].args[0]) = (Op::After, guard);
        if self.graph.forms(subject).any(|form| form == guard) && is_implied(inst.claim, self.graph[subject].known) {
            return self.replace(id, subject);
        }
        self.is_new(id, self.claim_key(guard, subject, inst.claim))
    }

    fn finish_block(&mut self) {
        let End::Branch(condition, targets) = self.graph[self.block].end else { return };
        let condition = self.replacements.resolve(condition);
        let constant = self.graph.bits(condition).map(|bits| bits != 0);
        let decided = constant.or_else(|| Some(self.visible(self.facts.get(&condition)).next()?.holds));
        if let Some(holds) = decided {
            exercised!("redundancy: a decided branch");
            self.graph[self.block].end = End::Jump(targets[usize::from(!holds)], Vec::new());
        }
        let facts = targets.into_iter().zip([true, false]).map(|(target, holds)| (target, Fact { holds, guard: None }));
        self.facts.entry(condition).or_default().extend(facts);
    }
}

fn is_implied(claim: Claim, known: Known) -> bool {
    !claim.is_provisional() && known.implies(claim.lasting)
}
