"""What the shared loops and their operands are made of. `<name>` stands for any one of the choices of that name.

A new fold, pass or rule gets a choice here that leads to it. Choices that are listed twice come twice as often.
"""

# Operands. They are evaluated once for each phase, in which `n` is the number of turns.
OPERANDS = {
    "x": ["<number>"],
    "y": ["<number>"],
    "items": ["<container>"],
    "seq": ["<sequence>"],
    "obj": ["<record>(<number>, <number>)"] * 9 + ["Pair(<number>, <number>)"],
    "objs": ["[<record>(k, <number>) for k in range(n + 1)]", "[[Plain, <record>][k % 2](k) for k in range(n + 1)]"],
    "f": ["<callable>"],
    "kind": ["<record>"] * 5 + ["Pair"],
    "probe": ["<anything>"],
    "table": ["<mapping>"],
    "members": ["set(<numbers>)", "set()", "frozenset(range(3))", "{1, 2.5, 'a', (1, 2)}", "{Agreeable()}"],
    "text": [
        "'abcd'", "'12345'", "' a b '", "'wide \\u20ac'", "'\\u03b1\\u03b2\\U0001f600d'", "'ab' * (n + 1)", "b'abcd'",
    ],
    "queue": ["deque([1])", "deque(range(9), 9)", "Row([1, 2])"],
    "box": ["[None]", "[0.5]", "[1]", "{0: None}"],
}  # fmt: skip

KINDS = {
    "number": ["<int>", "<int>", "<wide>", "<wide>", "<float>", "<float>", "<extreme>", "<odd_number>"],
    "int": ["0", "1", "2", "3", "7", "10", "255", "-1", "-13", "1000003", "True"],
    "wide": [
        "2**31", "10**12", "10**12", "2**53 + 1", "2**62 - 1", "2**62", "-2**62", "2**63 - 1", "-2**63", "2**64 - 1",
        "0x9E3779B97F4A7C15", "2**64", "-3**50",
    ],
    "float": ["0.5", "1.5", "-2.25", "4.0", "0.1", "0.0"],
    "extreme": ["1e100", "-1e200", "1e-100", "1e308", "5e-324", "-0.0", "math.inf", "math.nan"],
    "odd_number": ["Whole(3)", "Real(1.5)", "Amount(2)", "1.5j", "complex(2, -1)", "False", "None"],
    "numbers": [
        "range(n + 1)", "range(n + 1)", "[k * 0.5 for k in range(n + 1)]", "[k * <wide> for k in range(n + 1)]",
        "[k * <extreme> for k in range(1, n + 2) if k < 9] + [0.5] * n", "[(k, 0.5)[k % 5 == 4] for k in range(n + 1)]",
        "[*range(n), <int>, <wide>, <float>]",
    ],
    "sequence": ["list(<numbers>)"] * 6 + [
        "tuple(<numbers>)", "Row(<numbers>)", "Shifted(<numbers>)", "Wrapped(<numbers>)", "deque(<numbers>)",
        "dict(enumerate(<numbers>))", "array('d', range(n + 1))", "array('i', range(n + 1))",
        "array('B', bytes(n + 1))", "array('q', range(n + 1))", "bytearray(n + 1)", "bytes(n + 1)", "range(n + 1)",
    ],
    "mapping": ["dict.fromkeys(<numbers>, 1)"] * 3 + [
        "{}", "{k: k for k in range(n + 3) if k % 3}", "defaultdict(int)", "Fallback()", "OrderedDict(a=1)",
        "{0: 1, 1: 2.5, Agreeable(): 3}", "vars(Plain(1))",
    ],
    "container": [
        "list(<numbers>)", "tuple(<numbers>)", "set(<numbers>)", "set(<numbers>)", "dict.fromkeys(<numbers>)",
        "dict.fromkeys(<numbers>)", "frozenset(<numbers>)", "dict(enumerate(<numbers>)).values()", "range(n)",
        "range(3 * n, 0, -3)", "range(2**62 - 3, 2**62 + n)", "dict.fromkeys(<numbers>).keys()", "Yielding(<numbers>)",
        "[table := dict.fromkeys(range(n + 2)), table.pop(1)][0]", "<sequence>",
    ],
    "record": ["Plain", "Plain", "Plain", "Derived", "Backward", "Slotted", "Renamed", "Swapped", "Roomy", "Loose",
               "Computed", "Described", "Watched", "Fresh", "OnDict", "OnList", "Mortal"],
    "callable": [
        "closure(<size>)", "closure(<size>)", "closure(<size>, 0.5, 2**62)", "nested(<size> // 2)",
        "nested(<size> // 2)", "counter(<number>)", "abs", "float", "int", "bool", "tame", "math.sin", "math.floor",
        "Plain(2).times", "Plain.twice", "Callable()", "partial(weigh, 3)", "partial(weigh, c=0.5)", "partial(max, 2)",
        "weigh", "gather", "descend", "picky", "forgiving", "saving", "quiet",
        "peek", "peek", "{1: 2}.get", "[1, 2].count",
        "operator.neg", "Amount", "operator.index", "(lambda k: finished(awaiting(k)))",
    ],
    "size": ["0", "1", "2", "3", "4"],
    "anything": [
        "<number>", "None", "None", "()", "(1, 2)", "(1, 'a')", "[]", "[0]", "{}", "{1}", "''", "'a'", "b'a'",
        "range(0)", "Empty()", "Empty", "Plain(1)", "Pair(1, 2)", "Truthful(True)", "Truthful(False)", "Truthful(1)",
        "Doubtful([1])", "Wrapped([])", "Wrapped([1])", "Agreeable()", "Disguised()", "deque()", "Row()", "len",
        "Whole(1)",
    ],
    # Applied to `items` in each call, as an iterator can be used only once.
    "passed": ["items"] * 14 + [
        "iter(items)", "Stepping(items)", "relay(items)", "careful(items)", "lengthy(items)", "(k for k in items)",
        "map(abs, items)", "filter(None, items)", "it.chain(items, (7,))", "it.islice(items, 0, None, 2)",
        "it.accumulate(items)", "reversed(list(items))", "upto(n)", "it.repeat(2, n)", "it.islice(it.count(), n)",
    ],
    # Between two phases.
    "change": [
        "G = <number>", "Plain.scale = <number>", "Plain.times = lambda self, by=3: by", "weigh.__defaults__ = (0.5,)",
        "weigh.__kwdefaults__['c'] = 2**62", "tame.__code__ = tame.__code__", "abs = lambda k: 1", "gc.collect()",
        "Plain.__bool__ = lambda self: False", "Plain.a = property(lambda self: 4, lambda self, value: None)",
    ],
}  # fmt: skip

