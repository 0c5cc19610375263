"""The type `window`."""

from __future__ import annotations

from _curses.library import (
    A_COLOR,
    ERR,
    attributes,
    byte_string,
    c,
    cell,
    check,
    error,
    integer,
    narrow,
    require,
    wide_string,
)

from _hotloop_bindings import Word

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import IO, Any, NoReturn

KEY_MIN = 0o401
KEY_CODE_YES = 0o400
LONGEST_INPUT = 2047


def plain(function: str, count: int = 0, may_fail: bool = True) -> Callable[..., None]:
    """A method that passes `count` integers on."""

    def method(self: window, /, *arguments: object) -> None:
        if len(arguments) != count:
            raise TypeError(f"{function}() takes exactly {count} arguments ({len(arguments)} given)")
        status = getattr(c, function)(self._address, *map(integer, arguments))
        if may_fail:
            check(status, function)

    return method


def switch(function: str, may_fail: bool = True) -> Callable[[window, object], None]:
    set_flag = plain(function, 1, may_fail)
    return lambda self, flag, /: set_flag(self, bool(flag))


def pair(row: str, column: str) -> Callable[[window], tuple[int, int]]:
    return lambda self: (getattr(c, row)(self._address), getattr(c, column)(self._address))


def wrap(address: int, function: str, parent: window | None = None) -> window:
    if not address:
        raise error(f"{function}() returned NULL")
    made = object.__new__(window)
    made._address, made._parent = address, parent
    made._users, made._is_finalized = 1, False
    made._encoding = parent._encoding if parent else "utf-8"
    if parent:
        parent._users += 1
    return made


def through_file(content: bytes, use: Callable[[int], int]) -> tuple[int, bytes]:
    """Gives `use` a C stream that holds `content`. Returns its result, and what the stream then holds."""
    stream = c.tmpfile()
    if not stream:
        raise OSError(c.tmpfile.errno(), "cannot make a temporary file")
    try:
        c.fwrite(content, 1, len(content), stream)
        c.rewind(stream)
        result = use(stream)
        c.fflush(stream)
        with open(c.fileno(stream), "rb", closefd=False) as file:
            file.seek(0)
            return result, file.read()
    finally:
        c.fclose(stream)


def getwin(file: IO[bytes], /) -> window:
    """Read a window that `putwin` has written."""
    require("initscr")
    content = file.read()
    if not isinstance(content, bytes):
        raise TypeError(f"f.read() returned {type(content).__name__} instead of bytes")
    return wrap(through_file(content, c.getwin)[0], "getwin")


