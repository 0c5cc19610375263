"""The native half of `dbm.gnu`, over the system's GNU dbm."""

from __future__ import annotations

import _hotloop_dbm
from _hotloop_bindings import Library

__all__ = ["error", "open", "open_flags"]

_c = Library("libgdbm.so.6", "_gdbm", words="gdbm_open", strings="gdbm_db_strerror")
_MODES = {"r": 0, "w": 1, "c": 2, "n": 3}
_OPTIONS = {"f": 0x10, "s": 0x20, "u": 0x40}
_CLOSE_ON_EXEC = 0x100

open_flags = "".join(_MODES | _OPTIONS)
_GDBM_VERSION = tuple(_c.variable("gdbm_version_number", "i", count=3))


class error(OSError):
    pass


class gdbm(_hotloop_dbm.Database):
    _library, _prefix, _error, _owns_results = _c, "gdbm", error, True

    def _key_after(self, key: bytes) -> bytes | None:
        return self.nextkey(key)

    def _failure(self) -> OSError:
        with self._lock:
            return error(_c.gdbm_db_strerror(self._open_handle()).decode(errors="replace"))

    def firstkey(self) -> bytes | None:
        return self._datum("firstkey")

    def nextkey(self, key: str | bytes, /) -> bytes | None:
        return self._datum("nextkey", _hotloop_dbm.as_bytes(key))

    def reorganize(self) -> None:
        """Give back the room of what has been deleted."""
        if not self._succeeds("reorganize"):
            raise self._failure()

    def sync(self) -> None:
        """Write everything to the disk."""
        if not self._succeeds("sync"):
            raise self._failure()


def open(filename: _hotloop_dbm.Path, flags: str = "r", mode: int = 0o666, /) -> gdbm:
    """Open a database to read (r), to write (w), to write and create if need be (c), or afresh (n).

    After that letter, f leaves syncing to the program, s syncs each change, and u takes no lock.
    """
    if flags[:1] not in _MODES:
        raise error("First flag must be one of 'r', 'w', 'c' or 'n'")
    bits = _MODES[flags[0]] | _CLOSE_ON_EXEC
    for letter in flags[1:]:
        if letter not in _OPTIONS:
            raise error(f"Flag '{letter}' is not supported.")
        bits |= _OPTIONS[letter]
    options = 0, bits, range(mode).stop, None
    return gdbm._around(
        _hotloop_dbm.open_file(filename, lambda name: _c.gdbm_open(name, *options), error), flags[0] != "r"
    )
