"""Shared libraries of the system, for the modules that stand on one, such as `_ssl`."""

import sys
from _weakref import ref
from itertools import count

import _ctypes_core
from _ctypes_core import Signature, string_length, view
from _ctypes_core import read as read
from _ctypes_core import read_word as read_word

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any


class Library:
    """Its attributes are the C functions.

    They return an `int` unless they are among `words`, which return a pointer or a `long`, `strings` or `truths`.
    Other threads run during a call, unless the library `holds_lock` and the function is not among those that `wait`.
    """

    def __init__(
        self,
        files: str,
        module: str,
        *,
        words: str,
        strings: str,
        truths: str = "",
        holds_lock: bool = False,
        wait: str = "",
    ) -> None:
        complaints = []
        for file in files.split():
            try:
                self._handle = _ctypes_core.dlopen(file)
                break
            except OSError as error:
                complaints.append(error)
        else:
            raise ModuleNotFoundError(f"{module} needs a library of the system: {complaints[0]}", name=module)
        self._holds_lock, self._waiting = holds_lock, wait.split()
        self._results = {
            name: kind for kind, names in zip("ls?", (words, strings, truths), strict=True) for name in names.split()
        }

    def address_of(self, name: str) -> int:
        return _ctypes_core.dlsym(self._handle, name)

    def variable(self, name: str, code: str, count: int = 1) -> memoryview:
        """A global of the library, as the items of a view in this `struct` format."""
        cast: Any = view(self.address_of(name), count * (4 if code in "iI" else 8)).cast
        variable: memoryview = cast(code)
        return variable

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        is_brief = self._holds_lock and name not in self._waiting
        function = _ctypes_core.Binding(self.address_of(name), self._results.get(name, "i"), is_brief)
        setattr(self, name, function)
        return function


class Word(bytearray):
    """Room for C to store a pointer, a size or an `int` in."""

    def __init__(self) -> None:
        super().__init__(8)

    @property
    def value(self) -> int:
        return int.from_bytes(self, sys.byteorder)

    @property
    def as_int(self) -> int:
        return int.from_bytes(self[:4], sys.byteorder, signed=True)


def c_string(text: str | bytes) -> bytes:
    if not isinstance(text, str | bytes):
        raise TypeError(f"expected str, not {type(text).__name__}")
    encoded = text.encode() if isinstance(text, str) else text
    if b"\0" in encoded:
        raise ValueError("embedded null character")
    return encoded


def read_string(address: int) -> bytes:
    return read(address, string_length(address, False))


class Thunk:
    """A C function at `address`, which has `answer` do its work for as long as this object lives."""

    numbers = count()
    alive: dict[int, ref[Thunk]] = {}

    def __init__(self, signature: Signature) -> None:
        number = next(self.numbers)
        self.address = _ctypes_core.thunk(signature, number, Thunk.dispatch)
        self.alive[number] = ref(self, lambda _: Thunk.alive.pop(number))

    @staticmethod
    def dispatch(number: int, arguments: tuple[bytes, ...], errno: int) -> tuple[bytes, int]:
        reference = Thunk.alive.get(number)
        if reference is None or (thunk := reference()) is None:
            raise ReferenceError("C called a ctypes callback that has been freed")
        return thunk.answer(arguments, errno)

    def answer(self, arguments: tuple[bytes, ...], errno: int) -> tuple[bytes, int]:
        """Takes the bytes of each argument, and gives those of the result, with the new errno."""
        raise NotImplementedError


class Callback(Thunk):
    """`codes` has an `i` for each argument that is an `int`, and an `l` for each word.

    The result is a word, which also does for an `int`. None is zero.
    """

    kept_for_ever: list[Callback] = []

    def __init__(self, function: Callable[..., int | None], codes: str) -> None:
        super().__init__(Signature("l", tuple(codes)))
        self.function = function

    def answer(self, arguments: tuple[bytes, ...], errno: int) -> tuple[bytes, int]:
        result = self.function(*[int.from_bytes(each, sys.byteorder, signed=True) for each in arguments])
        return (result or 0).to_bytes(8, sys.byteorder, signed=True), errno


def report_unraisable(error: BaseException, message: str, source: object = None) -> None:
    """For an exception in a callback, which cannot pass through C."""
    __import__("_hotloop").report_unraisable(error, message, source)
