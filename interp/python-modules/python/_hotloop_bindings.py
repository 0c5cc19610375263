"""Shared libraries of the system, for the modules that stand on one: `_ssl` and `_sqlite3`."""

import sys
from _weakref import ref
from itertools import count

import _ctypes_core
from _ctypes_core import read as read
from _ctypes_core import read_word as read_word

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any


class Library:
    """Its attributes are the C functions, less a common prefix.

    They return an `int` unless they are among `words`, which return a pointer or a `long`, `strings` or `doubles`.
    Those that are `brief` neither wait nor call back, and other threads do not run during them.
    """

    def __init__(
        self, file: str, module: str, prefix: str = "", *, words: str, strings: str, doubles: str = "", brief: str = ""
    ) -> None:
        if not hasattr(_ctypes_core, "Binding"):
            raise ModuleNotFoundError(f"hotloop has {module} only on x86-64", name=module)
        try:
            self._handle = _ctypes_core.dlopen(file)
        except OSError as error:
            raise ModuleNotFoundError(f"{module} needs a library of the system: {error}", name=module) from None
        self._prefix, self._brief = prefix, brief.split()
        self._results = {
            name: kind for kind, names in zip("lsd", (words, strings, doubles), strict=True) for name in names.split()
        }

    def address_of(self, name: str) -> int:
        return _ctypes_core.dlsym(self._handle, self._prefix + name)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        function = _ctypes_core.Binding(self.address_of(name), self._results.get(name, "i"), name in self._brief)
        setattr(self, name, function)
        return function


class Word(bytearray):
    """Room for C to store a pointer or a size in."""

    def __init__(self) -> None:
        super().__init__(8)

    @property
    def value(self) -> int:
        return int.from_bytes(self, sys.byteorder)


def c_string(text: str | bytes) -> bytes:
    if not isinstance(text, str | bytes):
        raise TypeError(f"expected str, not {type(text).__name__}")
    encoded = text.encode() if isinstance(text, str) else text
    if b"\0" in encoded:
        raise ValueError("embedded null character")
    return encoded


class Thunk:
    """A C function at `address`, which has `answer` do its work for as long as this object lives."""

    numbers = count()
    alive: dict[int, ref[Thunk]] = {}

    def __init__(self) -> None:
        number = next(self.numbers)
        self.address = _ctypes_core.thunk(number, Thunk.dispatch)
        self.alive[number] = ref(self, lambda _: Thunk.alive.pop(number))

    @staticmethod
    def dispatch(number: int, registers: int, stack: int, results: int) -> bool:
        reference = Thunk.alive.get(number)
        if reference is None or (thunk := reference()) is None:
            raise ReferenceError("C called a ctypes callback that has been freed")
        return thunk.answer(registers, stack, results)

    def answer(self, registers: int, stack: int, results: int) -> bool:
        """Takes the addresses of the arguments and of the results, and says whether the x87's register has one."""
        raise NotImplementedError


class Callback(Thunk):
    """`signature` has an `i` for each argument that is an `int`, and an `l` for each word, up to six in all.

    The result is an `int`, for which None is zero.
    """

    def __init__(self, function: Callable[..., int | None], signature: str) -> None:
        super().__init__()
        self.function, self.are_narrow = function, [letter == "i" for letter in signature]

    def answer(self, registers: int, stack: int, results: int) -> bool:
        arguments = []
        for position, is_narrow in enumerate(self.are_narrow):
            word = read_word(registers + 8 * position)
            arguments.append((word + 2**31) % 2**32 - 2**31 if is_narrow else word)
        if result := self.function(*arguments):
            _ctypes_core.view(results, 8).cast("q")[0] = result
        return False
