"""How classic code turns objects into text. A classic string is a `str` in which each character stands for a byte."""

import builtins
from _codecs import register_error
from _thread import get_ident

from _classic_core import to_str

from _classic.classes import is_old_class
from _classic.numbers import long_suffix

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    type Plan = tuple[str, str, list[str]]

BRACKETS: dict[Any, str] = {list: "[]", tuple: "()", dict: "{}"}
# The codecs that turn bytes into bytes.
BINARY_CODECS = {"base64", "bz2", "hex", "quopri", "uu", "zlib"}
MOST_PLANS = 1000

# The containers that each thread is in the middle of showing.
being_shown: set[tuple[int, int]] = set()
plans: dict[str, Plan] = {}


def encode_wide(error: Any) -> tuple[bytes, int]:
    return error.object[error.start : error.end].encode("utf-8", "surrogateescape"), error.end


register_error("classic", encode_wide)


def to_bytes(text: Any) -> Any:
    """The bytes that a string stands for. Characters that are no bytes become UTF-8."""
    return text.encode("latin-1", "classic") if isinstance(text, str) else text


def from_bytes(data: Any) -> Any:
    return data.decode("latin-1") if isinstance(data, bytes) else data


def repr(value: Any, /) -> str:
    """Return the text that stands for an object in a program."""
    kind: Any = type(value)
    method = kind.__repr__
    if method is int.__repr__:
        return builtins.repr(value) + long_suffix(value)
    if method is str.__repr__ or method is bytes.__repr__:
        text = from_bytes(value)
        return ascii(text) if text.isascii() or max(text) <= "\xff" else "u" + ascii(text)
    if method is object.__repr__ and is_old_class(kind):
        return f"<{kind.__module__}.{kind.__name__} instance at {id(value):#x}>"
    if method is type.__repr__ and value.__module__ == "builtins":
        return f"<type '{'exceptions.' * issubclass(value, BaseException)}{value.__name__}'>"
    if method is BaseException.__repr__:
        return f"{kind.__name__}{repr(value.args)}"
    if method is set.__repr__ or method is frozenset.__repr__:
        return f"{kind.__name__}({repr(list(value))})"
    if kind is range:
        stop = value.start + len(value) * value.step
        parts = (value.start, stop, value.step) if value.step != 1 else (value.start, stop) if value.start else (stop,)
        return f"xrange({', '.join(map(str, parts))})"
    for base in BRACKETS:
        if method is base.__repr__:
            return show_container(value, base)
    return builtins.repr(value)


def show_container(container: Any, base: Any) -> str:
    (opener, closer), visit = tuple(BRACKETS[base]), (get_ident(), id(container))
    if visit in being_shown:
        return f"{opener}...{closer}"
    being_shown.add(visit)
    try:
        # Calls through `map` count toward the limit on recursion, which those between hidden frames do not.
        parts = list(map(repr, base.__iter__(container)))
        if base is dict:
            parts = list(map("{}: {}".format, parts, map(repr, dict.values(container)), strict=False))
    finally:
        being_shown.remove(visit)
    return opener + ", ".join(parts) + ("," if base is tuple and len(parts) == 1 else "") + closer


def describe(value: Any) -> Any:
    """What `to_str` makes of anything but a plain float, string or small integer."""
    kind: Any = type(value)
    if isinstance(value, bytes):
        return from_bytes(value)
    if kind.__str__ is not object.__str__ or kind.__repr__ is int.__repr__:
        return str(value)
    if kind.__repr__ is float.__repr__:
        return to_str(float(value))
    if kind.__repr__ is complex.__repr__:
        return f"{value.imag:.12g}j" if str(value.real) == "0.0" else f"({value.real:.12g}{value.imag:+.12g}j)"
    return repr(value)


def make_plan(template: str) -> Plan:
    """The template with `%s` for each `%r` and without keys, the conversion of each argument, and the keys."""
    plain, conversions, keys, start = "", "", [], 0
    while (percent := template.find("%", start)) >= 0:
        plain += template[start : percent + 1]
        start = percent + 1
        if template.startswith("(", start) and (closer := template.find(")", start)) >= 0:
            keys.append(template[start + 1 : closer])
            start = closer + 1
        end = start
        while end < len(template) and template[end] in "0123456789#-+ .*hlL":
            end += 1
        modifiers, letter = template[start:end], template[end : end + 1]
        plain += modifiers + letter.replace("r", "s")
        conversions += "*" * modifiers.count("*") + letter.replace("%", "")
        start = end + 1
    if len(plans) >= MOST_PLANS:
        plans.clear()
    plans[template] = plan = plain + template[start:], conversions, keys
    return plan


def interpolate(template: str, values: Any) -> str:
    plain, conversions, keys = plans.get(template) or make_plan(template)
    if keys and not isinstance(values, tuple):
        items = [values[key] for key in keys]
    else:
        items = list(values) if isinstance(values, tuple) else [values]
    if len(items) != len(conversions):
        unconverted: str = template % values
        return unconverted
    for index in range(len(items)):
        if conversions[index] == "s":
            items[index] = to_str(items[index])
        elif conversions[index] == "r":
            items[index] = repr(items[index])
    return plain % tuple(items)


def modulo(left: Any, right: Any) -> Any:
    return interpolate(left, right) if type(left) is str else left % right


def encode(owner: Any, /, *arguments: Any, **options: Any) -> Any:
    """`owner.encode(...)`"""
    if not isinstance(owner, str):
        return owner.encode(*arguments, **options)
    if arguments and arguments[0] in BINARY_CODECS:
        return from_bytes(__import__("codecs").encode(to_bytes(owner), *arguments))
    return from_bytes(owner.encode(*arguments, **options))


def decode(text: str, encoding: str = "ascii", errors: str = "strict") -> Any:
    """Decode the bytes that the string stands for."""
    return from_bytes(__import__("codecs").decode(to_bytes(text), encoding, errors))


def to_unicode(value: Any = "", *codec: str) -> Any:
    if codec:
        return decode(value, *codec)
    return value.__unicode__() if hasattr(type(value), "__unicode__") else to_str(value)


def translate(owner: Any, /, *arguments: Any, **options: Any) -> Any:
    """`owner.translate(...)`, in which a string's table may be None, and be followed by characters to delete."""
    if not isinstance(owner, str) or not arguments:
        return owner.translate(*arguments, **options)
    table, *deleted = arguments
    kept = owner.translate(str.maketrans("", "", *deleted)) if deleted else owner
    return kept if table is None else kept.translate(table)
