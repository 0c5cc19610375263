"""Generates programs whose hot loops meet other types, values and definitions late in the run."""

import random
from collections.abc import Callable

from .source import indent, with_definitions, words

# What programs can use. Each gets only the definitions that it names, directly or not.
DEFINITIONS = {
    "math": "import math",
    "array": "from array import array",
    "deque": "from collections import deque",
    "it": "import itertools as it",
    "G": "G = 3",
    "H": "H = 0.5",
    "Pair": 'from collections import namedtuple\nPair = namedtuple("Pair", "x y")',
    "Box": """\
class Box:
    scale = 2
    def __init__(self, x, y=1):
        self.x = x
        self.y = y
    def __add__(self, other):
        return Box(self.x + other, self.y) if isinstance(other, (int, float)) else NotImplemented
    def __lt__(self, other):
        return self.x < other
    def __getitem__(self, index):
        return self.y if index else self.x
    def __len__(self):
        return self.y
    def __iter__(self):
        yield self.x
        yield self.y
    def __enter__(self):
        return self.x
    def __exit__(self, kind, error, trace):
        return kind is ZeroDivisionError
    def __repr__(self):
        return f"Box({self.x!r}, {getattr(self, 'y', None)!r})"
    @property
    def total(self):
        return self.x + self.y
    def times(self, by=2):
        return self.x * by + self.scale""",
    "Crate": """\
class Crate(Box):
    def times(self, by=2):
        return super().times(by) - 1""",
    "tame": """\
def tame(value):
    if type(value) is int:
        return value if -2**130 < value < 2**130 else value % 1000003
    return value if type(value) in (float, bool) else 7""",
    "upto": """\
def upto(limit, step=1):
    n = 0
    while n < limit:
        yield n
        n += step""",
    "relay": """\
def relay(items):
    yield from items
    yield -1""",
    "forward": """\
def forward(function, *args, **kwargs):
    return function(*args, **kwargs)""",
    "Bag": """\
class Bag(dict):
    size = 5
    def __init__(self, x, *rest):
        super().__init__(*rest)
        self.x = x""",
    "weigh": """\
def weigh(a, b=2, *, c=3):
    return a - b * c""",
    "partial": "from functools import partial",
    "make_bump": """\
def make_bump(count):
    def bump(by):
        nonlocal count
        count = tame(count + by)
        return count
    return bump""",
    "bump": "bump = make_bump(0)",
}

# The program's variables, and their first values.
STATE = {
    "box": "Box(1)", "other": "Box(2, 3)", "text": "'abcd'", "items": "[1, 2, 3]", "alias": "[4]",
    "floats": "[0.5, 1.5, 2.5]", "table": "{0: 1, 1: 2, 2: 3}", "seen": "set()", "queue": "deque([1])",
    "out": "deque(maxlen=5)", "lanes": "[k / 3 for k in range(30)]", "spare": "[1.0] * 30", "stream": "it.count()",
    "bag": "Bag(1)", "options": "{'c': 4}", "scaled": "partial(weigh, 3)",
}  # fmt: skip

