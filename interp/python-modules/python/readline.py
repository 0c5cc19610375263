"""Importing this module enables command line editing using GNU readline."""

from __future__ import annotations

import _locale  # noqa: F401  (The library edits in the encoding of the locale, which this sets.)
import os as _os
import select as _select
import sys as _sys

import _hotloop
from _hotloop_bindings import Callback as _Callback
from _hotloop_bindings import Library as _Library
from _hotloop_bindings import read_string as _read_string
from _hotloop_bindings import read_word as _read_word

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    type Path = str | bytes | _os.PathLike[str] | _os.PathLike[bytes]

_c = _Library(
    "libreadline.so.8 libreadline.so.7",
    "readline",
    words="history_get remove_history replace_history_entry rl_completion_matches strdup",
    strings="",
    holds_lock=True,
    wait="rl_callback_read_char",
)
_WORD = 8

backend = "readline"
_READLINE_VERSION = _READLINE_RUNTIME_VERSION = _c.variable("rl_readline_version", "i")[0]


class _State:
    completer: Callable[[str, int], str | None] | None = None
    display_hook: Callable[[str, list[str], int], object] | None = None
    startup_hook: Callable[[], object] | None = None
    pre_input_hook: Callable[[], object] | None = None
    delimiters = b""
    begin = end = 0
    history_length = -1
    adds_history = True
    is_reading = False
    # What the library has handed over: a line, or None at the end of the input.
    lines: list[bytes | None] = []


def _encode(text: str) -> bytes:
    if not isinstance(text, str):
        raise TypeError(f"argument must be str, not {type(text).__name__}")
    encoded = text.encode("utf-8", "surrogateescape")
    if b"\0" in encoded:
        raise ValueError("embedded null character")
    return encoded


def _text_at(address: int) -> str:
    return _read_string(address).decode("utf-8", "surrogateescape") if address else ""


def _get(name: str, code: str = "i") -> int:
    return _c.variable(name, code)[0]


def _set(name: str, code: str, value: int) -> None:
    _c.variable(name, code)[0] = value


def _file(filename: Path | None) -> bytes | None:
    return None if filename is None else _encode(_os.fsdecode(filename))


def _check(number: int) -> None:
    if number:
        raise OSError(number, _os.strerror(number))


def _int(value: int) -> int:
    number = range(value).stop
    if not -(2**31) <= number < 2**31:
        raise OverflowError("Python int too large to convert to C int")
    return number


def _hook[F](function: F | None, name: str) -> F | None:
    if function is not None and not callable(function):
        raise TypeError(f"set_{name}(func): argument not callable")
    return function


_READLINE_LIBRARY_VERSION = _text_at(_get("rl_library_version", "P"))


def parse_and_bind(string: str, /) -> None:
    """Execute one line as if it were in an init file."""
    _c.rl_parse_and_bind(bytearray(_encode(string) + b"\0"))


def read_init_file(filename: Path | None = None, /) -> None:
    """Execute an init file, by default the last one that was used."""
    _check(_c.rl_read_init_file(_file(filename)))


def get_line_buffer() -> str:
    return _text_at(_get("rl_line_buffer", "P"))


def insert_text(string: str, /) -> None:
    """Insert text in the command line at the cursor position."""
    _c.rl_insert_text(_encode(string))


def redisplay() -> None:
    _c.rl_redisplay()


def read_history_file(filename: Path | None = None, /) -> None:
    """Add the lines of a file, by default ~/.history, to the history."""
    _check(_c.read_history(_file(filename)))


def _shorten(file: bytes | None) -> None:
    if _State.history_length >= 0:
        _c.history_truncate_file(file, _State.history_length)


def write_history_file(filename: Path | None = None, /) -> None:
    _check(_c.write_history(_file(filename)))
    _shorten(_file(filename))


def append_history_file(nelements: int, filename: Path | None = None, /) -> None:
    """Append the last items of the history to a file that exists."""
    if _int(nelements) < 0:
        raise ValueError("nelements must be positive")
    _check(_c.append_history(nelements, _file(filename)))
    _shorten(_file(filename))


