"""The built-ins that give lists, and others that have gone or changed."""

import builtins
import sys

from _classic_core import to_str

from _classic.numbers import to_long
from _classic.text import to_unicode

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any


def range(*bounds: int) -> list[int]:
    """Return a list of integers: range(stop), or range(start, stop[, step])."""
    return list(builtins.range(*bounds))


def zip(*iterables: Iterable[Any]) -> list[tuple[Any, ...]]:
    """Return a list of tuples, each with one item from every argument."""
    return list(builtins.zip(*iterables, strict=False))


def map(function: Any, iterable: Iterable[Any], /, *others: Iterable[Any]) -> list[Any]:
    """Return a list of the function's results. Short arguments are padded with None."""
    function = for_str(function)
    if not others:
        return list(iterable) if function is None else [function(item) for item in iterable]
    rows = __import__("itertools").zip_longest(iterable, *others)
    return list(rows) if function is None else [function(*row) for row in rows]


def filter(function: Any, iterable: Iterable[Any], /) -> Any:
    """Return the items for which the function is true, as a string or a tuple if they came in one, or else a list."""
    kept = [item for item in iterable if (item if function is None else function(item))]
    return "".join(kept) if isinstance(iterable, str) else tuple(kept) if isinstance(iterable, tuple) else kept


def apply(function: Any, arguments: Any = (), keywords: Any = None, /) -> Any:
    """Call a function with a sequence of arguments and a dict of keyword arguments."""
    return function(*arguments) if keywords is None else function(*arguments, **keywords)


def reload(module: Any, /) -> Any:
    """Run the source of a module again, in the same namespace."""
    is_from_source = getattr(module, "__file__", None) and sys.modules.get(module.__name__) is module
    return __import__("importlib").reload(module) if is_from_source else module


def print(*items: object, sep: Any = None, end: Any = None, file: Any = None) -> None:
    """Print the items, in a module that imports print_function from __future__."""
    builtins.print(*[to_str(item) for item in items], sep=sep, end=end, file=file)


# Each of these is given what a call with that spelling is about to call, and returns what to call instead.


def for_range(function: Any, consumer: Any = map) -> Any:
    return builtins.range if function is range and (consumer is map or consumer is filter) else function


def for_str(function: Any) -> Any:
    return to_str if function is str else function


def for_long(function: Any) -> Any:
    return to_long if function is int else function


def for_unicode(function: Any) -> Any:
    return to_unicode if function is str else function
