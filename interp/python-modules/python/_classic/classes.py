"""The `class` statement. It makes ordinary classes, with modern special methods that call their classic ones."""

import _operator
import builtins
import sys

from _classic.numbers import coerced, divide
from _classic.ordering import cmp

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    type Method = Callable[..., Any]

OPERATORS: dict[str, Method] = {
    name: getattr(_operator, name) for name in "add sub mul floordiv mod pow lshift rshift xor".split()
}
OPERATORS.update({"and": _operator.and_, "or": _operator.or_, "div": divide, "divmod": divmod})
REAL_BASES = vars(type)["__bases__"]


class Delegating:
    """Ends the search order of an old-style class with `__getattr__`, which is asked for special methods too."""

    __slots__ = ()

    def __bool__(self) -> bool:
        method = delegate(self, "__nonzero__") or delegate(self, "__len__")
        return method is None or bool(method())

    def __iter__(self: Any) -> Any:
        method = delegate(self, "__iter__")
        return iter(Indexed(self)) if method is None else method()


class Indexed:
    """Lets `iter` count through the items of an object."""

    def __init__(self, sequence: Any) -> None:
        self.sequence = sequence

    def __getitem__(self, index: int) -> Any:
        return self.sequence[index]


def delegate(instance: Any, name: str) -> Any:
    try:
        return instance.__getattr__(name)
    except AttributeError:
        return None


def delegating(name: str, fallback: Method | None) -> Method:
    def method(self: Any, /, *arguments: Any, **options: Any) -> Any:
        if (found := delegate(self, name)) is not None:
            return found(*arguments, **options)
        if fallback is None:
            raise TypeError(f"{type(self).__name__} instance has no {name} method")
        return fallback(self, *arguments)

    return method


def complete_delegating() -> None:
    fallbacks: dict[str, Method | None] = {"str": builtins.repr, "repr": object.__repr__}
    fallbacks |= dict.fromkeys(("call", "len", "getitem", "setitem", "delitem", "neg", "abs", "int", "float"))
    fallbacks |= {side + name: lambda *_: NotImplemented for name in OPERATORS for side in ("", "r")}
    for name, fallback in fallbacks.items():
        setattr(Delegating, f"__{name}__", delegating(f"__{name}__", fallback))
    for old in "__div__", "__rdiv__":
        setattr(Delegating, *RENAMED[old])


def written_bases(cls: type) -> Any:
    bases = REAL_BASES.__get__(cls)
    return () if bases == (object,) else bases


class ClassType(type):
    """The type of old-style classes, and of new-style ones that inherit from any."""

    __bases__: Any = property(written_bases, REAL_BASES.__set__)

    def mro(cls) -> list[type]:
        """Old-style classes are searched depth first."""
        bases = REAL_BASES.__get__(cls)
        if bases != (object,) and not all(map(is_old_class, bases)):
            return type.mro(cls)
        found = dict.fromkeys([cls, *(each for base in bases for each in base.__mro__)])
        order = [each for each in found if each is not object and each is not Delegating]
        delegates = any("__getattr__" in vars(each) for each in order)
        return [*order, Delegating, object] if delegates else [*order, object]

    def __repr__(cls) -> str:
        return f"<class {cls} at {id(cls):#x}>" if is_old_class(cls) else type.__repr__(cls)

    def __str__(cls) -> str:
        return f"{cls.__module__}.{cls.__name__}" if is_old_class(cls) else type.__repr__(cls)


def is_old_class(value: Any) -> bool:
    return isinstance(value, ClassType) and all(map(is_old_class, written_bases(value)))


class ByCmp:
    """The methods that a class with `__cmp__` is given. They are written out, so that the JIT sees each operator."""

    __cmp__: Any

    def __lt__(self, other: Any) -> Any:
        return order if (order := self.__cmp__(other)) is NotImplemented else order < 0

    def __le__(self, other: Any) -> Any:
        return order if (order := self.__cmp__(other)) is NotImplemented else order <= 0

    def __eq__(self, other: Any) -> Any:
        return order if (order := self.__cmp__(other)) is NotImplemented else order == 0

    def __ne__(self, other: Any) -> Any:
        return order if (order := self.__cmp__(other)) is NotImplemented else order != 0

    def __gt__(self, other: Any) -> Any:
        return order if (order := self.__cmp__(other)) is NotImplemented else order > 0

    def __ge__(self, other: Any) -> Any:
        return order if (order := self.__cmp__(other)) is NotImplemented else order >= 0


def slicing(for_items: Method | None, name: str) -> Method:
    """Sends simple slices to `__getslice__` or one of its kin."""

    def method(self: Any, key: Any, *value: Any) -> Any:
        if type(key) is slice and key.step is None:
            bounds = 0 if key.start is None else key.start, sys.maxsize if key.stop is None else key.stop
            if all(isinstance(bound, int) for bound in bounds):
                return getattr(self, name)(*[bound + len(self) if bound < 0 else bound for bound in bounds], *value)
        if for_items is None:
            raise AttributeError(f"{type(self).__name__} instance has no attribute '{name.replace('slice', 'item')}'")
        return for_items(self, key, *value)

    return method