def set_history_length(length: int, /) -> None:
    """Set how many lines a history file keeps. A negative number means all."""
    _State.history_length = _int(length)


def get_history_length() -> int:
    return _State.history_length


def get_current_history_length() -> int:
    return _get("history_length")


def get_history_item(index: int, /) -> str | None:
    """Return an item of the history, counting from 1."""
    entry = _c.history_get(_int(index))
    return _text_at(_read_word(entry)) if entry else None


def add_history(string: str, /) -> None:
    _c.add_history(_encode(string))


def _take_entry(pos: int, take: Callable[[], int]) -> None:
    if _int(pos) < 0:
        raise ValueError("History index cannot be negative")
    entry = take()
    if not entry:
        raise ValueError(f"No history item at position {pos}")
    _c.free_history_entry(entry)


def remove_history_item(pos: int, /) -> None:
    """Remove an item of the history, counting from 0."""
    _take_entry(pos, lambda: _c.remove_history(pos))


def replace_history_item(pos: int, line: str, /) -> None:
    """Replace an item of the history, counting from 0."""
    _take_entry(pos, lambda: _c.replace_history_entry(pos, _encode(line), None))


def clear_history() -> None:
    _c.clear_history()


def set_auto_history(enabled: bool, /) -> None:
    """Say whether input() adds its lines to the history."""
    _State.adds_history = bool(enabled)


def set_startup_hook(function: Callable[[], object] | None = None, /) -> None:
    """Have a function called just before the prompt is printed."""
    _State.startup_hook = _hook(function, "startup_hook")


def set_pre_input_hook(function: Callable[[], object] | None = None, /) -> None:
    """Have a function called after the prompt, just before characters are read."""
    _State.pre_input_hook = _hook(function, "pre_input_hook")


def set_completer(function: Callable[[str, int], str | None] | None = None, /) -> None:
    """Have function(text, state) called with 0, 1, 2 and so on, until it returns no completion of text."""
    _State.completer = _hook(function, "completer")


def get_completer() -> Callable[[str, int], str | None] | None:
    return _State.completer


def set_completion_display_matches_hook(function: Callable[[str, list[str], int], object] | None = None, /) -> None:
    """Have function(substitution, matches, longest_match_length) show the completions."""
    _State.display_hook = _hook(function, "completion_display_matches_hook")
    _set("rl_completion_display_matches_hook", "P", 0 if function is None else _DISPLAY.address)


def set_completer_delims(string: str, /) -> None:
    """Set the characters that end the word which is to be completed."""
    _State.delimiters = _encode(string)
    # The old ones are not freed, as a completion that is under way may be reading them.
    _set("rl_completer_word_break_characters", "P", _c.strdup(_State.delimiters))


def get_completer_delims() -> str:
    return _State.delimiters.decode("utf-8", "surrogateescape")


def get_completion_type() -> int:
    return _get("rl_completion_type")


def get_begidx() -> int:
    """Return where the word that is being completed starts."""
    return _State.begin


def get_endidx() -> int:
    return _State.end


def _call_quietly(hook: Callable[..., object] | None, *arguments: object) -> object:
    """As in CPython, an exception in a hook is dropped: printing it would spoil the line."""
    try:
        return None if hook is None else hook(*arguments)
    except BaseException:
        return None


def _run_hook(hook: Callable[[], object] | None) -> int:
    result = _call_quietly(hook)
    return result if isinstance(result, int) and abs(result) < 2**31 else 0


def _next_match(text: int, state: int) -> int:
    if _State.completer is not None:
        _set("rl_attempted_completion_over", "i", 1)
    match = _call_quietly(_State.completer, _text_at(text), state)
    encoded = None if match is None else _call_quietly(_encode, match)
    return 0 if encoded is None else int(_c.strdup(encoded))


def _complete(text: int, start: int, end: int) -> int:
    _set("rl_completion_append_character", "i", 0)
    _set("rl_completion_suppress_append", "i", 0)
    line = _encode(get_line_buffer())
    _State.begin, _State.end = (len(line[:place].decode("utf-8", "surrogateescape")) for place in (start, end))
    return int(_c.rl_completion_matches(text, _NEXT_MATCH.address))


