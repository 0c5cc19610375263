"""`curses` on a terminal: drawing, colours, keys, panels and the text box."""

from _terminal import converse

PROGRAM = """
import curses, curses.ascii, curses.panel, curses.textpad, io

def failure(work, *arguments):
    try:
        work(*arguments)
    except Exception as error:
        return type(error).__name__

def main(screen):
    tell(curses.LINES, curses.COLS, screen.getmaxyx(), curses.COLORS, curses.KEY_F1, curses.ACS_HLINE)
    curses.init_pair(1, curses.COLOR_RED, curses.COLOR_BLUE)
    screen.addstr(1, 2, "héllo", curses.A_BOLD | curses.color_pair(1))
    screen.addch(ord("!"))
    tell(screen.getyx(), screen.inch(1, 2), screen.instr(1, 2, 7), curses.pair_content(1))
    tell(failure(screen.addstr, 99, 0, "x"), failure(screen.addstr, 5), failure(screen.move, "a", 1))
    inner = screen.derwin(3, 6, 4, 1)
    inner.box()
    inner.putwin(saved := io.BytesIO())
    tell(inner.getbegyx(), screen.inch(4, 1) == curses.ACS_ULCORNER, curses.getwin(io.BytesIO(saved.getvalue())).getmaxyx())
    lower, upper = (curses.panel.new_panel(curses.newwin(2, 2)) for _ in range(2))
    lower.top()
    tell(curses.panel.top_panel() is lower, lower.below() is upper, upper.hidden())
    screen.addstr(0, 0, "keys?")
    tell(screen.getkey(), screen.getch() == curses.KEY_UP, screen.get_wch())
    tell(curses.textpad.Textbox(curses.newwin(2, 8), insert_mode=True).edit())

tell(failure(curses.beep), curses.ascii.unctrl(0x83), curses.ascii.ispunct("!"))
curses.wrapper(main)
tell(curses.isendwin(), curses.tparm(curses.tigetstr("cup"), 5, 3), curses.tigetstr("none"))
"""
converse(PROGRAM, [("keys?", "a\x1bOAé" "bcx\x08\x01a\ntwo\x07")])