# The inside of a loop. It has the numbers `i`, `v`, `p`, `q` and `total`, and the operands.
LOOPS = {
    "atom": ["<variable>"] * 4 + [
        "x", "x", "y", "obj.a", "obj.a", "obj.b", "obj.b", "(<constant>)", "seq[i]", "<rare_atom>",
    ],
    "variable": ["i", "i", "v", "v", "p", "q"],
    "constant": ["<int>", "<int>", "<wide>", "<float>", "<extreme>"],
    "rare_atom": [
        "G", "total", "seq[0]", "seq[-1]", "objs[i].a", "len(seq)", "len(probe)", "len(queue)", "len(table)",
        "obj.scale", "table[i]", "table.get(i % 5, 0)", "ord(text[i % 4])", "len(text[i % 3 :])", "seq[1:3][0]",
        "len(text + text)", "int(text)", "text.find('b')", "len(text.strip())", "len(type(obj).__name__)",
        "getattr(obj, 'a', 0)", "math.pi", "ord(chr(i % 300))", "bytes([i & 255])[0]", "len(dict.fromkeys((1,)))",
        "(5, 6.5, 7)[i % 3]", "len(Row())", "generator.random()", "generator.getrandbits(9)",
        "len(obj.__class__.__name__)", "len(tuple(seq[:2]))",
    ],
    "value": ["<atom>"] * 5 + ["(<value> <arithmetic> <value>)"] * 5 + ["f(<value>)"] * 2 + [
        "(<value> <operator> <value>)", "(<value> if <test> else <value>)", "<wide_value>", "<call>", "<call>",
        "<through>",
    ],
    "arithmetic": ["+", "-", "*", "*"],
    "operator": ["//", "%", "/", "&", "|", "^"],
    "wide_value": [
        "(<value> <shift> <distance>)", "(<value> * <value> <reduction>)", "((<value> * <value> + <atom>) <reduction>)",
        "((<value> << <distance> ^ <atom>) <reduction>)", "((<value> & 2**64 - 1) <reduction>)",
        "(<value> <reduction>)", "((<atom> & 2**64 - 1) ^ 0x9E3779B97F4A7C15)", "(<atom> ** <size>)",
        "(<atom> ** (i % 4))", "(abs(<atom>) ** 0.5)",
    ],
    "shift": ["<<", ">>"],
    "distance": ["0", "1", "13", "33", "63", "(i & 63)"],
    "reduction": [
        "% 1000003", "& (2**64 - 1)", "& 255", "% (2**61 - 1)", ">> 20", ">> 70", "% 2**64", "// 8", "% 16", "// 7",
        "/ 4.0", "* 0", "+ 0",
    ],
    "call": [
        "<function>(<value>)", "<function>(<value>)", "min(<value>, <value>)", "max(<value>, <value>)",
        "divmod(<value>, 7)[1]", "obj.times(<value>)", "obj.times(by=<value>)", "obj.twice(<value>)",
        "obj.make(<value>).a", "weigh(<value>, c=<atom>)", "forward(f, <value>)", "forward(weigh, <value>, c=2)",
        "weigh(*(<value>, <atom>))", "gather(<value>, k=<atom>)", "(lambda k=i: k + <value>)()",
        "<consumer>(k <arithmetic> <atom> for k in <iterable>)", "<consumer>(<iterable>)", "max(<iterable>, key=f)",
        "abs(complex(<atom>, 1) * complex(2, i) + 1)", "complex(<atom>, i).imag", "int(i).bit_length()",
        "math.log(i + 1)", "math.atan2(<atom>, 2)", "math.sin(0.5)", "next(iter(seq))",
    ],
    "function": [
        "abs", "-", "~", "+", "int", "float", "bool", "tame", "math.floor", "math.ceil", "math.sqrt", "math.exp",
        "math.fabs", "picky", "forgiving", "descend",
    ],
    "consumer": ["sum", "sum", "max", "min", "any", "all"],
    "through": [
        "(<value>, i)[0]", "[<value>, <atom>][i & 1]", "kind(<value>, <atom>).a", "Plain(<value>).times()",
        "Pair(<value>, i).a", "{1: <value>, 'k': p}.pop(1)", "[*(p, q), <value>][2]", "(*(p,), <value>)[1]",
    ],
    "test": ["<value> <comparison> <value>"] * 3 + [
        "<value> >= 0", "i % <period>", "i % <period>", "<value>", "<rare_test>", "<rare_test>", "<rare_test>",
        "not <test>", "(<test> and <test>)",
    ],
    "comparison": ["<", "<=", "==", "!=", ">", ">="],
    "period": ["2", "3", "7", "50"],
    "rare_test": [
        "probe", "probe", "obj", "probe is None", "probe is obj", "probe == obj", "probe != <atom>", "probe == (1, 2)",
        "i == i", "isinstance(probe, (int, Plain))", "isinstance(obj, Plain)", "issubclass(type(probe), int)",
        "hasattr(obj, 'b')", "<atom> in members", "<atom> in table", "<atom> in table.keys()", "<atom> in (1, 2, 3)",
        "<atom> in seq[:3]", "i in range(3, 9)", "members <= {1, 2}", "text[i % 4] == 'b'", "text < 'b'",
        "text[:2] == 'ab'", "text.isdigit()", "(p, q) <comparison> (i, <atom>)",
        "(text, i) <comparison> (text, 3)", "(i, 0.5) == (p, 0.5)", "complex(p, 1) == complex(q, 1)",
        "Empty() is probe", "kind(1) is not obj",
    ],
    "iterable": [
        "range(3)", "range(i % 4)", "range(5, i % 7, -2)", "seq[:3]", "(1, 2.5)", "upto(i % 5)", "<adapter>",
        "<adapter>",
    ],
    "adapter": [
        "map(f, <iterable>)", "map(max, <iterable>, (1, 2))", "filter(f, <iterable>)", "relay(<iterable>)",
        "careful(<iterable>)", "iter(range(i % 3))", "reversed(range(i % 3))", "reversed([p, q])", "iter((p, q))",
        "it.islice(items, 2)", "it.chain(<iterable>, (7,))", "it.accumulate(<iterable>)", "it.takewhile(f, <iterable>)",
        "{1: p, 2: q}.values()", "it.starmap(max, it.pairwise(<iterable>))", "map(sum, it.product(<iterable>, (0, 1)))",
        "{1, 2}", "deque((1, 2))", "Stepping((p, q))", "Yielding((p, q))", "lengthy((1, 2))",
        "(record.a for record in records(<iterable>))",
    ],
    "target": ["p", "p", "q"],
    "place": [
        "obj.a", "obj.b", "objs[i].a", "objs[i].a", "objs[i].b", "seq[i]", "seq[i]", "box[0]", "table[i % 5]", "G",
    ],
    "statement": [
        "<target> = tame(<value>)", "total = tame(total + <value>)", "total = tame(total + <value>)", "last = <value>",
        "out.append(<value>)", "out.append(<value>)", "<place> = <bounded>", "<place> = <bounded>",
        "<place> = <bounded>", "<carried>", "<carried>", "<rare_statement>", "<rare_statement>", "pass",
    ],
    # These cannot feed on themselves and grow without end.
    "bounded": [
        "tame(<value>)", "<variable>", "<variable>", "i <arithmetic> x", "v <arithmetic> y", "x <arithmetic> y",
    ],
    # A value goes into something and comes out again.
    "carried": [
        "<store> = (<bounded>, i); <target>, _ = <same>", "<store> = [<bounded>]; <target> = <same>[0]",
        "<store> = kind(<bounded>); <target> = <same>.a", "last = kind(<bounded>, last and 1)",
    ],
    "store": ["box[0]", "box[0]", "last", "Empty.kept", "holder.kept"],
    "rare_statement": [
        "p, q = q, p", "p, *rest, q = seq[:4]", "p, q = Pair(<bounded>, p)", "out.append((p, last))",
        "out.insert(1, <bounded>)", "out.append(<bounded>); out.append(i); <target> = out.pop(<index>)",
        "out.append(i); del out[-1]", "out[:2] = [p, q]", "add = out.append; add(<value>)",
        "queue.append(<bounded>); <target> = queue.pop()", "members.add(i % 9)", "members.discard(i % 4)",
        "table[i] = p; del table[i]", "last = table.pop(i % 3, None)", "Plain.count = i",
        "setattr(obj, 'a', <bounded>)", "last = obj.times", "last = lambda: p", "last = [k + p for k in <iterable>]",
        "last = {'a': p, 2: q}", "last = OnDict(p)", "last = 0; del last; last = i", "last = list(<adapter>)",
        "last = f'{p}'", "last = Empty()", "seq[i] = seq[i] * 0.5 + 1.5",
    ],
    "index": ["", "", "0", "-2"],
    "header": ["for i in range(n):; v = i"] * 5 + ["for v in items:"] * 4 + [
        "for i, v in enumerate(items):", "for i, v in zip(range(n), items):",
        "for i, v in zip(range(n), seq, strict=False):", "for i in range(len(seq)):; v = seq[i]",
        "while i < n:; i += 1", "for v, _ in table.copy().items():", "for v in relay(items):",
    ],
}  # fmt: skip

