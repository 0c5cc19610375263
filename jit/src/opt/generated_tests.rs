//! The whole optimiser on small generated loops, with no Python at all. Each stage must pass the verifier, and do in a
//! trial what the graph did before.

use hotloop_vm::CompareOp;

use super::{Scrutiny, optimize};
use crate::ir::trial::{self, Stages};
use crate::ir::{Access, Alias, BlockId, Claim, End, Graph, Id, Known, Op, Ty, Width};

const GRAPHS: u64 = 1500;
const WORDS: usize = 8;
const EDGES: [i64; 12] = [0, 1, -1, 2, 3, 7, 16, -5, 1 << 31, 1 << 62, i64::MAX, i64::MIN];
/// Inputs 0 and 1 are addresses, which may be the same. The others are numbers.
const INPUTS: i16 = 5;
const ITEM: Access =
    Access { offset: 0, width: Width::Word, alias: Alias::RAW_ITEMS, holder: Known::ADDRESS, content: Known::NOTHING };

struct Random(u64);

impl Random {
    fn below(&mut self, limit: usize) -> usize {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % limit
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }
}

struct Generator {
    random: Random,
    graph: Graph,
    block: BlockId,
    header: BlockId,
    addresses: Vec<Id>,
    /// Those that are available here.
    numbers: Vec<Id>,
    counter: Id,
    /// The side traces that are yet to be filled in, with the numbers that are available in each.
    pending: Vec<(BlockId, Vec<Id>)>,
}

impl Generator {
    fn add(&mut self, op: Op, args: &[Id], claim: Claim) -> Id {
        let id = self.graph.add_claiming(op, Ty::Word, args, claim);
        self.graph[self.block].insts.push(id);
        id
    }

    fn emit(&mut self, op: Op, args: &[Id]) -> Id {
        self.add(op, args, Claim::NOTHING)
    }

    fn number(&mut self) -> Id {
        if self.random.below(4) == 0 {
            self.graph.int(self.random.pick(&EDGES))
        } else {
            self.random.pick(&self.numbers)
        }
    }

    fn condition(&mut self) -> Id {
        let (op, operands) = (self.random.pick(CompareOp::ALL), [self.number(), self.number()]);
        self.emit(Op::Compare(op), &operands)
    }

    fn guard(&mut self, condition: Id, wanted: bool, subject: Id, claim: Known) -> Id {
        let guard = self.add(Op::Guard(wanted), &[condition, subject], claim.into());
        let values = [self.number(), self.number(), self.counter];
        let snapshot = self.graph.add_snapshot(values.into());
        let exit = self.graph.add_exit(snapshot);
        self.graph[guard].exit = Some(exit);
        if self.graph.blocks.len() < 7 && self.random.below(2) == 0 {
            let side_trace = self.graph.add_block();
            self.graph[exit].target = Some(side_trace);
            self.pending.push((side_trace, self.numbers.clone()));
        }
        guard
    }

    fn place(&mut self) -> [Id; 2] {
        let (number, mask, len) =
            (self.number(), self.graph.int(self.random.pick(&[3, 7, 15])), self.graph.int(WORDS as i64));
        let index = self.emit(Op::And, &[number, mask]);
        let is_inside = self.emit(Op::Below, &[index, len]);
        [self.random.pick(&self.addresses), self.guard(is_inside, true, index, Known::INDEX)]
    }

    fn operation(&mut self) -> Id {
        let (a, b) = (self.number(), self.number());
        match self.random.below(9) {
            0 | 1 => {
                let op =
                    self.random.pick(&[Op::Add, Op::Sub, Op::Mul, Op::And, Op::Or, Op::Xor, Op::Shl, Op::Sar, Op::Shr]);
                self.emit(op, &[a, b])
            }
            2 => {
                let (op, test) = self.random.pick(&[
                    (Op::Add, Op::AddOverflows),
                    (Op::Sub, Op::SubOverflows),
                    (Op::Mul, Op::MulOverflows),
                ]);
                let (overflows, result) = (self.emit(test, &[a, b]), self.emit(op, &[a, b]));
                self.guard(overflows, false, result, Known::NOTHING)
            }
            3 => {
                let (zero, op) = (self.graph.int(0), self.random.pick(&[Op::FloorDiv, Op::Mod]));
                let is_positive = self.emit(Op::Compare(CompareOp::Gt), &[b, zero]);
                let divisor = self.guard(is_positive, true, b, Known::DIVISOR);
                self.emit(op, &[a, divisor])
            }
            4 => {
                let (op, wanted) = (self.random.pick(CompareOp::ALL), self.random.below(2) == 0);
                let condition = self.emit(Op::Compare(op), &[a, b]);
                self.guard(condition, wanted, a, Known::NOTHING)
            }
            5 => {
                let condition = self.condition();
                self.emit(Op::Select, &[condition, a, b])
            }
            6 => {
                let tagged = self.emit(Op::Tag, &[a]);
                self.emit(Op::Untag, &[tagged])
            }
            7 => {
                let place = self.place();
                self.emit(Op::Load(ITEM), &place)
            }
            _ => {
                let [base, index] = self.place();
                self.emit(Op::Store(ITEM), &[a, base, index]);
                a
            }
        }
    }

