"""The native half of `dbm.ndbm`, over the ndbm interface of the system's GNU dbm."""

from __future__ import annotations

import os

import _hotloop_dbm
from _hotloop_bindings import Library

__all__ = ["error", "library", "open"]

library = "GNU gdbm"
_c = Library("libgdbm_compat.so.4", "_dbm", words="dbm_open", strings="")
_CREATE = os.O_RDWR | os.O_CREAT
_FLAGS = {"r": os.O_RDONLY, "w": os.O_RDWR, "rw": _CREATE, "c": _CREATE, "n": _CREATE | os.O_TRUNC}


class error(OSError):
    pass


class dbm(_hotloop_dbm.Database):
    _library, _prefix, _error, _owns_results = _c, "dbm", error, False

    def _key_after(self, key: bytes) -> bytes | None:
        return self._datum("nextkey")

    def _failure(self) -> OSError:
        self._call("clearerr", False)
        return error("cannot change the database")


def open(filename: _hotloop_dbm.Path, flags: str = "r", mode: int = 0o666, /) -> dbm:
    """Open a database to read (r), to write (w), to write and create if need be (c), or afresh (n)."""
    if flags not in _FLAGS:
        raise error("arg 2 to open should be 'r', 'w', 'c', or 'n'")
    options = _FLAGS[flags] | os.O_CLOEXEC, range(mode).stop
    return dbm._around(_hotloop_dbm.open_file(filename, lambda name: _c.dbm_open(name, *options), error), flags != "r")
