"""Colours, and their pairs of foreground and background."""

from _curses.library import A_COLOR, attributes, c, call, check, integer, require

from _hotloop_bindings import Word

__all__ = [
    "assume_default_colors",
    "color_content",
    "color_pair",
    "has_extended_color_support",
    "init_color",
    "init_pair",
    "pair_content",
    "pair_number",
    "use_default_colors",
]


def require_colors() -> None:
    require("initscr")
    require("start_color")


def below(value: int, what: str, limit: str, may_be_default: bool = False) -> int:
    require_colors()
    number, count = range(value).stop, c.variable(limit, "i")[0]
    if number >= count:
        raise ValueError(f"{what} number is greater than {limit}-1 ({count - 1}).")
    if number < 0 and not may_be_default:
        raise ValueError(f"{what} number is less than 0.")
    return max(number, -1)


def component(value: int) -> int:
    number = range(value).stop
    if not 0 <= number <= 1000:
        raise ValueError(f"Color component is {'less than 0' if number < 0 else 'greater than 1000'}")
    return number


def has_extended_color_support() -> bool:
    return True


def init_color(color_number: int, r: int, g: int, b: int, /) -> None:
    call("init_extended_color", below(color_number, "Color", "COLORS"), *map(component, (r, g, b)))


def init_pair(pair_number: int, fg: int, bg: int, /) -> None:
    colors = (below(color, "Color", "COLORS", may_be_default=True) for color in (fg, bg))
    call("init_extended_pair", below(pair_number, "Color pair", "COLOR_PAIRS"), *colors)


def content(function: str, number: int, count: int) -> tuple[int, ...]:
    rooms = [Word() for _ in range(count)]
    check(getattr(c, function)(number, *rooms), function)
    return tuple(room.as_int for room in rooms)


def color_content(color_number: int, /) -> tuple[int, ...]:
    return content("extended_color_content", below(color_number, "Color", "COLORS"), 3)


def pair_content(pair_number: int, /) -> tuple[int, ...]:
    return content("extended_pair_content", below(pair_number, "Color pair", "COLOR_PAIRS"), 2)


def color_pair(pair_number: int, /) -> int:
    require_colors()
    return integer(pair_number) << 8 & A_COLOR


def pair_number(attr: int, /) -> int:
    require_colors()
    return (attributes(attr) & A_COLOR) >> 8


def use_default_colors() -> None:
    require_colors()
    call("use_default_colors")


def assume_default_colors(fg: int, bg: int, /) -> None:
    call("assume_default_colors", *(below(color, "Color", "COLORS", may_be_default=True) for color in (fg, bg)))