    /// Fills the current block, and ends the turn.
    fn trace(&mut self, most: usize) {
        for _ in 0..self.random.below(most) {
            let result = self.operation();
            self.numbers.push(result);
        }
        let one = self.graph.int(1);
        let args = vec![self.emit(Op::Add, &[self.counter, one]), self.number(), self.number()];
        self.graph[self.block].end = End::Jump(self.header, args);
    }
}

fn generate(seed: u64) -> Graph {
    let mut graph = Graph::default();
    let (block, header, counter) = (graph.add_block(), graph.add_block(), graph.add(Op::Param, Ty::Word, &[]));
    let (addresses, numbers, pending) = Default::default();
    let mut it = Generator { random: Random(seed), graph, block, header, addresses, numbers, counter, pending };
    it.addresses = (0..2).map(|index| it.add(Op::Input(index), &[], Known::ADDRESS.into())).collect();
    it.numbers = (2..INPUTS).map(|index| it.emit(Op::Input(index), &[])).collect();
    it.graph[block].end = End::Jump(header, vec![it.graph.int(0), it.number(), it.number()]);

    let params = vec![counter, it.graph.add(Op::Param, Ty::Word, &[]), it.graph.add(Op::Param, Ty::Word, &[])];
    let arrival = it.graph.add_snapshot(params[..].into());
    (it.graph[header].params, it.graph[header].arrival, it.block) = (params.clone(), Some(arrival), header);
    let turns = it.graph.int(1 + it.random.below(12) as i64);
    let goes_on = it.emit(Op::Compare(CompareOp::Lt), &[counter, turns]);
    it.counter = it.emit(Op::Guard(true), &[goes_on, counter]);
    it.graph[it.counter].exit = Some(it.graph.add_exit(arrival));
    it.numbers.extend([it.counter, params[1], params[2]]);
    it.trace(10);
    while let Some((side_trace, numbers)) = it.pending.pop() {
        (it.block, it.numbers) = (side_trace, numbers);
        it.trace(4);
    }
    it.graph
}

/// Tries the stages on a few inputs.
fn try_out(stages: &Stages, random: &mut Random) -> Result<(), String> {
    (0..6).try_for_each(|_| {
        let mut memory: Vec<i64> = (0..2 * WORDS).map(|_| random.pick(&EDGES)).collect();
        let (start, offset) = (memory.as_mut_ptr() as u64, random.pick(&[0, 8 * WORDS as u64]));
        let inputs: Vec<_> =
            [start, start + offset].into_iter().chain((2..INPUTS).map(|_| random.pick(&EDGES) as u64)).collect();
        // SAFETY: each address leads to as many words as an index can name, and the other inputs may be anything.
        unsafe { trial::compare(stages, &|index| inputs[index as usize], 0) }
    })
}

fn with_runtime(test: impl FnOnce()) {
    // SAFETY: no value leaves the test.
    unsafe { hotloop_vm::thread::attach(test) }
}

#[test]
fn no_pass_changes_what_a_generated_loop_does() {
    with_runtime(|| {
        for seed in 0..GRAPHS {
            let stages = optimize(&mut generate(seed), Scrutiny::EveryPass);
            assert_eq!(stages.and_then(|stages| try_out(&stages, &mut Random(!seed))), Ok(()), "seed {seed}");
        }
    });
}

#[test]
fn a_trial_names_a_pass_that_has_a_fault() {
    let confuse_xor_with_or = |graph: &mut Graph| {
        graph.insts.iter_mut().filter(|inst| inst.op == Op::Xor).for_each(|inst| inst.op = Op::Or);
    };
    with_runtime(|| {
        let fault = (0..GRAPHS).find_map(|seed| {
            let mut stages = optimize(&mut generate(seed), Scrutiny::EveryPass).ok()?;
            let faulty = stages.iter().position(|stage| stage.0 == "ranges")?;
            stages[faulty..].iter_mut().for_each(|stage| confuse_xor_with_or(&mut stage.1));
            try_out(&stages, &mut Random(!seed)).err()
        });
        assert!(fault.as_ref().is_some_and(|fault| fault.starts_with("after ranges: ")), "{fault:?}");
    });
}