def _display(matches: int, count: int, longest: int) -> None:
    substitution, *others = (_text_at(_read_word(matches + index * _WORD)) for index in range(count + 1))
    _call_quietly(_State.display_hook, substitution, others, longest)


def _take_line(line: int) -> None:
    _State.lines.append(_read_string(line) if line else None)
    _c.free(line)
    _c.rl_callback_handler_remove()


_STARTUP = _Callback(lambda: _run_hook(_State.startup_hook), "")
_PRE_INPUT = _Callback(lambda: _run_hook(_State.pre_input_hook), "")
_NEXT_MATCH = _Callback(_next_match, "li")
_COMPLETE = _Callback(_complete, "lii")
_DISPLAY = _Callback(_display, "lii")
_TAKE_LINE = _Callback(_take_line, "l")


def _edit(prompt: bytes) -> bytes | None:
    """Feeds the library one key at a time, so that signal handlers and other threads run in between."""
    _c.rl_reset_screen_size()
    _State.lines.clear()
    try:
        _c.rl_callback_handler_install(prompt, _TAKE_LINE.address)
        while not _State.lines:
            _select.select([0], [], [])
            _c.rl_callback_read_char()
    except BaseException:
        _c.rl_free_line_state()
        _c.rl_callback_sigcleanup()
        _c.rl_cleanup_after_signal()
        _c.rl_callback_handler_remove()
        raise
    return _State.lines.pop()


def _is_at_terminal() -> bool:
    try:
        return (_sys.stdin.fileno(), _sys.stdout.fileno()) == (0, 1) and _os.isatty(0) and _os.isatty(1)
    except Exception:
        return False


def _read_line(prompt: object) -> str | None:
    if not _is_at_terminal():
        return None
    if _State.is_reading:
        raise RuntimeError("can't re-enter readline")
    encoded = str(prompt).encode(_sys.stdout.encoding, _sys.stdout.errors or "strict")
    if b"\0" in encoded:
        raise ValueError("input: prompt string cannot contain null characters")
    for stream in _sys.stderr, _sys.stdout:
        _call_quietly(getattr(stream, "flush", None))
    _State.is_reading = True
    try:
        line = _edit(encoded)
    finally:
        _State.is_reading = False
    if line is None:
        raise EOFError
    last = get_history_item(get_current_history_length())
    if line and _State.adds_history and (last is None or _encode(last) != line):
        _c.add_history(line)
    return line.decode(_sys.stdin.encoding, _sys.stdin.errors or "strict")


def _start() -> None:
    _set("rl_readline_name", "P", _c.strdup(b"python"))
    _set("rl_catch_signals", "i", 0)
    _set("rl_change_environment", "i", 0)
    _set("rl_startup_hook", "P", _STARTUP.address)
    _set("rl_pre_input_hook", "P", _PRE_INPUT.address)
    _set("rl_attempted_completion_function", "P", _COMPLETE.address)
    set_completer_delims(" \t\n`~!@#$%^&*()-=+[{]}\\|;:'\",<>/?")
    _c.using_history()
    # A tab indents until the program binds it. After an escape it completes, as does a second escape.
    _c.rl_bind_key(ord("\t"), _c.address_of("rl_insert"))
    for key in b"\t\x1b":
        _c.rl_bind_key_in_map(key, _c.address_of("rl_complete"), _c.address_of("emacs_meta_keymap"))
    if not _os.isatty(1):
        # It would write an escape sequence into the program's output.
        _c.rl_variable_bind(b"enable-meta-key", b"off")
    _c.rl_initialize()
    _c.rl_variable_bind(b"enable-bracketed-paste", b"off")
    _hotloop.set_line_editor(_read_line)
    # The library keeps the addresses of the callbacks, even if this module is dropped from `sys.modules`.
    _Callback.kept_for_ever += [_STARTUP, _PRE_INPUT, _NEXT_MATCH, _COMPLETE, _DISPLAY, _TAKE_LINE]


_start()