def written_method(cls: type, name: str) -> Any:
    """The method as the program wrote it, or None."""
    method = getattr(cls, name, None) if any(name in vars(each) for each in cls.__mro__) else None
    return getattr(method, "uncoerced", method)


def coercing(cls: type, name: str, operation: Method) -> Method:
    """Calls `__coerce__`, and then the method of what that gives."""
    own = written_method(cls, name)

    def method(self: Any, other: Any, *modulus: Any) -> Any:
        first, second = coerced(self, other) or (self, other)
        if not is_old_class(type(first)):
            return operation(first, second)
        found = own if isinstance(first, cls) else written_method(type(first), name)
        return NotImplemented if found is None else found(first, second, *modulus)

    vars(method)["uncoerced"] = own
    return method


def reflected(operation: Method) -> Method:
    return lambda right, left: operation(left, right)


def add_coercion(cls: type) -> None:
    type.__setattr__(cls, "__cmp__", coercing(cls, "__cmp__", cmp))
    for name, operation in OPERATORS.items():
        type.__setattr__(cls, f"__{name}__", coercing(cls, f"__{name}__", operation))
        type.__setattr__(cls, f"__r{name}__", coercing(cls, f"__r{name}__", reflected(operation)))


def settle_hash(cls: type, written: set[str]) -> None:
    """Only an old-style class loses its hash by comparing, and only if it inherits none."""
    if "__hash__" not in written and written & {"__eq__", "__cmp__"}:
        if "__hash__" in vars(cls):
            type.__delattr__(cls, "__hash__")
        if is_old_class(cls) and not any(vars(base).get("__hash__") for base in cls.__mro__[:-1]):
            type.__setattr__(cls, "__hash__", None)


# Methods that have only changed their names.
RENAMED: dict[str, tuple[str, Method]] = {
    "next": ("__next__", lambda self: self.next()),
    "__nonzero__": ("__bool__", lambda self: bool(self.__nonzero__())),
    "__long__": ("__int__", lambda self: self.__long__()),
    "__div__": ("__truediv__", lambda self, other: self.__div__(other)),
    "__rdiv__": ("__rtruediv__", lambda self, other: self.__rdiv__(other)),
    "__idiv__": ("__itruediv__", lambda self, other: self.__idiv__(other)),
}
BY_CMP = {f"__{name}__": vars(ByCmp)[f"__{name}__"] for name in ("lt", "le", "eq", "ne", "gt", "ge")}


def adapt(cls: type, written: set[str]) -> None:
    """`written` has the names that the class's body bound."""
    settle_hash(cls, written)
    if is_old_class(cls) and any("__coerce__" in vars(each) for each in cls.__mro__):
        add_coercion(cls)
    own = vars(cls)
    added = {new: method for old, (new, method) in RENAMED.items() if callable(own.get(old)) and new not in written}
    if issubclass(cls, int):
        added |= {f"__{side}floordiv__": own[f"__{side}div__"] for side in ("", "r") if f"__{side}div__" in own}
    if "__cmp__" in own:
        added |= {name: method for name, method in BY_CMP.items() if getattr(cls, name) is getattr(object, name)}
    for verb in "get", "set", "del":
        for_items, for_slices = f"__{verb}item__", f"__{verb}slice__"
        if written & {for_items, for_slices} and hasattr(cls, for_slices):
            added[for_items] = slicing(getattr(cls, for_items, None), for_slices)
    for name, method in added.items():
        type.__setattr__(cls, name, method)


def choose_metaclass(bases: tuple[Any, ...], namespace: dict[str, Any]) -> Any:
    if not bases:
        return namespace.get("__metaclass__") or globals().get("__metaclass__", ClassType)
    new_style = [type(base) for base in bases if type(base) is not ClassType]
    chosen = namespace.get("__metaclass__") or next((each for each in new_style if each is not type), type)
    has_old_base = len(new_style) < len(bases)
    if has_old_base and isinstance(chosen, type) and issubclass(chosen, type) and not issubclass(chosen, ClassType):
        return ClassType if chosen is type else type(chosen.__name__, (chosen, ClassType), {})
    return chosen


def make_class(name: str, bases: tuple[Any, ...], namespace: dict[str, Any]) -> Any:
    cell = namespace.pop("__classcell__", None)
    for modern in "__qualname__", "__firstlineno__", "__static_attributes__":
        namespace.pop(modern, None)
    metaclass, written = choose_metaclass(bases, namespace), set(namespace)
    if metaclass is ClassType and all(map(is_old_class, bases)):
        namespace.pop("__slots__", None)
    made = metaclass(name, bases, namespace)
    if isinstance(made, type):
        adapt(made, written)
    if cell is not None:
        cell.cell_contents = made
    return made


def build_class(body: Any, name: str, *bases: Any) -> Any:
    return builtins.__build_class__(body, name, *bases, metaclass=make_class)


complete_delegating()
