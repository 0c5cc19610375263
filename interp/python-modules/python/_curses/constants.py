"""The numbers that ncurses has as macros."""

from _curses.library import A_COLOR, ERR, c

STYLES = (
    "STANDOUT UNDERLINE REVERSE BLINK DIM BOLD ALTCHARSET INVIS PROTECT HORIZONTAL LEFT LOW RIGHT TOP VERTICAL ITALIC"
)
COLORS = "BLACK RED GREEN YELLOW BLUE MAGENTA CYAN WHITE"
CLICKS = "RELEASED PRESSED CLICKED DOUBLE_CLICKED TRIPLE_CLICKED"
MODIFIERS = "BUTTON_CTRL BUTTON_SHIFT BUTTON_ALT REPORT_MOUSE_POSITION"
KEY_MIN, KEY_MAX = 0o401, 0o777

# Each line-drawing character has the letter that a VT100 draws it for. Some have a second name, which says of the
# top, the right, the bottom and the left whether it is blank or has a single line.
LINE_DRAWING = """l:ULCORNER:BSSB m:LLCORNER:SSBB k:URCORNER:BBSS j:LRCORNER:SBBS t:LTEE:SSSB u:RTEE:SBSS v:BTEE:SSBS
    w:TTEE:BSSS q:HLINE:BSBS x:VLINE:SBSB n:PLUS:SSSS o:S1 p:S3 r:S7 s:S9 `:DIAMOND a:CKBOARD f:DEGREE g:PLMINUS
    ~:BULLET ,:LARROW +:RARROW .:DARROW -:UARROW h:BOARD i:LANTERN 0:BLOCK y:LEQUAL z:GEQUAL {:PI |:NEQUAL }:STERLING"""


def fixed() -> dict[str, int]:
    names = {"ERR": ERR, "OK": 0, "KEY_MIN": KEY_MIN, "KEY_MAX": KEY_MAX}
    names |= {"A_NORMAL": 0, "A_CHARTEXT": 0xFF, "A_COLOR": A_COLOR, "A_ATTRIBUTES": 0xFFFFFF00}
    names |= {f"A_{style}": 1 << bit for bit, style in enumerate(STYLES.split(), 16)}
    names |= {f"COLOR_{color}": number for number, color in enumerate(COLORS.split())}
    events = [f"BUTTON{button}_{click}" for button in range(1, 6) for click in CLICKS.split()] + MODIFIERS.split()
    names |= {event: 1 << bit for bit, event in enumerate(events)}
    names["ALL_MOUSE_EVENTS"] = names["REPORT_MOUSE_POSITION"] - 1
    for key in range(KEY_MIN, KEY_MAX):
        if name := c.keyname(key):
            names[name.decode().replace("(", "").replace(")", "")] = key
    return names


def line_drawing() -> dict[str, int]:
    """These depend on the terminal."""
    table = c.variable("acs_map", "I", count=128)
    entries = (entry.split(":") for entry in LINE_DRAWING.split())
    return {f"ACS_{name}": table[ord(letter)] for letter, *names in entries for name in names}
