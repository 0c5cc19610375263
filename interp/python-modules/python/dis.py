"""Shows hotloop's register bytecode. What depends on CPython's own instructions is not available."""

import sys
from collections import namedtuple
from types import CodeType

import _hotloop

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import TextIO

__all__ = ["dis", "disassemble", "findlinestarts", "get_instructions"]

COMPILER_FLAG_NAMES = {
    0x1: "OPTIMIZED",
    0x2: "NEWLOCALS",
    0x4: "VARARGS",
    0x8: "VARKEYWORDS",
    0x10: "NESTED",
    0x20: "GENERATOR",
    0x40: "NOFREE",
    0x80: "COROUTINE",
    0x100: "ITERABLE_COROUTINE",
    0x200: "ASYNC_GENERATOR",
    0x4000000: "HAS_DOCSTRING",
    0x8000000: "METHOD",
}

Positions = namedtuple("Positions", "lineno end_lineno col_offset end_col_offset", defaults=[None, None, None, None])
Instruction = namedtuple("Instruction", "opname opcode arg argval argrepr offset positions")

_CPYTHON_NAMES = {
    "LoadGlobal": "LOAD_GLOBAL",
    "StoreGlobal": "STORE_GLOBAL",
    "DeleteGlobal": "DELETE_GLOBAL",
    "LoadName": "LOAD_NAME",
    "StoreName": "STORE_NAME",
    "DeleteName": "DELETE_NAME",
    "GetAttr": "LOAD_ATTR",
    "LoadMethod": "LOAD_ATTR",
    "SetAttr": "STORE_ATTR",
    "DeleteAttr": "DELETE_ATTR",
}


def _code_of(subject: object) -> CodeType:
    if isinstance(subject, str):
        return compile(subject, "<dis>", "exec")
    for name in "__func__", "__code__", "gi_code", "cr_code", "ag_code":
        subject = getattr(subject, name, subject)
    if not isinstance(subject, CodeType):
        raise TypeError(f"don't know how to disassemble {type(subject).__name__} objects")
    return subject


def dis(x: object, *, file: TextIO | None = None) -> None:
    """Disassemble a function, a method, a generator, a code object or source."""
    (file or sys.stdout).write(_hotloop.disassemble(_code_of(x)))


disassemble = dis


def findlinestarts(code: CodeType) -> Iterator[tuple[int, int | None]]:
    """Generate the offset at which each run of instructions from one line starts, with that line."""
    return ((start, line) for start, _, line in code.co_lines())


def get_instructions(x: object) -> Iterator[Instruction]:
    """Generate the instructions. Those that name a global or an attribute have CPython's name and number."""
    import opcode

    code = _code_of(x)
    # Debuggers look for this to find where a function's body starts.
    yield Instruction(
        "RESUME", opcode.opmap["RESUME"], 0, 0, "", 0, Positions(code.co_firstlineno, code.co_firstlineno, 0, 0)
    )
    for index, ((name, subject, text), place) in enumerate(
        zip(_hotloop.instructions(code), code.co_positions(), strict=False)
    ):
        opname = _CPYTHON_NAMES.get(name, name)
        argument = None if subject is None else code.co_names.index(subject)
        yield Instruction(opname, opcode.opmap.get(opname, -1), argument, subject, text, 2 * index, Positions(*place))


def __getattr__(name: str) -> object:
    """The tables of CPython's opcodes, which programs expect to find here."""
    import opcode

    if name not in opcode.__all__:
        raise AttributeError(f"module 'dis' has no attribute {name!r}; see docs/compatibility.md")
    return getattr(opcode, name)