NUMBERS = ["a", "b", "c", "d"]
CONSTANTS = ["0", "1", "-1", "2", "3", "7", "10", "255", "-13", "0.5", "-2.25", "1e100", "True", "2**31", "2**53"]
CONSTANTS += ["2**62", "-2**62", "2**63 - 1", "-2**63", "0xFFFFFFFF", "0xFFFFFFFFFFFFFFFF", "1000000007"]
LATE_CHANGES = [
    "a = 0.25", "b = 2**62 - 1", "c = -2**63", "d = True", "a = 2**64 + 5", "b = -0.0", "c = 1e-60", "d = None",
    "items[1] = 0.5", "items = [1.5, 2.5, -1.0]", "items.append('s')", "del items[1:]", "items = (4, 5, 6)",
    "items = array('i', [1, 2, 3])", "alias = items", "alias.clear()", "floats = items", "table.clear()",
    "box = Crate(1.5)", "box = Pair(3, 4)", "box.extra = 1", "del box.y", "box.__class__ = Crate", "other = box",
    "Box.scale = 0.5", "Box.times = lambda self, by=3: by", "Box.total = 9", "box.times = lambda by=1: -by",
    "globals()['G'] = 2.5", "globals()['H'] = 2**70", "globals()['abs'] = lambda x: 1", "tame.__code__ = tame.__code__",
    "upto.__defaults__ = (2,)", "Box.__init__.__defaults__ = (0.5,)", "text = 'wide \\u20ac'",
    "del table[1]", "table[1.5] = 2**62", "seen.update((0.5, 9))", "box.y = 0", "Box.__len__ = lambda self: -1",
    "stream = it.count(0.5)", "stream = it.repeat(2, 9)", "globals()['bump'] = make_bump(0.5)", "bump(2**63)",
    "bag.size = 0.5", "del bag.x", "bag.__dict__[1] = 2", "bag = box", "Bag.x = property(len, min)", "options.clear()",
    "options['b'] = 1.5", "options = {'b': 1}", "scaled.keywords['c'] = 0", "Pair.__match_args__ = ('y', 'x')",
    "text = '\\u03b1\\u03b2\\U0001f600d'",
]  # fmt: skip


