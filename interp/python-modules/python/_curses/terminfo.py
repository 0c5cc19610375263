"""The database of what terminals can do."""

import sys
from _curses.library import ERR, Started, c, check, error, integer, require

from _hotloop_bindings import Word, c_string, read_string

__all__ = ["putp", "setupterm", "tigetflag", "tigetnum", "tigetstr", "tparm"]


def setupterm(term: str | None = None, fd: int = -1) -> None:
    if fd == -1:
        if getattr(sys, "stdout", None) is None:
            raise error("lost sys.stdout")
        fd = sys.stdout.fileno()
    name, reason = None if term is None else c_string(term), Word()
    if not Started.setupterm and c.setupterm(name, integer(fd), reason) == ERR:
        missing = {0: "could not find terminal", -1: "could not find terminfo database"}
        raise error(f"setupterm: {missing.get(reason.as_int, 'unknown error')}")
    Started.setupterm = True


def tigetflag(capname: str, /) -> int:
    require("setupterm")
    return int(c.tigetflag(c_string(capname)))


def tigetnum(capname: str, /) -> int:
    require("setupterm")
    return int(c.tigetnum(c_string(capname)))


def tigetstr(capname: str, /) -> bytes | None:
    require("setupterm")
    address = c.tigetstr(c_string(capname))
    return None if address in (0, ERR) else read_string(address)


def takes_strings(template: bytes) -> bool:
    directives = template.replace(b"%%", b"").split(b"%")[1:]
    return any(directive.lstrip(b":-+#. 0123456789")[:1] in (b"s", b"l") for directive in directives)


def tparm(str: bytes, /, *parameters: int) -> bytes:
    require("setupterm")
    if len(parameters) > 9:
        raise TypeError(f"tparm() takes at most 10 arguments ({len(parameters) + 1} given)")
    template, numbers = c_string(bytes(memoryview(str))), [integer(number) for number in parameters]
    # The library would take a number for the address of a string.
    result: bytes | None = None if takes_strings(template) else c.tparm(template, *numbers, *[0] * (9 - len(numbers)))
    if result is None:
        raise error("tparm() returned NULL")
    return result


def putp(string: bytes, /) -> None:
    require("setupterm")
    status = c.putp(c_string(bytes(memoryview(string))))
    # Nothing else would flush C's standard output.
    c.fflush(None)
    check(status, "putp")
