"""What `_dbm` and `_gdbm` share: a mapping of bytes to bytes, over a handle of the system's GNU dbm."""

from __future__ import annotations

import errno
import gc
import os
import struct
from _thread import RLock

from _ctypes_core import Binding, Signature, address_of_string, call
from _hotloop_bindings import Library, c_string, read

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Buffer, Callable
    from typing import NoReturn, Self

    type Path = str | bytes | os.PathLike[str] | os.PathLike[bytes]

# Keys and values travel by value, as a pointer and a length.
DATUM = struct.Struct("Pi0P")
DATUM_TYPE = DATUM.size, struct.calcsize("P"), "Pi"
REPLACE = 1


def as_bytes(content: object) -> bytes:
    if isinstance(content, str):
        return content.encode()
    try:
        copy = bytes(memoryview(content))  # type: ignore[arg-type]
    except TypeError:
        raise TypeError("dbm mappings have bytes or string keys and elements only") from None
    if len(copy) >= 1 << 31:
        raise OverflowError("size does not fit in an int")
    return copy


def open_file(filename: Path, attempt: Callable[[bytes], int], error: type[OSError]) -> int:
    name = c_string(os.fsencode(filename))
    handle, number = attempt(name), Binding.errno()
    if not handle and number == errno.EAGAIN:
        # A database that the program has dropped may hold the lock.
        gc.collect()
        handle, number = attempt(name), Binding.errno()
    if not handle:
        raise error(number, os.strerror(number), filename) if number else error("cannot open the database")
    return handle


class Database:
    """A subclass names the library and the prefix of its functions, and says how to go through the keys."""

    _library: Library
    _prefix: str
    _error: type[OSError]
    # Whether the caller has to free what the library returns.
    _owns_results: bool
    _handle: int
    _is_writable: bool
    _lock: RLock
    _signatures: dict[tuple[bool, tuple[bool, ...]], Signature] = {}

    def __new__(cls, *arguments: object) -> Self:
        raise TypeError(f"cannot create '{cls.__module__}.{cls.__name__}' instances")

    @classmethod
    def _around(cls, handle: int, is_writable: bool) -> Self:
        self = object.__new__(cls)
        self._handle, self._is_writable, self._lock = handle, is_writable, RLock()
        return self

    def _open_handle(self) -> int:
        if not self._handle:
            raise self._error(f"{self._prefix.upper()} object has already been closed")
        return self._handle

    def _call(self, name: str, gives_datum: bool, *arguments: bytes | int) -> bytes:
        kinds = tuple(isinstance(argument, bytes) for argument in arguments)
        if (signature := self._signatures.get((gives_datum, kinds))) is None:
            types = tuple(DATUM_TYPE if is_datum else "i" for is_datum in kinds)
            signature = Signature(DATUM_TYPE if gives_datum else "i", ("P", *types))
            self._signatures[gives_datum, kinds] = signature
        packed = [
            DATUM.pack(address_of_string(each), len(each)) if isinstance(each, bytes) else struct.pack("i", each)
            for each in arguments
        ]
        function = self._library.address_of(f"{self._prefix}_{name}")
        with self._lock:
            return call(signature, function, [struct.pack("P", self._open_handle()), *packed], 0, (self, arguments))[0]

    def _succeeds(self, name: str, *arguments: bytes | int) -> bool:
        return not any(self._call(name, False, *arguments))

    def _datum(self, name: str, *arguments: bytes) -> bytes | None:
        with self._lock:
            address, size = DATUM.unpack(self._call(name, True, *arguments))
            content = read(address, size) if address else None
        if self._owns_results:
            self._library.free(address)
        return content

    def _key_after(self, key: bytes) -> bytes | None:
        raise NotImplementedError

    def _failure(self) -> OSError:
        raise NotImplementedError

    def keys(self) -> list[bytes]:
        found = []
        with self._lock:
            key = self._datum("firstkey")
            while key is not None:
                found.append(key)
                key = self._key_after(key)
        return found

    def __len__(self) -> int:
        return len(self.keys())

    def __bool__(self) -> bool:
        return self._datum("firstkey") is not None

    def __contains__(self, key: str | bytes) -> bool:
        return self.get(key) is not None

    def __getitem__(self, key: str | Buffer) -> bytes:
        if (value := self._datum("fetch", as_bytes(key))) is None:
            raise KeyError(key)
        return value

    def __setitem__(self, key: str | Buffer, value: str | Buffer) -> None:
        if not self._succeeds("store", as_bytes(key), as_bytes(value), REPLACE):
            raise self._failure()

    def __delitem__(self, key: str | Buffer) -> None:
        if not self._succeeds("delete", as_bytes(key)):
            failure = self._failure()
            raise KeyError(key) if self._is_writable and self.get(key) is None else failure

    def get(self, key: str | Buffer, default: object = None, /) -> object:
        value = self._datum("fetch", as_bytes(key))
        return default if value is None else value

    def setdefault(self, key: str | Buffer, default: str | Buffer = b"", /) -> object:
        with self._lock:
            if (value := self.get(key)) is None:
                self[key] = value = default
        return value

    def clear(self) -> None:
        with self._lock:
            for key in self.keys():
                del self[key]

    def close(self) -> None:
        with self._lock:
            handle, self._handle = self._handle, 0
            if handle:
                getattr(self._library, f"{self._prefix}_close")(handle)

    __del__ = close
    __iter__ = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()

    def __reduce_ex__(self, protocol: object) -> NoReturn:
        raise TypeError(f"cannot pickle '{type(self).__module__}.{type(self).__name__}' object")