# Statements with blocks. `...` is a block.
COMPOUNDS = [
    ["if <test>:", "..."],
    ["if <test>:", "..."],
    ["if <test>:", "...", "else:", "..."],
    ["if <test>:", "    <target> = <variable> + 1", "else:", "    last = <variable>"],
    ["if <test>:", "    continue"],
    ["if i > 20 and <test>:", "    break"],
    ["for <target> in <iterable>:", "..."],
    ["for p, q in enumerate(<iterable>):", "...", "    if <test>: break", "else:", "..."],
    ["for p, q in zip(<iterable>, <iterable>):", "..."],
    ["for p, q in it.combinations((1, 2, x), 2):", "..."],
    ["for k in range(1, len(lanes)):", "    lanes[k] = lanes[k] * 0.5 + spare[k - 1]"],
    ["try:", "...", "except ArithmeticError:", "..."],
    ["try:", "...", "    picky(i % 9)", "except KeyError as error:", "    last = shown_error(error) if i == 7 else 0"],
    ["try:", "...", "finally:", "    total = tame(total + 1)"],
    ["with Managed() as <target>:", "..."],
    ["match <subject>:", "    case Pair(p, q) | Plain(a=p, b=q): last = 1", "    case int(p) | [p, _]: last = 2"],
]

GRAMMAR = KINDS | LOOPS | {"subject": ["obj", "probe", "x", "Pair(p, q)", "(p, q)"]}