class window:
    """A rectangle of characters. Most methods take a row and a column first, to move there."""

    __module__ = "_curses"
    __slots__ = ("_address", "_encoding", "_is_finalized", "_parent", "_users")
    _address: int
    _encoding: str
    _is_finalized: bool
    # This object, its panels, and the windows that lie in it and share its memory. They may be finalised in any order.
    _users: int
    _parent: window | None

    def __new__(cls, *arguments: object, **keywords: object) -> window:
        raise TypeError("cannot create '_curses.window' instances")

    def __del__(self) -> None:
        if not self._is_finalized:
            self._is_finalized = True
            self._release()

    def _release(self) -> None:
        """The last user frees the window. The library takes the null that is left for a window that is wrong."""
        self._users -= 1
        if self._users == 0:
            address, self._address = self._address, 0
            if address != c.variable("stdscr", "P")[0]:
                c.delwin(address)
            if self._parent is not None:
                self._parent._release()

    def __reduce_ex__(self, protocol: object) -> NoReturn:
        raise TypeError("cannot pickle '_curses.window' object")

    @property
    def encoding(self) -> str:
        return self._encoding

    @encoding.setter
    def encoding(self, name: str) -> None:
        if not isinstance(name, str):
            raise TypeError("setting encoding to a non-string")
        self._encoding = name

    @encoding.deleter
    def encoding(self) -> None:
        raise TypeError("encoding may not be deleted")

    def _moved(self, name: str, arguments: tuple[Any, ...], needed: int, optional: int = 1) -> list[Any]:
        """Moves if the arguments start with a place. Returns the others, with None for one that was left out."""
        most = needed + optional
        if needed + 2 <= len(arguments) <= most + 2:
            self.move(*arguments[:2])
            arguments = arguments[2:]
        elif not needed <= len(arguments) <= most:
            raise TypeError(f"_curses.window.{name} requires {needed} to {most + 2} arguments")
        return [*arguments, *[None] * (most - len(arguments))]

    def _character(self, ch: object, attr: object) -> int:
        return narrow(ch, self._encoding) | attributes(0 if attr is None else attr)

    def _put_character(self, for_bytes: str, for_text: str, ch: object, attr: object, *rest: object) -> None:
        numbers = map(integer, rest)
        if isinstance(ch, str):
            drawn = cell(ch, attributes(0 if attr is None else attr))
            check(getattr(c, for_text)(self._address, drawn, *numbers), for_text)
        else:
            check(getattr(c, for_bytes)(self._address, self._character(ch, attr), *numbers), for_bytes)

    def _put_string(self, for_bytes: str, for_text: str, text: object, limit: object, attr: object) -> None:
        function, encoded = (for_text, wide_string(text)) if isinstance(text, str) else (for_bytes, byte_string(text))
        limit, before = integer(limit), c.getattrs(self._address)
        if attr is not None:
            c.wattrset(self._address, attributes(attr))
        status = getattr(c, function)(self._address, encoded, limit)
        if attr is not None:
            c.wattrset(self._address, before)
        check(status, function)

    def addch(self, *arguments: Any) -> None:
        self._put_character("waddch", "wadd_wch", *self._moved("addch", arguments, 1))

    def insch(self, *arguments: Any) -> None:
        self._put_character("winsch", "wins_wch", *self._moved("insch", arguments, 1))

    def echochar(self, ch: object, attr: int = 0, /) -> None:
        functions = ("pechochar", "pecho_wchar") if c.is_pad(self._address) else ("wechochar", "wecho_wchar")
        self._put_character(*functions, ch, attr)

    def hline(self, *arguments: Any) -> None:
        ch, length, attr = self._moved("hline", arguments, 2)
        self._put_character("whline", "whline_set", ch, attr, length)

    def vline(self, *arguments: Any) -> None:
        ch, length, attr = self._moved("vline", arguments, 2)
        self._put_character("wvline", "wvline_set", ch, attr, length)

    def addstr(self, *arguments: Any) -> None:
        text, attr = self._moved("addstr", arguments, 1)
        self._put_string("waddnstr", "waddnwstr", text, -1, attr)

    def addnstr(self, *arguments: Any) -> None:
        self._put_string("waddnstr", "waddnwstr", *self._moved("addnstr", arguments, 2))

    def insstr(self, *arguments: Any) -> None:
        text, attr = self._moved("insstr", arguments, 1)
        self._put_string("winsnstr", "wins_nwstr", text, -1, attr)

    def insnstr(self, *arguments: Any) -> None:
        self._put_string("winsnstr", "wins_nwstr", *self._moved("insnstr", arguments, 2))

    def delch(self, *arguments: int) -> None:
        self._moved("delch", arguments, 0, 0)
        check(c.wdelch(self._address), "wdelch")

    def chgat(self, *arguments: int) -> None:
        first, second = self._moved("chgat", arguments, 1)
        count, attr = (-1, attributes(first)) if second is None else (integer(first), attributes(second))
        check(c.wchgat(self._address, count, attr & ~A_COLOR, (attr & A_COLOR) >> 8, None), "wchgat")
        self.touchline(self.getyx()[0], 1)

    def attron(self, attr: int, /) -> None:
        check(c.wattr_on(self._address, attributes(attr), None), "wattron")

    def attroff(self, attr: int, /) -> None:
        check(c.wattr_off(self._address, attributes(attr), None), "wattroff")

    def attrset(self, attr: int, /) -> None:
        c.wattrset(self._address, attributes(attr))

    def bkgd(self, ch: object, attr: int = 0, /) -> None:
        check(c.wbkgd(self._address, self._character(ch, attr)), "wbkgd")

    def bkgdset(self, ch: object, attr: int = 0, /) -> None:
        c.wbkgdset(self._address, self._character(ch, attr))

    def getbkgd(self) -> int:
        return attributes(c.getbkgd(self._address))

    def border(self, *sides_and_corners: object) -> None:
        if len(sides_and_corners) > 8:
            raise TypeError(f"border expected at most 8 arguments, got {len(sides_and_corners)}")
        given = [narrow(ch, self._encoding) for ch in sides_and_corners]
        c.wborder(self._address, *given, *[0] * (8 - len(given)))

    def box(self, *sides: object) -> None:
        if len(sides) not in (0, 2):
            raise TypeError("_curses.window.box requires 0 or 2 arguments")
        vertical, horizontal = sides or (0, 0)
        self.border(vertical, vertical, horizontal, horizontal)

    def inch(self, *arguments: int) -> int:
        try:
            self._moved("inch", arguments, 0, 0)
        except error:
            return attributes(ERR)
        return attributes(c.winch(self._address))

    def _read_string(self, name: str, function: str, arguments: tuple[int, ...]) -> bytes:
        try:
            [limit] = self._moved(name, arguments, 0)
        except error:
            return b""
        limit = LONGEST_INPUT if limit is None else min(integer(limit), LONGEST_INPUT)
        if limit < 0:
            raise ValueError("'n' must be nonnegative")
        room = bytearray(LONGEST_INPUT + 1)
        status = getattr(c, function)(self._address, room, limit)
        return b"" if status == ERR else bytes(room.partition(b"\0")[0])

    def instr(self, *arguments: int) -> bytes:
        return self._read_string("instr", "winnstr", arguments)

    def getstr(self, *arguments: int) -> bytes:
        return self._read_string("getstr", "wgetnstr", arguments)

    def getch(self, *arguments: int) -> int:
        try:
            self._moved("getch", arguments, 0, 0)
        except error:
            return ERR
        return int(c.wgetch(self._address))

    def getkey(self, *arguments: int) -> str:
        key = self.getch(*arguments)
        if key == ERR:
            raise error("no input")
        return chr(key) if key < KEY_MIN else (c.keyname(key) or b"").decode()

    def get_wch(self, *arguments: int) -> int | str:
        self._moved("get_wch", arguments, 0, 0)
        key = Word()
        status = c.wget_wch(self._address, key)
        if status == ERR:
            raise error("no input")
        return key.as_int if status == KEY_CODE_YES else chr(key.as_int)

    def _inner(self, function: str, arguments: tuple[int, ...]) -> window:
        if len(arguments) not in (2, 4):
            raise TypeError(f"_curses.window.{function} requires 2 to 4 arguments")
        place = map(integer, (0, 0, *arguments)[-4:])
        return wrap(getattr(c, function)(self._address, *place), function, self)

    def derwin(self, *arguments: int) -> window:
        return self._inner("derwin", arguments)

    def subwin(self, *arguments: int) -> window:
        return self._inner("subpad" if c.is_pad(self._address) else "subwin", arguments)

    subpad = subwin

    def _show(self, name: str, for_window: str, for_pad: str, area: tuple[int, ...]) -> None:
        is_pad = c.is_pad(self._address)
        if len(area) not in (0, 6) or area and not is_pad:
            raise TypeError(f"{name}() takes 0 positional arguments ({len(area)} given)")
        if is_pad and not area:
            raise error(f"{name}() for a pad requires 6 arguments")
        function = for_pad if is_pad else for_window
        check(getattr(c, function)(self._address, *map(integer, area)), function)

    def refresh(self, *area: int) -> None:
        self._show("refresh", "wrefresh", "prefresh", area)

    def noutrefresh(self, *area: int) -> None:
        self._show("noutrefresh", "wnoutrefresh", "pnoutrefresh", area)

    def _copy(self, function: str, target: window, area: tuple[int, ...]) -> None:
        if not isinstance(target, window):
            raise TypeError(f"{function}() argument 1 must be _curses.window, not {type(target).__name__}")
        if not area:
            check(getattr(c, function)(self._address, target._address), function)
        elif len(area) == 6:
            corners = [integer(number) for number in area]
            # The library checks only the far edges.
            status = (
                ERR if min(corners) < 0 else c.copywin(self._address, target._address, *corners, function == "overlay")
            )
            check(status, "copywin")
        else:
            raise TypeError(f"_curses.window.{function} requires 1 or 7 arguments")

    def overlay(self, destwin: window, /, *area: int) -> None:
        self._copy("overlay", destwin, area)

    def overwrite(self, destwin: window, /, *area: int) -> None:
        self._copy("overwrite", destwin, area)

    def putwin(self, file: IO[bytes], /) -> None:
        status, content = through_file(b"", lambda stream: c.putwin(self._address, stream))
        check(status, "putwin")
        file.write(content)

    def enclose(self, y: int, x: int, /) -> bool:
        return bool(c.wenclose(self._address, integer(y), integer(x)))

    def is_wintouched(self) -> bool:
        return bool(c.is_wintouched(self._address))

    def is_linetouched(self, line: int, /) -> bool:
        if not 0 <= integer(line) < self.getmaxyx()[0]:
            raise TypeError("is_linetouched: line number outside of boundaries")
        return bool(c.is_linetouched(self._address, line))

    def touchline(self, start: int, count: int, changed: bool = True, /) -> None:
        check(c.wtouchln(self._address, integer(start), integer(count), bool(changed)), "wtouchln")

    def scroll(self, lines: int = 1, /) -> None:
        check(c.wscrl(self._address, integer(lines)), "wscrl")

    getbegyx = pair("getbegy", "getbegx")
    getmaxyx = pair("getmaxy", "getmaxx")
    getparyx = pair("getpary", "getparx")
    getyx = pair("getcury", "getcurx")

    clear = plain("wclear")
    clrtobot = plain("wclrtobot")
    clrtoeol = plain("wclrtoeol", may_fail=False)
    cursyncup = plain("wcursyncup", may_fail=False)
    deleteln = plain("wdeleteln")
    erase = plain("werase")
    insdelln = plain("winsdelln", 1)
    insertln = plain("winsertln")
    move = plain("wmove", 2)
    mvderwin = plain("mvderwin", 2)
    mvwin = plain("mvwin", 2)
    redrawln = plain("wredrawln", 2)
    redrawwin = plain("redrawwin")
    resize = plain("wresize", 2)
    setscrreg = plain("wsetscrreg", 2)
    standend = plain("wstandend", may_fail=False)
    standout = plain("wstandout", may_fail=False)
    syncdown = plain("wsyncdown", may_fail=False)
    syncup = plain("wsyncup", may_fail=False)
    timeout = plain("wtimeout", 1, may_fail=False)
    touchwin = plain("touchwin")
    untouchwin = plain("untouchwin")

    clearok = switch("clearok")
    idcok = switch("idcok", may_fail=False)
    idlok = switch("idlok")
    immedok = switch("immedok", may_fail=False)
    keypad = switch("keypad")
    leaveok = switch("leaveok")
    nodelay = switch("nodelay")
    notimeout = switch("notimeout")
    scrollok = switch("scrollok")
    syncok = switch("syncok")
