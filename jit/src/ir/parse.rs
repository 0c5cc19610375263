//! Reads the text form of a graph, for the tests of passes. It panics on anything malformed.
//!
//! Values keep their numbers. A parameter is a word unless it is written `v1:float`, and a loop header gives
//! its arrival snapshot after the colon.

use hotloop_vm::CompareOp;

use super::{Access, Alias, BlockId, Boxing, End, ExitId, Graph, Id, Op, Ty, Width};

/// Constants are numbered from here, clear of the values that a test names.
const NAMED_VALUES: u32 = 100;

fn number(name: &str) -> u32 {
    name.trim()[1..].parse().expect("a numbered name")
}

fn operation(text: &str) -> Op {
    let widths = [Width::U8, Width::U32, Width::Word, Width::Length, Width::Double];
    let access = text.split_once('+').and_then(|(_, place)| place.split_once('@'));
    let accesses = access.into_iter().flat_map(|(offset, alias)| {
        widths.map(|width| Access {
            offset: offset.parse().expect("an offset"),
            width,
            alias: Alias(alias.parse().expect("a class")),
        })
    });
    let boxing = Boxing { tenured: false };
    let mut all = (Op::PLAIN.iter().map(|entry| entry.0))
        .chain(accesses.flat_map(|access| [Op::Load(access), Op::Store(access), Op::Initialize(access)]))
        .chain(CompareOp::ALL.iter().map(|&op| Op::Compare(op)))
        .chain((0..8).map(Op::Input))
        .chain([Op::Guard(true), Op::Guard(false), Op::Assume(true), Op::Assume(false), Op::Select, Op::Poll])
        .chain([Op::BoxInt(boxing), Op::BoxFloat(boxing), Op::Allocate(16), Op::CallPython(0)]);
    all.find(|op| op.to_string() == text).unwrap_or_else(|| panic!("no operation {text}"))
}

impl Graph {
    fn parse_operands(&mut self, text: &str) -> Vec<Id> {
        let words =
            text.split(',').map(|word| word.trim_matches([' ', '(', ')', '[', ']'])).filter(|word| !word.is_empty());
        words
            .map(|word| match (word.parse::<i64>(), word.parse::<f64>()) {
                (Ok(int), _) => self.int(int),
                (_, Ok(float)) => self.constant(float.to_bits(), Ty::Float),
                _ => Id(number(word)),
            })
            .collect()
    }

    fn parse_exit(&mut self, text: &str) -> ExitId {
        let (target, values) = if text.starts_with('b') { (Some(BlockId(number(text))), "") } else { (None, text) };
        let values = self.parse_operands(values);
        let snapshot = self.add_snapshot(values.into());
        let exit = self.add_exit(snapshot);
        self[exit].target = target;
        exit
    }

    fn parse_header(&mut self, line: &str) -> BlockId {
        let (block, (params, arrival)) =
            (self.add_block(), line.split_once('(').and_then(|(_, rest)| rest.split_once("):")).expect("a header"));
        for param in params.split(',').filter(|param| !param.is_empty()) {
            let id = Id(number(param.trim_end_matches(":float")));
            self[id].ty = if param.ends_with(":float") { Ty::Float } else { Ty::Word };
            self[block].params.push(id);
        }
        let values = self.parse_operands(arrival);
        self[block].arrival = (!arrival.is_empty()).then(|| self.add_snapshot(values.into()));
        block
    }

    pub fn parse(text: &str) -> Graph {
        let (mut graph, mut block) = (Graph::default(), Graph::ENTRY);
        (0..NAMED_VALUES).for_each(|_| _ = graph.add(Op::Param, Ty::Word, &[]));
        for line in text.lines().map(str::trim).filter(|line| !line.is_empty()) {
            let (first, rest) = line.split_once(' ').unwrap_or((line, ""));
            match first {
                "jump" => {
                    let (target, args) = rest.split_once('(').expect("arguments");
                    graph[block].end = End::Jump(BlockId(number(target)), graph.parse_operands(args));
                }
                "branch" => {
                    let [condition, then, otherwise] = graph.parse_operands(rest)[..] else {
                        panic!("a branch has three operands")
                    };
                    graph[block].end = End::Branch(condition, [BlockId(then.0), BlockId(otherwise.0)]);
                }
                "return" => graph[block].end = End::Return(graph.parse_operands(rest)[0]),
                "leave" => graph[block].end = End::Leave(graph.parse_exit(rest)),
                _ if first.starts_with('b') => block = graph.parse_header(line),
                _ => {
                    let (inst, exit) =
                        rest[2..].split_once(" else ").map_or((&rest[2..], None), |(inst, exit)| (inst, Some(exit)));
                    let (op, args) = inst.split_once(' ').unwrap_or((inst, ""));
                    let (id, op, args) = (Id(number(first)), operation(op), graph.parse_operands(args));
                    let (ty, exit) = (graph.ty_of(op, &args), exit.map(|exit| graph.parse_exit(exit)));
                    graph[id] = super::Inst { op, ty, args: args[..].into(), exit, origin: 0 };
                    graph[block].insts.push(id);
                }
            }
        }
        graph
    }
}
