"""Drawing on a terminal. `wrapper` is the usual way in."""

from __future__ import annotations

import _curses
from _curses import *  # noqa: F403

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


def wrapper[T](func: Callable[..., T], /, *args: object, **kwds: object) -> T:
    """Call func(screen, *args, **kwds) with the terminal set up for single keys, and restore it whatever happens."""
    screen = _curses.initscr()
    try:
        _curses.noecho()
        _curses.cbreak()
        screen.keypad(True)
        try:
            _curses.start_color()
        except _curses.error:
            pass
        return func(screen, *args, **kwds)
    finally:
        screen.keypad(False)
        _curses.echo()
        _curses.nocbreak()
        _curses.endwin()
