"""Classic division, and the built-ins that convert numbers."""

import builtins
import math

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any


def divide(left: Any, right: Any) -> Any:
    if isinstance(left, int) and isinstance(right, int):
        return left // right
    return left / right


def divide_in_place(left: Any, right: Any) -> Any:
    if isinstance(left, int) and isinstance(right, int):
        return left // right
    left /= right
    return left


def long_suffix(number: int) -> str:
    """There is one type of integer, which is shown as long where a plain one could not have held it."""
    return "" if (~number if number < 0 else number).bit_length() < 64 else "L"


def to_long(value: Any = 0, base: int | None = None) -> int:
    if isinstance(value, str):
        digits = value.strip().lower()
        if base is None or base < 22:
            digits = digits.removesuffix("l")
        magnitude = digits.lstrip("+-")
        is_octal = base == 0 and magnitude.startswith("0") and magnitude.isdigit()
        return int(digits, 8 if is_octal else 10 if base is None else base)
    if base is not None:
        return int(value, base)
    return int(value if isinstance(value, (int, float)) or not hasattr(value, "__long__") else value.__long__())


def hex(number: Any, /) -> Any:
    """Return the hexadecimal text of a number."""
    return number.__hex__() if hasattr(number, "__hex__") else builtins.hex(number) + long_suffix(int(number))


def oct(number: Any, /) -> Any:
    """Return the octal text of a number, with a leading zero."""
    if hasattr(number, "__oct__"):
        return number.__oct__()
    return builtins.oct(number).replace("o", "") + long_suffix(int(number)) if number != 0 else "0"


def round(number: Any, ndigits: int = 0) -> float:
    """Round to a float with so many digits after the point. A half goes away from zero."""
    value = math.ldexp(number, 0)
    if not math.isfinite(value):
        return value
    if ndigits == 0:
        size = abs(value)
        return math.copysign(size - size % 1.0 + (size % 1.0 >= 0.5), value)
    # A float is a multiple of a power of two, so only one with few bits after the point can be half-way.
    if abs(ndigits) < 23 and (value * 2.0 ** (max(ndigits, 0) + 1)).is_integer():
        numerator, denominator = value.as_integer_ratio()
        halves, rest = divmod(2 * numerator * 10 ** max(ndigits, 0), denominator * 10 ** max(-ndigits, 0))
        if rest == 0 and halves % 2:
            value = math.nextafter(value, math.copysign(math.inf, value))
    return builtins.round(value, ndigits)


def sum(items: Iterable[Any], start: Any = 0, /) -> Any:
    """Add the items to start, one at a time. The modern sum() would correct the rounding of floats."""
    for item in items:
        start = start + item
    return start


def coerced(value: Any, other: Any) -> Any:
    """The pair that `value.__coerce__` makes, or None."""
    pair = value.__coerce__(other) if hasattr(value, "__coerce__") else None
    return None if pair is NotImplemented else pair


def coerce(left: Any, right: Any, /) -> Any:
    """Return the two numbers converted to a common type."""
    if pair := coerced(left, right):
        return pair
    if pair := coerced(right, left):
        return pair[::-1]
    if isinstance(left, (int, float, complex)) and isinstance(right, (int, float, complex)):
        kind = next(kind for kind in (complex, float, int) if isinstance(left, kind) or isinstance(right, kind))
        convert: Any = kind
        return convert(left), convert(right)
    if type(left) is type(right):
        return left, right
    raise TypeError("number coercion failed")
