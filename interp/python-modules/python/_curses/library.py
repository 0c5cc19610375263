"""The system's ncurses, and the conversion of arguments for it."""

import _locale  # noqa: F401  (The library draws in the encoding of the locale, which this sets.)

from _hotloop_bindings import Library

c = Library(
    "libncursesw.so.6",
    "_curses",
    words="initscr newwin newpad subwin derwin subpad getwin tigetstr tmpfile",
    strings="curses_version keyname longname termname tparm unctrl",
    truths="""can_change_color has_colors has_ic has_il is_linetouched is_term_resized is_wintouched isendwin wenclose
        is_leaveok is_pad""",
    holds_lock=True,
    wait="wgetch wget_wch wgetnstr napms delay_output",
)

ERR = -1
A_COLOR = 0xFF00
# Room for a `cchar_t`, whose size depends on how the library was built.
CELL_SIZE = 64


class error(Exception):
    __module__ = "_curses"


class Started:
    """Most of the library's functions would crash before these calls."""

    setupterm = initscr = start_color = False


def require(call: str) -> None:
    if not getattr(Started, call):
        raise error("must call (at least) setupterm() first" if call == "setupterm" else f"must call {call}() first")


def check(status: int, function: str) -> int:
    if status == ERR:
        raise error(f"{function}() returned ERR")
    return status


def integer(value: object, bits: int = 32) -> int:
    """What is no integer would reach C as a pointer."""
    index = getattr(type(value), "__index__", None)
    if index is None:
        raise TypeError(f"'{type(value).__name__}' object cannot be interpreted as an integer")
    number: int = index(value)
    if not -(1 << bits - 1) <= number < 1 << bits - 1:
        raise OverflowError(f"Python int too large to convert to a C integer of {bits} bits")
    return number


def call(function: str, *arguments: object) -> int:
    """Calls a function that takes only integers, and that may fail."""
    return check(getattr(c, function)(*map(integer, arguments)), function)


def attributes(value: object) -> int:
    return integer(value, 64) & 0xFFFFFFFF


def narrow(character: object, encoding: str = "utf-8") -> int:
    """A `chtype`: one byte, and attributes."""
    if isinstance(character, int):
        if not 0 <= character < 1 << 32:
            raise OverflowError("int doesn't fit in chtype")
        return character
    if not isinstance(character, str | bytes):
        raise TypeError(f"expect int or bytes or str of length 1, got {type(character).__name__}")
    if len(character) != 1:
        given = f"a {type(character).__name__} of length {len(character)}"
        raise TypeError(f"expect int or bytes or str of length 1, got {given}")
    encoded = character.encode(encoding) if isinstance(character, str) else character
    if len(encoded) != 1:
        raise OverflowError("byte doesn't fit in chtype")
    return encoded[0]


def wide_string(text: str) -> bytes:
    if "\0" in text:
        raise ValueError("embedded null character")
    # Without the byte order mark.
    return (text + "\0").encode("utf-32", "surrogatepass")[4:]


def byte_string(text: object) -> bytes:
    if not isinstance(text, bytes):
        raise TypeError(f"expect bytes or str, got {type(text).__name__}")
    if b"\0" in text:
        raise ValueError("embedded null byte")
    return text


def cell(character: str, attr: int) -> bytearray:
    """A `cchar_t`: any character, and attributes."""
    if len(character) != 1:
        raise TypeError(f"expect int or bytes or str of length 1, got a str of length {len(character)}")
    room = bytearray(CELL_SIZE)
    c.setcchar(room, wide_string(character.strip("\0")), attr, (attr & A_COLOR) >> 8, None)
    return room
