"""The native half of `curses`, over the system's ncurses."""

from __future__ import annotations

import struct as _struct
import sys as _sys
from _curses import constants as _constants
from _curses import library as _library
from _curses.colors import *  # noqa: F403
from _curses.library import c as _c
from _curses.library import error as error
from _curses.terminfo import *  # noqa: F403
from _curses.terminfo import setupterm
from _curses.windows import getwin as getwin
from _curses.windows import window as window
from _curses.windows import wrap as _wrap
from collections import namedtuple as _namedtuple

from _hotloop_bindings import Word as _Word

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

# An `MEVENT`: the device, three coordinates, and the buttons.
_MOUSE_EVENT = _struct.Struct("hiiiI")

version = __version__ = b"2.2"
_Version = _namedtuple("_Version", "major minor patch")
ncurses_version = _Version(*map(int, _c.curses_version().split()[-1].split(b".")))
# The frames of this package are hidden, so `globals` would give those of the importer.
_names = vars(_sys.modules[__name__])
_names.update(_constants.fixed())


def _publish(names: dict[str, int]) -> None:
    """Sets what is known only once there is a screen, here and in `curses`."""
    for module in _sys.modules[__name__], _sys.modules.get("curses"):
        if module is not None:
            vars(module).update(names)


def _variables(*names: str) -> dict[str, int]:
    return {name: _c.variable(name, "i")[0] for name in names}


def _query(function: str, count: int = 0) -> Callable[..., Any]:
    """A function that needs the screen, passes `count` integers on, and returns what it gets."""

    def query(*arguments: object) -> Any:
        if len(arguments) != count:
            raise TypeError(f"{function}() takes exactly {count} arguments ({len(arguments)} given)")
        _library.require("initscr")
        return getattr(_c, function)(*map(_library.integer, arguments))

    query.__name__ = query.__qualname__ = function
    return query


def _command(function: str, count: int = 0, may_fail: bool = True) -> Callable[..., None]:
    run = _query(function, count)

    def command(*arguments: object) -> None:
        status = run(*arguments)
        if may_fail:
            _library.check(status, function)

    command.__name__ = command.__qualname__ = function
    return command


def _mode(function: str, may_fail: bool = True) -> Callable[..., None]:
    enter, leave = _command(function, may_fail=may_fail), _command(f"no{function}", may_fail=may_fail)
    return lambda flag=True, /: enter() if flag else leave()


baudrate = _query("baudrate")
can_change_color = _query("can_change_color")
has_colors = _query("has_colors")
has_ic = _query("has_ic")
has_il = _query("has_il")
is_term_resized = _query("is_term_resized", 2)
isendwin = _query("isendwin")
longname = _query("longname")
mouseinterval = _query("mouseinterval", 1)
napms = _query("napms", 1)
termname = _query("termname")

beep = _command("beep")
def_prog_mode = _command("def_prog_mode")
def_shell_mode = _command("def_shell_mode")
delay_output = _command("delay_output", 1)
doupdate = _command("doupdate")
endwin = _command("endwin")
flash = _command("flash")
flushinp = _command("flushinp", may_fail=False)
nocbreak = _command("nocbreak")
noecho = _command("noecho")
nonl = _command("nonl")
noqiflush = _command("noqiflush", may_fail=False)
noraw = _command("noraw")
reset_prog_mode = _command("reset_prog_mode")
reset_shell_mode = _command("reset_shell_mode")
resetty = _command("resetty")
savetty = _command("savetty")
typeahead = _command("typeahead", 1)

cbreak = _mode("cbreak")
echo = _mode("echo")
nl = _mode("nl")
qiflush = _mode("qiflush", may_fail=False)
raw = _mode("raw")


def initscr() -> window:
    """Take the terminal over, and return the window that fills it."""
    if _library.Started.initscr:
        _c.wrefresh(_c.variable("stdscr", "P")[0])
    else:
        # The library would end the process if the terminal were unknown.
        setupterm(fd=1)
    screen = _wrap(_c.initscr(), "initscr")
    _library.Started.initscr = True
    _publish(_constants.line_drawing())
    update_lines_cols()
    return screen


def start_color() -> None:
    _command("start_color")()
    _library.Started.start_color = True
    _publish(_variables("COLORS", "COLOR_PAIRS"))


def update_lines_cols() -> None:
    _publish(_variables("LINES", "COLS"))


def _resize(function: str, *size: int) -> None:
    _command(function, 2)(*(_library.integer(length, 16) for length in size))
    update_lines_cols()


