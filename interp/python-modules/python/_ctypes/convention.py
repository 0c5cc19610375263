"""Where arguments and results go under the System V convention for x86-64.

A value of up to two words travels in registers, each word in an integer or a vector one by what it holds. Anything else
travels in memory. The native side shows the registers as bytes, in the order that `foreign/x86_64.rs` draws.
"""

from .codes import SCALARS, SIGNED_CODES
from .data import WORD

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator

INTEGER, VECTOR = "integer", "vector"

ARGUMENT_OFFSETS = {INTEGER: range(0, 6 * WORD, WORD), VECTOR: range(6 * WORD, 14 * WORD, WORD)}
REGISTERS_SIZE = 14 * WORD
RESULT_OFFSETS = {INTEGER: (0, WORD), VECTOR: (2 * WORD, 3 * WORD)}
X87_OFFSETS = 4 * WORD, 5 * WORD
RESULTS_SIZE = 6 * WORD


class Passing:
    """How values of one type travel."""

    def __init__(self, size: int, alignment: int, scalars: Iterable[tuple[int, str]]) -> None:
        self.size, self.alignment, self.words = size, max(alignment, WORD), -(-size // WORD)
        inside = list(scalars) if size <= 2 * WORD else []
        self.is_x87 = inside == [(0, "g")]
        self.is_signed = len(inside) == 1 and inside[0][1] in SIGNED_CODES + "c"
        # The kind of register for each word, or None for memory.
        self.registers: list[str] | None = None
        if size <= 2 * WORD and all(code != "g" and at % SCALARS[code].alignment == 0 for at, code in inside):
            integers = {at // WORD for at, code in inside if code not in "fdFD"}
            self.registers = [INTEGER if word in integers else VECTOR for word in range(self.words)]

    def widen(self, content: bytes) -> bytes:
        """Fills the last word. Some compilers count on a small integer's sign being extended."""
        return content.ljust(self.words * WORD, b"\xff" if self.is_signed and content[-1] > 127 else b"\0")

    def result_offsets(self) -> Iterable[int] | None:
        """Where each word is among the results, or None if the caller passes the address of room for it."""
        if self.registers is None:
            return X87_OFFSETS if self.is_x87 else None
        free = {kind: iter(offsets) for kind, offsets in RESULT_OFFSETS.items()}
        return [next(free[kind]) for kind in self.registers]


SCALAR_PASSING = {code: Passing(scalar.size, scalar.alignment, [(0, code)]) for code, scalar in SCALARS.items()}


def argument_offsets(arguments: Iterable[Passing]) -> Iterator[Iterable[int]]:
    """For each argument, where its words are. Offsets from `REGISTERS_SIZE` on are on the stack."""
    free = {kind: list(offsets) for kind, offsets in ARGUMENT_OFFSETS.items()}
    end = REGISTERS_SIZE
    for argument in arguments:
        wanted = argument.registers
        if wanted is not None and all(wanted.count(kind) <= len(left) for kind, left in free.items()):
            yield [free[kind].pop(0) for kind in wanted]
        else:
            start = end + -(end - REGISTERS_SIZE) % argument.alignment
            end = start + argument.words * WORD
            yield range(start, end, WORD)


def scatter(content: bytes, offsets: Iterable[int], target: bytearray | memoryview) -> None:
    for word, offset in enumerate(offsets):
        target[offset : offset + WORD] = content[word * WORD : (word + 1) * WORD]


def pack_arguments(arguments: list[tuple[Passing, bytes]]) -> bytearray:
    frame = bytearray(REGISTERS_SIZE + sum(passing.words * WORD + passing.alignment for passing, _ in arguments))
    for (passing, content), offsets in zip(arguments, argument_offsets(each for each, _ in arguments), strict=True):
        scatter(passing.widen(content), offsets, frame)
    return frame