class Generator:
    def __init__(self, seed: int) -> None:
        self.random = random.Random(seed)
        self.functions: list[str] = []
        # Most programs are small, since most faults take only two or three things to meet.
        self.size = self.random.choices([1, 2, 3], [90, 9, 1])[0]

    def pick(self, *options: Callable[[], str]) -> str:
        return self.random.choice(options)()

    def one_of(self, *options: str) -> str:
        return self.random.choice(options)

    def atom(self) -> str:
        return self.pick(
            lambda: self.one_of(*NUMBERS),
            lambda: self.one_of(*NUMBERS, "i", "i", "G", "H"),
            lambda: f"({self.one_of(*CONSTANTS)})",
            lambda: self.one_of("box.x", "other.y", "box.total", "box[i & 1]", "len(items)", "items[-1]", "alias[0]"),
            lambda: self.one_of("items[i % 3]", "floats[i % 3]", "table.get(i % 5, 0)", "table[i % 3]", "i % 4"),
        )

    def number(self, depth: int) -> str:
        if depth == 0:
            return self.atom()

        def inner() -> str:
            return self.number(self.random.randrange(depth))

        return self.pick(
            lambda: f"({inner()} {self.one_of('+', '-', '*')} {inner()})",
            lambda: f"({inner()} {self.one_of('+', '-', '*', '//', '%', '/', '&', '|', '^')} {inner()})",
            lambda: f"({inner()} {self.one_of('<<', '>>')} {self.one_of('1', '13', '33', '63', '(i & 63)')})",
            lambda: f"({inner()} * {inner()} {self.one_of('% 1000003', '& (2**64 - 1)', '% (2**61 - 1)', '>> 20')})",
            lambda: f"({inner()} if {self.condition(depth - 1)} else {inner()})",
            lambda: f"{self.one_of('abs', '-', 'int', 'float', 'tame', 'bool', 'math.floor')}({inner()})",
            lambda: f"{self.one_of('min', 'max')}({inner()}, {inner()})",
            lambda: (
                f"{self.one_of('sum', 'max', 'any')}({self.one_of('k + a', 'k * i', 'k')} for k in {self.iterable()})"
            ),
            lambda: self.one_of(f"box.times({inner()})", "box.times()", f"other.times(by={inner()})"),
            lambda: self.one_of(f"(Box({inner()}) + {inner()}).total", f"Pair({inner()}, i).x"),
            lambda: self.one_of(f"forward(box.times, {inner()})", f"forward(other.times, by={inner()})", "len(box)"),
            lambda: self.one_of(f"bump({inner()})", "next(stream)", f"{{1: {inner()}, 'k': b}}.pop(1)"),
            lambda: f"{self.one_of('sum', 'min')}({self.adapter()})",
            lambda: f"max({self.iterable()}, key=lambda k: k % 3)",
            lambda: self.one_of(f"Bag({inner()}).x", "bag.x", "bag.size", "len(box.__class__.__name__)"),
            lambda: self.one_of(f"weigh({inner()}, **options)", "weigh(*items[: 1 + i % 2])", f"scaled({inner()})"),
            lambda: self.one_of(f"forward(weigh, {inner()}, **options)", f"weigh({inner()}, *(b, c)[: i & 1])"),
            lambda: self.one_of(f"weigh(*(a,), {inner()})", f"[*(c, d)[: i % 3], {inner()}, *items][1]"),
            lambda: f"[{inner()}, b][i & 1]",
            lambda: f"(lambda k=i: k + {inner()})()",
            lambda: f"{self.random.choice(self.functions)}({inner()}, {inner()}, i)" if self.functions else inner(),
            lambda: self.one_of("ord(text[i % 4])", "len(text[i % 3 :])", "items[1:][0]", "divmod(a, 7)[1]"),
        )

    def condition(self, depth: int) -> str:
        def number() -> str:
            return self.number(depth)

        return self.pick(
            lambda: f"{number()} {self.one_of('<', '<=', '==', '!=', '>', '>=')} {number()}",
            lambda: f"i % {self.one_of('2', '3', '7', '50')}",
            lambda: f"{self.one_of('', 'not ')}{number()}",
            lambda: f"{number()} in {self.one_of('items', 'table', 'seen', '(1, 2, 3)')}",
            lambda: f"{number()} in {self.one_of('range(i % 9)', 'table.keys()', '{1j, 2}')}",
            lambda: self.one_of("box is other", "d is None", "box < i", "isinstance(a, int)", "text[i % 4] == 'b'"),
            lambda: self.one_of(
                "box", "not other", f"(a, b) {self.one_of('<', '>=', '==')} (c, {number()})", "seen <= {1, 2}"
            ),
            lambda: f"(i & 1 {self.one_of('and', 'or')} {number()} > 0)",
        )

    def iterable(self) -> str:
        simple = self.one_of("range(3)", "range(i % 4)", "range(5, i % 7, -2)", "items[:4]", "upto(i % 5)", "(1, 2.5)")
        rare = self.one_of("reversed(range(i % 3))", "reversed(floats[:3])", "table", "table.values()", "box", "queue")
        source = self.one_of(simple, simple, rare) if self.random.random() < 0.8 else self.adapter()
        return source if self.random.random() < 0.75 else f"relay({source})"

    def adapter(self) -> str:
        source = self.iterable()
        return self.one_of(
            f"map(lambda k: k + {self.atom()}, {source})", f"map(tame, {source})", f"filter(None, {source})",
            f"filter(lambda k: k != {self.atom()}, {source})", f"it.islice({source}, i % 4)", "it.islice(stream, 2)",
            f"it.chain({source}, (7,))", f"it.accumulate({source})", f"it.takewhile(lambda k: k < 3, {source})",
            f"it.starmap(max, it.pairwise({source}))", f"map(sum, it.product({source}, (0, 1)))",
        )  # fmt: skip

    def statement(self, depth: int) -> list[str]:
        target, value = self.one_of(*NUMBERS), f"tame({self.number(2)})"
        simple = self.one_of(
            f"{target} = {value}", f"{target} = {value}", f"{target} = {value}", "a, b, c = b, c, a",
            f"box.x = {value}", f"other = Box({value}, b)", f"items[i % 3] = {value}", f"table[i % 5] = {value}",
            f"alias[-1] = {value}", f"floats[i % 3] = {value} * 0.5", f"seen.add({value})", "other, box = box, other",
            f"items.append({value}); items.pop()", f"queue.append({value}); {target} = queue.popleft()",
            f"G = {value}", f"out.append(({target}, other))", f"c, d = Pair({value}, c)",
            f"bag.x = {value}", f"bag = Bag({value})", "a, *_, b = items", "c, *rest = a, b, c; d = len(rest)",
            f"add = items.append; add({value}); del items[-1]",
        )  # fmt: skip
        if depth == 0 or self.random.random() < 0.55:
            return [simple]
        body, other = self.block(depth - 1), self.block(depth - 1)
        return self.random.choice([
            [f"if {self.condition(1)}:", *body],
            [f"if {self.condition(1)}:", *body, "else:", *other],
            [f"for {target} in {self.iterable()}:", *body],
            [f"for c, d in enumerate({self.iterable()}):", *body, f"    if {self.condition(0)}: break"],
            [f"for a, b in zip({self.iterable()}, {self.iterable()}):", *body, "else:", *other],
            [
                "for k in range(1, len(lanes) - i % 3):",
                "    lanes[k] = lanes[k] * 0.5 + spare[k - 1]",
                "spare = lanes[:] if i % 9 else lanes",
            ],
            ["try:", *body, "except (ArithmeticError, LookupError):", *other],
            ["try:", *body, f"    if {self.condition(0)}: raise KeyError(i)", "except KeyError:", *other],
            ["try:", *body, "finally:", *other],
            [f"with {self.one_of('box', 'other')} as {target}:", *body],
            ["for c, d in table.items():", *body],
            [f"for a, b in zip({self.iterable()}, {self.iterable()}, strict=True):", *body],
            [
                f"match {self.one_of('box', 'bag', 'a', 'Pair(a, b)')}:",
                *indent(["case Pair(c, d) | Box(x=c, y=d):", *body, "case int(c) | Bag(x=c):", *other]),
            ],
        ])  # fmt: skip

    def block(self, depth: int) -> list[str]:
        return indent([line for _ in range(self.random.randint(1, self.size)) for line in self.statement(depth)])

    def helper(self) -> list[str]:
        name = f"f{len(self.functions)}"
        early = f"if {self.condition(0)}: return tame({self.number(1)})"
        body = ["c, d = a, 1", early, f"return tame({self.number(2)})"]
        self.functions.append(name)
        return [f"def {name}(a, b, i):", *indent(body)]

    def program(self) -> str:
        # The JIT takes up a loop after 300 turns, unless it is eager.
        turns = self.random.choice([40, 40, 400 * self.size])
        helpers = [line for _ in range(self.random.randint(0, self.size)) for line in self.helper()]
        body = [line for _ in range(min(self.size, 2)) for line in self.block(min(self.size, 2))]
        used = words([*helpers, *body])
        relevant = [change for change in LATE_CHANGES if words([change]) & used & {*NUMBERS, *STATE, *DEFINITIONS}]
        changes = self.random.sample(
            relevant or LATE_CHANGES, min(len(relevant), self.random.randint(1, self.size + 1))
        )
        late = [f"if i == {self.random.randrange(turns * 4 // 5, turns)}: {change}" for change in changes]
        turn = ["try:", *indent(late), *body, "except Exception as error:"]
        turn += ["    errors.append((i, type(error).__name__, error.__traceback__.tb_lineno))"]
        turn += ["history.append((a, b, c, d))"]
        variables = sorted(words([*helpers, *turn]) & STATE.keys())
        start = ["a, b, c, d, errors, history = 1, 2, 3, 4, [], []", *(f"{name} = {STATE[name]}" for name in variables)]
        # A function shows its address, and a set's order depends on those of its members if they are not numbers.
        shown = [{"seen": "len(seen)", "scaled": "scaled.keywords"}.get(name, name) for name in variables]
        report = f"print(history[::16], history[-9:], len(errors), errors[::9], G, {', '.join(shown)})"
        main = [*start, *helpers, f"for i in range({turns}):", *indent(turn), report]
        if self.random.random() < 0.8:
            main = ["def main():", "    global G", *indent(main), "main()"]
        return with_definitions(main, DEFINITIONS)


def generate(seed: int) -> str:
    return Generator(seed).program()
