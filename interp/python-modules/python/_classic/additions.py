"""Attributes that the built-in types have lost. They are added to the types, so the library sees them too."""

from _collections_abc import Mapping
from _operator import attrgetter

from _classic_core import extend

from _classic.text import decode

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any


def renamed(name: str) -> property:
    return property(attrgetter(name), lambda self, value: setattr(self, name, value))


def has_key(self: Any, key: Any, /) -> bool:
    """Return whether the mapping has the key."""
    return key in self


def add_to_mappings() -> None:
    for mapping in dict, Mapping, type(vars(type)):
        extend(mapping, "has_key", has_key)
        extend(mapping, "iterkeys", lambda self: iter(self))
    # A subclass may have written `items` in terms of `iteritems`.
    extend(dict, "itervalues", lambda self: iter(dict.values(self)))
    extend(dict, "iteritems", lambda self: iter(dict.items(self)))
    for mapping in Mapping, type(vars(type)):
        extend(mapping, "itervalues", lambda self: iter(self.values()))
        extend(mapping, "iteritems", lambda self: iter(self.items()))
    for part in "keys", "values", "items":
        extend(dict, f"view{part}", getattr(dict, part))


def add_slicing(sequence: Any, verb: str) -> None:
    for_items = getattr(sequence, f"__{verb}item__")

    def for_slices(self: Any, start: int, stop: int, *value: Any) -> Any:
        return for_items(self, slice(max(start, 0), max(stop, 0)), *value)

    extend(sequence, f"__{verb}slice__", for_slices)


def add_next(kinds: Iterable[Any]) -> None:
    for kind in kinds:
        if hasattr(kind, "__next__"):
            extend(kind, "next", kind.__next__)


def add_to_functions() -> None:
    function, method = type(has_key), type(has_key.__get__(0))
    for name in "closure", "code", "defaults", "dict", "doc", "globals", "name":
        extend(function, f"func_{name}", renamed(f"__{name}__"))
    extend(method, "im_func", renamed("__func__"))
    extend(method, "im_self", renamed("__self__"))
    extend(method, "im_class", renamed("__self__.__class__"))
    # A function stands in for an unbound method.
    extend(function, "im_func", property(lambda self: self))
    extend(function, "im_self", None)


class Message:
    """An exception's `message`, until it is given one of its own."""

    def __get__(self, error: BaseException | None, owner: type) -> Any:
        return self if error is None else error.args[0] if len(error.args) == 1 else ""


def install() -> None:
    add_to_mappings()
    add_to_functions()
    for sequence, verb in (str, "get"), (tuple, "get"), (list, "get"), (list, "set"), (list, "del"):
        add_slicing(sequence, verb)
    iterables: list[Any] = ["", "\xff", (), [], set(), range(0), {}, {}.values(), {}.items(), reversed([])]
    iterators = [*map(iter, iterables), iter(int, 0), (each for each in "")]
    add_next([enumerate, reversed, zip, map, filter, *map(type, iterators)])
    extend(str, "decode", decode)
    extend(BaseException, "message", Message())
    extend(BaseException, "__getitem__", lambda self, index: self.args[index])
