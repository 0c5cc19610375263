"""An order for any two values, and the built-ins that rest on it.

Each operation is tried the modern way first, which costs nothing in compiled code when it succeeds.
"""

import builtins
from _functools import cmp_to_key

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable
    from typing import Any

ABSENT = object()


def is_refusal(error: TypeError) -> bool:
    """Whether the runtime refused the operands. An error from the program's own code has passed through a frame."""
    return error.__traceback__ is None


def less(left: Any, right: Any) -> Any:
    try:
        return left < right
    except TypeError as error:
        if not is_refusal(error):
            raise
    return compare_unordered(left, right) < 0


def less_or_equal(left: Any, right: Any) -> Any:
    try:
        return left <= right
    except TypeError as error:
        if not is_refusal(error):
            raise
    return compare_unordered(left, right) <= 0


def greater(left: Any, right: Any) -> Any:
    try:
        return left > right
    except TypeError as error:
        if not is_refusal(error):
            raise
    return compare_unordered(left, right) > 0


def greater_or_equal(left: Any, right: Any) -> Any:
    try:
        return left >= right
    except TypeError as error:
        if not is_refusal(error):
            raise
    return compare_unordered(left, right) >= 0


def cmp(left: Any, right: Any, /) -> int:
    """Return -1, 0 or 1 as left is less than, equal to or greater than right."""
    try:
        return -1 if left < right else 0 if left == right else 1
    except TypeError as error:
        if not is_refusal(error):
            raise
    return compare_unordered(left, right)


def rank(value: Any) -> tuple[Any, ...]:
    """None comes first, then the numbers, then the rest by the names of their types."""
    if value is None:
        return (0,)
    if hasattr(type(value), "imag"):
        return 1, value.real, value.imag
    return 2, type(value).__name__, id(type(value)), id(value)


def compare_unordered(left: Any, right: Any) -> int:
    """`cmp`, for values that modern Python gives no order."""
    if left == right:
        return 0
    if isinstance(left, dict) and isinstance(right, dict):
        return cmp(len(left), len(right)) or cmp(sorted(dict.items(left)), sorted(dict.items(right)))
    if any(isinstance(left, kind) and isinstance(right, kind) for kind in (list, tuple)):
        for mine, theirs in zip(left, right, strict=False):
            if mine is not theirs and mine != theirs:
                return cmp(mine, theirs)
        return cmp(len(left), len(right))
    return -1 if rank(left) < rank(right) else 1


class Ordered:
    """An operand in a chain of comparisons, or a sort key."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __lt__(self, other: Ordered) -> Any:
        return less(self.value, other.value)

    def __le__(self, other: Ordered) -> Any:
        return less_or_equal(self.value, other.value)

    def __gt__(self, other: Ordered) -> Any:
        return greater(self.value, other.value)

    def __ge__(self, other: Ordered) -> Any:
        return greater_or_equal(self.value, other.value)

    def __eq__(self, other: Any) -> Any:
        return self.value == other.value

    def __ne__(self, other: Any) -> Any:
        return self.value != other.value

    def __contains__(self, item: Ordered) -> bool:
        return item.value in self.value


def sorted(iterable: Iterable[Any], cmp: Any = None, key: Any = None, reverse: Any = False) -> list[Any]:
    """Return a new list of the items in order. cmp(x, y) is negative if x comes before y."""
    items = iterable if type(iterable) is list else list(iterable)
    if cmp is None:
        try:
            return builtins.sorted(items, key=key, reverse=reverse)
        except TypeError as error:
            if not is_refusal(error):
                raise
    wrap: Any = Ordered if cmp is None else cmp_to_key(cmp)
    return builtins.sorted(items, key=wrap if key is None else lambda item: wrap(key(item)), reverse=reverse)


def sort(owner: Any, /, *arguments: Any, **options: Any) -> Any:
    """`owner.sort(...)`"""
    if not isinstance(owner, list) or type(owner).sort is not list.sort:
        return owner.sort(*arguments, **options)
    list.__setitem__(owner, slice(None), sorted(owner, *arguments, **options))
    return None


def extreme(items: Any, key: Any, modern: Callable[..., Any]) -> Any:
    if not isinstance(items, (list, tuple, range, str)):
        items = list(items)
    try:
        return modern(items) if key is None else modern(items, key=key)
    except TypeError as error:
        if not is_refusal(error):
            raise
    return modern(items, key=Ordered if key is None else lambda item: Ordered(key(item)))


def min(first: Any, second: Any = ABSENT, /, *others: Any, key: Any = None) -> Any:
    """Return the least of the arguments, or of the items of a single argument."""
    if second is ABSENT:
        return extreme(first, key, builtins.min)
    if others or key is not None:
        return extreme((first, second, *others), key, builtins.min)
    return second if less(second, first) else first


def max(first: Any, second: Any = ABSENT, /, *others: Any, key: Any = None) -> Any:
    """Return the greatest of the arguments, or of the items of a single argument."""
    if second is ABSENT:
        return extreme(first, key, builtins.max)
    if others or key is not None:
        return extreme((first, second, *others), key, builtins.max)
    return second if greater(second, first) else first
