"""Generates programs that call shared loops in phases, with operands of other kinds and sizes in each.

Code that was compiled for one phase meets the operands of the next, and then perhaps those of the first again.
"""

import random
import re

from .definitions import DEFINITIONS
from .grammar import COMPOUNDS, GRAMMAR, KINDS, OPERANDS, THEMES
from .source import indent, with_definitions, words

HOLE = re.compile(r"<([a-z_]+)>")
TURNS = [1, 2, 3, 5, 12, 12, 40, 40, 400, 400, 3000]
REPEATS = [1, 2, 5, 12, 30, 200]
# The turns of one phase, in all its repeats. Most programs are short, and a few run long enough for any threshold.
BUDGETS = [*[200] * 6, *[800] * 10, *[4000] * 3, 20_000]

# The locals that a loop may use, and their first values.
LOCALS = {
    "i": "0", "v": "1", "p": "2", "q": "3", "total": "0", "last": "None", "out": "[]", "holder": "Empty()",
    "lanes": "[k / 3 for k in range(30)]", "spare": "[1.0] * 30 if n % 2 else lanes", "generator": "random.Random(1)",
}  # fmt: skip
UNSHOWN = {"f", "kind", "probe", "text", "items", "x", "y", "members", "generator", "holder"}
# The attributes are read only when the result is shown, which may be after a collection.
SHOWN_AS = {"obj": "Parts([obj])", "objs": "Parts(objs)"}


class Generator:
    def __init__(self, seed: int) -> None:
        self.random = random.Random(seed)
        # Most programs are small, since most faults take only two or three things to meet.
        self.theme = self.random.choice([*THEMES.values(), {}])
        self.size = 1 if self.theme else self.random.choices([1, 2, 3], [60, 35, 5])[0]
        self.grammar = GRAMMAR | self.theme
        # With only a few kinds of each, a program meets the same ones again, in other places.
        for name in "record", "numbers", "place", "atom", "wide":
            self.narrow(name, self.random.choice([2, 2, 3, 7]))

    def narrow(self, name: str, count: int) -> None:
        choices = (GRAMMAR | self.theme)[name]
        self.grammar[name] = self.random.sample(choices, min(count, len(choices)))
        self.has_caller = self.random.random() < 0.1
        self.collects = self.random.random() < 0.5

    def expand(self, text: str, depth: int = 4) -> str:
        def fill(hole: re.Match[str]) -> str:
            if hole[1] == "same":
                return hole[0]
            choices = self.grammar[hole[1]]
            if depth <= 0 and hole[1] not in KINDS:
                choices = [choice for choice in choices if not HOLE.search(choice)] or GRAMMAR[hole[1]][:1]
            return self.expand(self.random.choice(choices), depth - 1)

        return HOLE.sub(fill, text)

    def statement(self, depth: int) -> list[str]:
        if depth == 0 or self.random.random() < (0.93 if self.theme else 0.7):
            line = self.expand("<statement>", 3 + self.size)
            return line.replace("<same>", line.partition(" = ")[0]).split("; ")
        lines = []
        for line in self.random.choice(COMPOUNDS):
            lines += indent(self.block(depth - 1)) if line == "..." else [self.expand(line, 2 + self.size)]
        return lines

    def block(self, depth: int) -> list[str]:
        count = self.random.randint(1, 1 + self.size if depth else self.size)
        return [line for _ in range(count) for line in self.statement(depth)]

    def loop(self) -> list[str]:
        header, *first = self.expand("<header>").split("; ")
        body = self.block(min(self.size, 2))
        if self.random.random() < 0.08:
            body = ["try:", *indent(body), "except Exception:", "    total = -1"]
        return [header, *indent([*first, *body])]

    def function(self) -> tuple[list[str], list[str]]:
        """The lines that define `work`, and its parameters."""
        loop = self.loop()
        used = words(loop) | {"i", "v", "total", "last"}
        used |= {"lanes"} if "spare" in used else set()
        parameters = [name for name in OPERANDS if name in used]
        start = ["global G"] * ("G" in used) + [f"{name} = {LOCALS[name]}" for name in LOCALS if name in used]
        # What is left out is dead after the loop, and perhaps inside it.
        shown = [name for name in LOCALS if name in used and name not in UNSHOWN and self.random.random() < 0.8]
        shown += [SHOWN_AS.get(name, name) for name in parameters if name not in UNSHOWN]
        signature, result = ", ".join(["n", *parameters]), f"[{', '.join(shown)}]"
        if self.random.random() < 0.92:
            return [f"def work({signature}):", *indent([*start, *loop, f"return {result}"])], parameters
        steps = [f"def steps({signature}):", *indent([*start, *loop, "    yield v", f"yield {result}"])]
        consumer = self.random.choice(["list({})[-1]", "[step for step in {}][-1]", "deque({}, 1)[0]"])
        return [*steps, f"def work({signature}):", f"    return {consumer.format(f'steps({signature})')}"], parameters

    def phase(self, operands: dict[str, str], budget: int) -> list[str]:
        turns = self.random.choice([turns for turns in TURNS if turns <= budget])
        repeats = self.random.choice([repeats for repeats in REPEATS if repeats * turns <= budget][-3:])
        made = [f"{name} = {operand}" for name, operand in operands.items() if name != "passed"]
        arguments = ", ".join(operands["passed"] if name == "items" else name for name in operands if name != "passed")
        if "items" in operands and operands["passed"] != "items":
            calls = f"it.islice(iter(lambda: [n, {arguments}], None), {repeats})"
        else:
            calls = f"it.repeat([n, {arguments}], {repeats})"
        # Native code makes most calls and shows all results, which leaves the JIT's time to the loops.
        results = f"run(work, {calls})" if self.has_caller else f"[*it.starmap(work, {calls})]"
        return [
            f"n, LOOKS[0] = {turns}, 40",
            *made,
            *self.collection(),
            *["try:", f"    results = {results}", "except Exception as error:", "    results = [shown_error(error)]"],
            *self.collection(),
            "print(zlib.crc32(ADDRESS.sub('', repr(results)).encode()), ADDRESS.sub('', repr(results[-1]))[:2000])",
            "time.sleep(PAUSE)",
        ]

    def collection(self) -> list[str]:
        """What survives grows old, and the room of what does not is used again."""
        litter = "litter = [*map((1e200).__mul__, range(100))], [*zip(range(100))]"
        return ["fills_the_nursery = bytes(1 << 22)", "(lambda: 'a safepoint')()", litter] if self.collects else []

    def program(self) -> str:
        lines, parameters = self.function()
        choices = {name: OPERANDS[name] for name in parameters} | {"passed": ["<passed>"]}

        def draw(name: str) -> str:
            return self.expand(self.random.choice(choices[name]))

        # Each way of calling differs from the first in a few operands, and the phases go back and forth between them.
        self.narrow("number", self.random.choice([1, 1, 3]))
        ways = [{name: draw(name) for name in choices}]
        for _ in range(self.random.randint(1, 1 + self.size // 2)):
            self.narrow("number", self.random.choice([1, 1, 3]))
            ways.append({name: draw(name) if self.random.random() < 0.7 else ways[0][name] for name in choices})
        budget = self.random.choice(BUDGETS)
        for index in range(len(ways) + self.random.randint(0, 3)):
            if index and self.random.random() < 0.1:
                lines.append(self.expand("<change>"))
            lines += self.phase(ways[index % len(ways)], budget)
        return with_definitions(lines, DEFINITIONS)


def generate(seed: int) -> str:
    return Generator(seed).program()
