"""A box for editing text, with the keys of Emacs."""

from __future__ import annotations

import curses
from curses import ascii

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

# Its constants are made at run time.
_curses: Any = curses


def rectangle(win: Any, uly: int, ulx: int, lry: int, lrx: int) -> None:
    """Draw a rectangle from its upper left corner to its lower right one."""
    for column in ulx, lrx:
        win.vline(uly + 1, column, _curses.ACS_VLINE, lry - uly - 1)
    for row in uly, lry:
        win.hline(row, ulx + 1, _curses.ACS_HLINE, lrx - ulx - 1)
    win.addch(uly, ulx, _curses.ACS_ULCORNER)
    win.addch(uly, lrx, _curses.ACS_URCORNER)
    win.addch(lry, lrx, _curses.ACS_LRCORNER)
    win.addch(lry, ulx, _curses.ACS_LLCORNER)


class Textbox:
    """Edits what a window holds.

    With the control key, A and E go to the ends of the line, and B, F, P and N move as the arrows do. D and H delete a
    character, K the rest of the line. O opens a line, J goes to the next, L redraws, and G ends the editing.
    If `stripspaces` is true, the blanks at the end of a line do not count.
    """

    def __init__(self, win: Any, insert_mode: bool = False) -> None:
        self.win = win
        self.insert_mode = insert_mode
        self.stripspaces = 1
        self.lastcmd: int | None = None
        self._measure()
        win.keypad(1)

    def _measure(self) -> None:
        rows, columns = self.win.getmaxyx()
        self.maxy, self.maxx = rows - 1, columns - 1

    def _line(self, row: int) -> str:
        place = self.win.getyx()
        line = "".join(chr(self.win.inch(row, column) & 0x7F) for column in range(self.maxx + 1))
        self.win.move(*place)
        return line

    def _text_end(self, row: int) -> int:
        return min(len(self._line(row).rstrip(" ")), self.maxx)

    def _line_end(self, row: int) -> int:
        return self._text_end(row) if self.stripspaces else self.maxx

    def _put(self, ch: int) -> None:
        if self.win.getyx() == (self.maxy, self.maxx):
            # Adding there would move the cursor out of the window.
            self.win.insch(ch)
        else:
            self.win.addch(ch)

    def _type(self, ch: int) -> None:
        place_after = None
        while True:
            is_last_cell = self.win.getyx() == (self.maxy, self.maxx)
            pushed_out = self.win.inch() if self.insert_mode else None
            self._put(ch)
            if pushed_out is None:
                return
            place_after = place_after or self.win.getyx()
            if is_last_cell or not ascii.isprint(pushed_out):
                self.win.move(*place_after)
                return
            ch = pushed_out

    def _back(self, row: int, column: int) -> None:
        if column > 0:
            self.win.move(row, column - 1)
        elif row > 0:
            self.win.move(row - 1, self._line_end(row - 1))

    def _change_row(self, row: int, column: int) -> None:
        if 0 <= row <= self.maxy:
            self.win.move(row, min(column, self._text_end(row)))

    def do_command(self, ch: int) -> int:
        """Act on one key. Return 0 if it ends the editing."""
        self._measure()
        self.lastcmd = ch
        win, (row, column) = self.win, self.win.getyx()
        match ch:
            case _ if ascii.isprint(ch):
                self._type(ch)
            case ascii.BEL:
                return 0
            case ascii.NL if self.maxy == 0:
                return 0
            case ascii.SOH:
                win.move(row, 0)
            case ascii.ENQ:
                win.move(row, self._line_end(row))
            case ascii.STX | _curses.KEY_LEFT:
                self._back(row, column)
            case ascii.ACK | _curses.KEY_RIGHT if column < self.maxx:
                win.move(row, column + 1)
            case ascii.ACK | _curses.KEY_RIGHT | ascii.NL if row < self.maxy:
                win.move(row + 1, 0)
            case ascii.SO | _curses.KEY_DOWN:
                self._change_row(row + 1, column)
            case ascii.DLE | _curses.KEY_UP:
                self._change_row(row - 1, column)
            case ascii.BS | ascii.DEL | _curses.KEY_BACKSPACE:
                self._back(row, column)
                win.delch()
            case ascii.EOT:
                win.delch()
            case ascii.VT if column == 0 and self._text_end(row) == 0:
                win.deleteln()
            case ascii.VT:
                win.clrtoeol()
            case ascii.SI:
                win.insertln()
            case ascii.FF:
                win.refresh()
        return 1

    def gather(self) -> str:
        """Return what the window holds."""
        self._measure()
        lines = [self._line(row) for row in range(self.maxy + 1)]
        if self.stripspaces:
            # As in CPython, the blank that the cursor would stand on is kept.
            lines = [line[: len(line.rstrip(" ")) + 1] for line in lines if line.strip(" ")]
        return "".join(line + ("\n" if self.maxy else "") for line in lines)

    def edit(self, validate: Callable[[int], int] | None = None) -> str:
        """Let the user edit, and return the text. `validate` may replace each key, or drop it by returning 0."""
        while True:
            key = self.win.getch()
            if validate:
                key = validate(key)
            if key:
                if not self.do_command(key):
                    return self.gather()
                self.win.refresh()
