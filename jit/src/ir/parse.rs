//! Reads the text form of a graph, for the tests of passes. It panics on anything malformed.
//!
//! Values keep their numbers. A parameter is a word unless it is written `v1:float`, and a loop header gives
//! its arrival snapshot after the colon.

use hotloop_vm::CompareOp;

use super::{Access, Alias, BlockId, Boxing, Claim, End, ExitId, Graph, Id, Inst, Known, Op, Ty, Width};

/// Constants are numbered from here, clear of the values that a test names.
const NAMED_VALUES: u32 = 100;

fn number(name: &str) -> u32 {
    name.trim()[1..].parse().expect("a numbered name")
}

fn alias(text: &str) -> Alias {
    (0..Alias::COUNT as u8).map(Alias).find(|class| class.to_string() == text).expect("a class")
}

fn known(text: &str) -> Known {
    let layouts = Known::NAMED_LAYOUTS.map(|(name, layout)| (name, Known::with_layout(layout)));
    let one = |word: &str| match word.strip_prefix("extent") {
        Some(count) => Known::with_extent(count.parse().expect("a count")),
        None => Known::NAMED.iter().chain(&layouts).find(|entry| entry.0 == word).expect("a fact").1,
    };
    text.split('+').filter(|word| !word.is_empty()).map(one).fold(Known::NOTHING, Known::and)
}

fn operation(text: &str, holder: Known, content: Known) -> Op {
    let widths = [Width::U8, Width::U32, Width::Word, Width::Length, Width::Double];
    let place = text.split_once('+').and_then(|(_, place)| Some(place.split_at(place.find('@')?)));
    let accesses = place.into_iter().flat_map(|(offset, class)| {
        let (offset, alias) = (offset.parse().expect("an offset"), alias(class));
        widths.map(|width| Access { offset, width, alias, holder, content })
    });
    let with_access = [Op::Load, Op::Holds, Op::Store, Op::PlainStore, Op::Initialize];
    let mut all = (Op::PLAIN.iter().map(|entry| entry.0))
        .chain(accesses.flat_map(|access| with_access.map(|op| op(access))))
        .chain(CompareOp::ALL.iter().map(|&op| Op::Compare(op)))
        .chain((0..8).map(Op::Input))
        .chain([Op::Guard(true), Op::Guard(false), Op::Assume(true), Op::Assume(false), Op::After])
        .chain([Op::BoxInt(Boxing::default()), Op::BoxFloat(Boxing::default()), Op::Select, Op::Poll])
        .chain([Op::Allocate(16), Op::CallPython(0)]);
    all.find(|op| op.to_string() == text).unwrap_or_else(|| panic!("no operation {text}"))
}

/// What comes before the separator, and what after, which is nothing if it is not there.
fn split<'a>(text: &'a str, separator: &str) -> (&'a str, &'a str) {
    text.split_once(separator).unwrap_or((text, ""))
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

    fn parse_instruction(&mut self, text: &str) -> Inst {
        let (text, exit) = split(text, " else ");
        let (text, provisional) = split(text, " until ");
        let (text, lasting) = split(text, " : ");
        let (text, holder) = split(text, " needs ");
        let (op, args) = split(text, " ");
        let (op, args) = (operation(op, known(holder), known(lasting)), self.parse_operands(args));
        let mut claim = match provisional.split_once(' ') {
            Some((class, provisional)) => Claim::until_written(known(provisional), alias(class)),
            None => Claim::NOTHING,
        };
        if !matches!(op, Op::Load(_) | Op::Store(_) | Op::PlainStore(_)) {
            claim.lasting = known(lasting);
        }
        let exit = (!exit.is_empty()).then(|| self.parse_exit(exit));
        let (ty, known) = (self.ty_of(op, &args), self.infer(op, &args, claim));
        Inst { op, ty, known, claim, args: args[..].into(), exit, origin: 0 }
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
                    let id = Id(number(first));
                    graph[id] = graph.parse_instruction(&rest[2..]);
                    graph[block].insts.push(id);
                }
            }
        }
        graph
    }
}
