"""The modules that classic code sees differently. Each *view* is a copy of a modern module, with some names changed."""

import _collections_abc
import builtins
import math
import sys

from _classic import additions, text
from _classic.classes import ClassType, is_old_class
from _classic.files import StringIO, file
from _classic.numbers import divide, to_long
from _classic.text import from_bytes, to_bytes

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from types import ModuleType
    from typing import Any

    type Names = dict[str, Any]

STRING_METHODS = (
    "capitalize center count expandtabs find index ljust lower lstrip replace rfind rindex rjust rsplit rstrip split "
    "strip swapcase upper"
)


def join(words: Any, sep: str = " ") -> str:
    return sep.join(words)


def maketrans(old: str, new: str) -> Any:
    return from_bytes(bytes.maketrans(to_bytes(old), to_bytes(new)))


def zfill(value: Any, width: int) -> str:
    return (value if isinstance(value, str) else text.repr(value)).zfill(width)


def for_string(modern: Any) -> Names:
    return (
        {name: getattr(str, name) for name in STRING_METHODS.split()}
        | {name: getattr(modern, f"ascii_{name}") for name in ("letters", "lowercase", "uppercase")}
        | {f"{name}_error": ValueError for name in ("atof", "atoi", "atol", "index")}
        | dict(atof=float, atoi=to_long, atol=to_long, join=join, joinfields=join, splitfields=str.split)
        | dict(maketrans=maketrans, translate=text.translate, zfill=zfill, whitespace="\t\n\x0b\x0c\r ")
    )


class AnyOldClass(type):
    """The type of `InstanceType`, which equals the type of each instance of an old-style class."""

    def __eq__(cls, other: object) -> bool:
        return cls is other or is_old_class(other)

    def __hash__(cls) -> int:
        return id(cls)

    def __instancecheck__(cls, value: object) -> bool:
        return is_old_class(type(value))


def for_types(modern: Any) -> Names:
    kinds = dict(Boolean=bool, Class=ClassType, Complex=complex, Dict=dict, Dictionary=dict, File=file, Float=float)
    kinds |= dict(Int=int, List=list, Long=int, Object=object, Slice=slice, String=str, Tuple=tuple, Type=type)
    kinds |= dict(Instance=AnyOldClass("instance", (), {}), UnboundMethod=modern.MethodType, Unicode=str, XRange=range)
    return {f"{name}Type": kind for name, kind in kinds.items()} | dict(StringTypes=(str,))


def whole(number: Any) -> Any:
    """A float with no fraction was good enough for an integer."""
    return int(number) if isinstance(number, float) and number.is_integer() else number


def for_math(modern: Any) -> Names:
    def floor(number: Any, /) -> float:
        return float(modern.floor(number)) if modern.isfinite(number) else float(number)

    def ceil(number: Any, /) -> float:
        return -floor(-number)

    return dict(floor=floor, ceil=ceil, factorial=lambda number: modern.factorial(whole(number)))


def for_random(modern: Any) -> Names:
    """An integer seed gives the numbers that it gave in 2.7."""

    def below(self: Any, limit: int) -> Any:
        return int(self.random() * limit) if limit < 1 << 53 else modern.Random._randbelow(self, limit)

    def randrange(self: Any, start: Any, stop: Any = None, step: Any = 1) -> Any:
        return modern.Random.randrange(self, whole(start), whole(stop), whole(step))

    def randint(self: Any, low: Any, high: Any) -> Any:
        return modern.Random.randint(self, whole(low), whole(high))

    kind = type("Random", (modern.Random,), {"_randbelow": below, "randrange": randrange, "randint": randint})
    shared = kind()
    return {name: getattr(shared, name) for name in modern.__all__ if hasattr(shared, name)} | dict(Random=kind)


def for_heapq(modern: Any) -> Names:
    from _classic import heaps

    return {name: function for name, function in vars(heaps).items() if name.startswith("heap")}


def for_collections(modern: Any) -> Names:
    return {name: getattr(_collections_abc, name) for name in _collections_abc.__all__}


def for_itertools(modern: Any) -> Names:
    additions.add_next(vars(modern).values())
    return dict(imap=map, izip=zip, ifilter=filter, ifilterfalse=modern.filterfalse, izip_longest=modern.zip_longest)


def for_struct(modern: Any) -> Names:
    def pack(layout: str, *values: Any) -> Any:
        return from_bytes(modern.pack(layout, *map(to_bytes, values)))

    def unpack(layout: str, data: Any) -> tuple[Any, ...]:
        return tuple(map(from_bytes, modern.unpack(layout, to_bytes(data))))

    return dict(pack=pack, unpack=unpack)


def for_pickle(modern: Any) -> Names:
    def dumps(value: Any, protocol: int = 0) -> Any:
        return from_bytes(modern.dumps(value, protocol))

    def dump(value: Any, stream: Any, protocol: int = 0) -> None:
        stream.write(dumps(value, protocol))

    def loads(data: Any) -> Any:
        return modern.loads(to_bytes(data), encoding="latin-1")

    def load(stream: Any) -> Any:
        return modern.load(stream.buffer, encoding="latin-1")

    return dict(dumps=dumps, dump=dump, loads=loads, load=load)


def for_exceptions(modern: Any) -> Names:
    kinds = {name: kind for name, kind in vars(builtins).items() if hasattr(kind, "with_traceback")}
    return kinds | dict(StandardError=Exception)


def unchanged(modern: Any) -> Names:
    return {}


# For each classic name, the modern module if there is one, and what to change in it.
VIEWS: dict[str, tuple[str | None, Callable[[Any], Names]]] = {
    "ConfigParser": ("configparser", unchanged),
    "Queue": ("queue", unchanged),
    "StringIO": (None, lambda _: dict(StringIO=StringIO)),
    "UserDict": ("collections", lambda modern: dict(IterableUserDict=modern.UserDict)),
    "UserList": ("collections", unchanged),
    "UserString": ("collections", unchanged),
    "cPickle": ("pickle", for_pickle),
    "cStringIO": (None, lambda _: dict(StringIO=StringIO)),
    "collections": ("collections", for_collections),
    "copy_reg": ("copyreg", unchanged),
    "exceptions": (None, for_exceptions),
    "fractions": ("fractions", lambda _: dict(gcd=math.gcd)),
    "heapq": ("heapq", for_heapq),
    "itertools": ("itertools", for_itertools),
    "math": ("math", for_math),
    "operator": ("operator", lambda _: dict(div=divide, isCallable=callable)),
    "pickle": ("pickle", for_pickle),
    "random": ("random", for_random),
    "sets": (None, lambda _: dict(Set=set, ImmutableSet=frozenset)),
    "string": ("string", for_string),
    "struct": ("struct", for_struct),
    "thread": ("_thread", unchanged),
    "time": ("time", lambda modern: dict(clock=modern.process_time)),
    "types": ("types", for_types),
    "whrandom": ("random", for_random),
}


def make_view(name: str) -> ModuleType:
    source, change = VIEWS[name]
    view = type(sys)(name)
    modern = view if source is None else __import__(source)
    changes = change(modern)
    offered = getattr(modern, "__all__", None) or [each for each in vars(modern) if not each.startswith("_")]
    vars(view).update(vars(modern) | changes, __name__=name, __all__=[*offered, *changes])
    return view