def resizeterm(nlines: int, ncols: int, /) -> None:
    _resize("resizeterm", nlines, ncols)


def resize_term(nlines: int, ncols: int, /) -> None:
    _resize("resize_term", nlines, ncols)


def newwin(*size_and_place: int) -> window:
    if len(size_and_place) not in (2, 4):
        raise TypeError("_curses.newwin requires 2 to 4 arguments")
    return _wrap(_query("newwin", 4)(*(*size_and_place, 0, 0)[:4]), "newwin")


def newpad(nlines: int, ncols: int, /) -> window:
    return _wrap(_query("newpad", 2)(nlines, ncols), "newpad")


def filter() -> None:
    _c.filter()


def use_env(flag: bool, /) -> None:
    _c.use_env(bool(flag))


def curs_set(visibility: int, /) -> int:
    return _library.check(_query("curs_set", 1)(visibility), "curs_set")


def halfdelay(tenths: int, /) -> None:
    if not 0 <= _library.integer(tenths) < 256:
        raise OverflowError("unsigned byte integer is out of range")
    _command("halfdelay", 1)(tenths)


def intrflush(flag: bool, /) -> None:
    _command("intrflush", 2)(0, bool(flag))


def meta(yes: bool, /) -> None:
    _command("meta", 2)(0, bool(yes))


def erasechar() -> bytes:
    return bytes([_query("erasechar")() & 0xFF])


def killchar() -> bytes:
    return bytes([_query("killchar")() & 0xFF])


def termattrs() -> int:
    return _library.attributes(_query("termattrs")())


def has_key(key: int, /) -> bool:
    return bool(_query("has_key", 1)(key))


def keyname(key: int, /) -> bytes:
    _library.require("initscr")
    if _library.integer(key) < 0:
        raise ValueError("invalid key number")
    return _c.keyname(key) or b""


def unctrl(ch: object, /) -> bytes:
    _library.require("initscr")
    return _c.unctrl(_library.narrow(ch)) or b""


def ungetch(ch: object, /) -> None:
    _library.require("initscr")
    _library.check(_c.ungetch(_library.narrow(ch)), "ungetch")


def unget_wch(ch: int | str, /) -> None:
    _command("unget_wch", 1)(ord(ch) if isinstance(ch, str) else ch)


def get_escdelay() -> int:
    return _variables("ESCDELAY")["ESCDELAY"]


def set_escdelay(ms: int, /) -> None:
    if _library.integer(ms) < 0:
        raise ValueError("ms must be >= 0")
    _library.call("set_escdelay", ms)


def get_tabsize() -> int:
    return _variables("TABSIZE")["TABSIZE"]


def set_tabsize(size: int, /) -> None:
    if _library.integer(size) <= 0:
        raise ValueError("size must be > 0")
    _library.call("set_tabsize", size)


def _next_screen() -> int:
    _library.require("initscr")
    return _c.variable("newscr", "P")[0]


def getsyx() -> tuple[int, int]:
    """Return where the cursor will be after the next update, or (-1, -1) if it is left anywhere."""
    screen = _next_screen()
    return (-1, -1) if _c.is_leaveok(screen) else (_c.getcury(screen), _c.getcurx(screen))


def setsyx(y: int, x: int, /) -> None:
    screen, place = _next_screen(), (_library.integer(y), _library.integer(x))
    _c.leaveok(screen, place == (-1, -1))
    _c.wmove(screen, *place)


def mousemask(newmask: int, /) -> tuple[int, int]:
    _library.require("initscr")
    old = _Word()
    return _library.attributes(_c.mousemask(_library.attributes(newmask), old)), old.value


def getmouse() -> tuple[int, ...]:
    _library.require("initscr")
    event = bytearray(_MOUSE_EVENT.size)
    _library.check(_c.getmouse(event), "getmouse")
    return _MOUSE_EVENT.unpack(event)


def ungetmouse(id: int, x: int, y: int, z: int, bstate: int, /) -> None:
    _library.require("initscr")
    event = _MOUSE_EVENT.pack(_library.integer(id, 16), *map(_library.integer, (x, y, z)), _library.attributes(bstate))
    _library.check(_c.ungetmouse(event), "ungetmouse")


__all__ = [
    name
    for name, value in _names.items()
    if not name.startswith("_") and name not in ("TYPE_CHECKING", "annotations") and not isinstance(value, type(_sys))
]
