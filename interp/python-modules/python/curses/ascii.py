"""The names and the classes of ASCII's characters. Each function takes a character or its number."""

controlnames = """NUL SOH STX ETX EOT ENQ ACK BEL BS HT LF VT FF CR SO SI DLE DC1 DC2 DC3 DC4 NAK SYN ETB CAN EM SUB ESC
    FS GS RS US SP""".split()

NUL, SOH, STX, ETX, EOT, ENQ, ACK, BEL, BS, HT, LF, VT, FF, CR, SO, SI = range(16)
DLE, DC1, DC2, DC3, DC4, NAK, SYN, ETB, CAN, EM, SUB, ESC, FS, GS, RS, US = range(16, 32)
TAB, NL, SP, DEL = HT, LF, 0x20, 0x7F


def _number(c: str | int) -> int:
    return ord(c) if isinstance(c, str) else c


def _byte(c: str | int) -> bytes:
    return bytes([_number(c)]) if isascii(c) else b""


def _like(original: str | int, number: int) -> str | int:
    return chr(number) if isinstance(original, str) else number


def isascii(c: str | int) -> bool:
    return 0 <= _number(c) <= DEL


def ismeta(c: str | int) -> bool:
    return _number(c) > DEL


def isalnum(c: str | int) -> bool:
    return _byte(c).isalnum()


def isalpha(c: str | int) -> bool:
    return _byte(c).isalpha()


def isdigit(c: str | int) -> bool:
    return _byte(c).isdigit()


def islower(c: str | int) -> bool:
    return _byte(c).islower()


def isupper(c: str | int) -> bool:
    return _byte(c).isupper()


def isspace(c: str | int) -> bool:
    return _byte(c).isspace()


def isblank(c: str | int) -> bool:
    return _number(c) in (TAB, SP)


def isctrl(c: str | int) -> bool:
    return 0 <= _number(c) < SP


def iscntrl(c: str | int) -> bool:
    return isctrl(c) or _number(c) == DEL


def isprint(c: str | int) -> bool:
    return SP <= _number(c) < DEL


def isgraph(c: str | int) -> bool:
    return SP < _number(c) < DEL


def ispunct(c: str | int) -> bool:
    return isgraph(c) and not isalnum(c)


def isxdigit(c: str | int) -> bool:
    return isascii(c) and _number(c) in b"0123456789abcdefABCDEF"


def ascii(c: str | int) -> str | int:
    return _like(c, _number(c) & 0x7F)


def ctrl(c: str | int) -> str | int:
    return _like(c, _number(c) & 0x1F)


def alt(c: str | int) -> str | int:
    return _like(c, _number(c) | 0x80)


def unctrl(c: str | int) -> str:
    """Spell a character out: ^ stands for the control key, and ! for the eighth bit."""
    number = _number(c) & 0x7F
    spelling = chr(number) if isprint(number) else "^" + chr(number ^ 0x40)
    return "!" + spelling if _number(c) & 0x80 else spelling