# Most programs keep to one theme, which replaces some choices. A loop that does few things has more of it hoisted and
# folded, and meets each pair of kinds far sooner than one that may do anything.
PLAIN_HEADER = ["for i in range(n):; v = i"]
USES = ["last = <value>", "out.append(<value>)", "total = tame(total + <value>)"]
THEMES = {
    "iterating": {
        "header": ["for v in items:"] * 3 + ["for i, v in enumerate(items):", "for i, v in zip(range(n), items):"],
        "statement": ["pass", "last = v", "out.append(v)", "total += 1"],
        "passed": ["items"] * 3 + ["iter(items)"],
    },
    "calling": {
        "header": PLAIN_HEADER,
        "statement": ["f(<value>)", "last = f(<value>)", "out.append(f(<value>))", "total += f(<value>)"],
        "value": ["i", "x", "seq[i]"],
        "callable": [*KINDS["callable"], *["closure(<size>)", "nested(<size> // 2)"] * 8],
    },
    "computing": {
        "header": PLAIN_HEADER,
        "statement": USES[:2],
        "value": ["(<atom> <arithmetic> <atom>)"] * 3 + ["(<atom> <operator> <atom>)", "<wide_value>"],
        "atom": ["x", "obj.a", "obj.b", "obj.a", "obj.b", "i", "seq[0]", "(<constant>)"],
        "number": ["<int>", "<wide>", "<wide>", "<float>", "<extreme>"],
    },
    "overlapping": {
        "header": PLAIN_HEADER,
        "statement": ["<place> = <bounded>; total = tame(total + <place>)", "<place> = <bounded>; out.append(<place>)"],
        "place": ["obj.a", "obj.b", "obj.a", "obj.b", "objs[0].a", "seq[0]", "seq[i % 2]", "box[0]", "table[1]", "G"],
        "bounded": ["i", "i <arithmetic> x"],
        "record": ["Plain", "Renamed", "Swapped", "Computed", "Described", "Loose", "Watched", "OnDict"],
    },
    "carrying": {
        "header": PLAIN_HEADER,
        "statement": ["<carried>; <place> = <target>", "<carried>; if <test>: <place> = <target>"],
        "test": ["<target> >= 0", "<target>", "i % <period>"],
        "place": ["objs[i].a", "objs[i].a", "seq[i]", "obj.a", "table[i]"],
        "bounded": ["i <arithmetic> x", "x", "x <arithmetic> y"],
        "target": ["p"],
        "number": ["<int>", "<wide>", "<float>", "<float>", "<extreme>", "<extreme>"],
    },
    "dividing": {
        "header": PLAIN_HEADER,
        "statement": USES[:2],
        "value": [
            "(<variable> <reduction>)", "(<atom> <reduction>)", "<function>(<atom>)", "(1 if i % 4 < 0 else 2)",
        ],
    },
    "testing": {
        "header": PLAIN_HEADER,
        "statement": ["total += 1 if <rare_test> else 0", "out.append(not <rare_test>)"],
    },
    "reaching": {
        "header": PLAIN_HEADER,
        "statement": [*USES, "<rare_statement>", "<rare_statement>"],
        "value": ["<rare_atom>", "<call>", "<through>", "<atom>", "<atom>", "<wide_value>"],
    },
}  # fmt: skip
