"""Shared libraries of the system, for the modules that stand on one: `_ssl` and `_sqlite3`."""

import sys

import _ctypes_core

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any


class Library:
    """Its attributes are the C functions, less a common prefix.

    They return an `int` unless they are among `words`, which return a pointer or a `long`, `strings` or `doubles`.
    """

    def __init__(
        self, file: str, module: str, prefix: str = "", *, words: str, strings: str, doubles: str = ""
    ) -> None:
        if not hasattr(_ctypes_core, "Binding"):
            raise ModuleNotFoundError(f"hotloop has {module} only on x86-64", name=module)
        try:
            self._handle = _ctypes_core.dlopen(file)
        except OSError as error:
            raise ModuleNotFoundError(f"{module} needs a library of the system: {error}", name=module) from None
        self._prefix = prefix
        self._results = {
            name: kind for kind, names in zip("lsd", (words, strings, doubles), strict=True) for name in names.split()
        }

    def address_of(self, name: str) -> int:
        return _ctypes_core.dlsym(self._handle, self._prefix + name)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        function = _ctypes_core.Binding(self.address_of(name), self._results.get(name, "i"))
        setattr(self, name, function)
        return function


class Word(bytearray):
    """Room for C to store a pointer or a size in."""

    def __init__(self) -> None:
        super().__init__(8)

    @property
    def value(self) -> int:
        return int.from_bytes(self, sys.byteorder)


def read(address: int, size: int) -> bytes:
    return bytes(_ctypes_core.view(address, size))


def read_word(address: int) -> int:
    return int.from_bytes(read(address, 8), sys.byteorder)


def c_string(text: str | bytes) -> bytes:
    if not isinstance(text, str | bytes):
        raise TypeError(f"expected str, not {type(text).__name__}")
    encoded = text.encode() if isinstance(text, str) else text
    if b"\0" in encoded:
        raise ValueError("embedded null character")
    return encoded


def callback(function: Callable[..., Any], signature: str) -> tuple[object, int]:
    """Makes a C function, and returns what keeps it alive and its address.

    `signature` has an `i` for each argument that is an `int`, and an `l` for each word. The result is an `int`.
    """
    import ctypes

    kinds = [ctypes.c_int if letter == "i" else ctypes.c_long for letter in signature]
    pointer = ctypes.CFUNCTYPE(ctypes.c_int, *kinds)(lambda *arguments: function(*arguments) or 0)
    return pointer, read_word(ctypes.addressof(pointer))
