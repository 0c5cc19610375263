"""Classic `raise` and `except`. A string or an instance of an old-style class travels inside a modern exception."""

import sys

from _classic_core import to_str

from _classic.classes import Delegating, is_old_class

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Carrier(BaseException):
    """Its one argument is the exception's value. Each string and class that is raised has a subclass."""

    kind: Any

    def __str__(self) -> str:
        return "" if self.args[0] is None else to_str(self.args[0])


class CarrierType(type):
    kind: Any

    def mro(cls) -> list[type]:
        """A carrier is caught wherever the carrier of one of its class's bases would be."""
        kind = vars(cls)["kind"]
        bases = () if isinstance(kind, str) else kind.__mro__[1:-1]
        return [cls, *[carrier_of(base) for base in bases if base is not Delegating], *Carrier.__mro__]


carriers: dict[Any, CarrierType] = {}
# What the last handler caught, in a module that may ask after its handlers have ended.
latest: list[BaseException | None] = [None]


def carrier_of(kind: Any) -> Any:
    if kind not in carriers:
        name, module = (kind, "builtins") if isinstance(kind, str) else (kind.__name__, kind.__module__)
        carriers[kind] = CarrierType("Carrier", (Carrier,), {"kind": kind, "__qualname__": name, "__module__": module})
    return carriers[kind]


def instantiate(kind: Any, value: Any) -> Any:
    if value is None:
        return kind()
    if isinstance(value, kind):
        return value
    return kind(*value) if isinstance(value, tuple) else kind(value)


def exception(kind: Any, value: Any = None, traceback: Any = None) -> Any:
    """What `raise kind, value, traceback` raises."""
    if isinstance(kind, BaseException) and value is None:
        made = kind
    elif isinstance(kind, type) and issubclass(kind, BaseException):
        made = instantiate(kind, value)
    else:
        made = unusual_exception(kind, value)
    return made if traceback is None else made.with_traceback(traceback)


def unusual_exception(kind: Any, value: Any) -> Any:
    if isinstance(kind, tuple) and kind:
        return exception(kind[0], value)
    if isinstance(kind, str):
        return carrier_of(kind)(value)
    if is_old_class(kind):
        kind, value = instantiate(kind, value), None
    if not is_old_class(type(kind)) and not isinstance(kind, BaseException):
        raise TypeError(f"exceptions must be strings, old-style classes or BaseExceptions, not {type(kind).__name__}")
    if value is not None:
        raise TypeError("instance exception may not have a separate value")
    return carrier_of(type(kind))(kind)


def catchable(kinds: Any) -> Any:
    """The modern classes that `except kinds` catches."""
    if isinstance(kinds, type) and issubclass(kinds, BaseException):
        return kinds
    if isinstance(kinds, tuple):
        found = [catchable(kind) for kind in kinds]
        return tuple([each for group in found for each in (group if isinstance(group, tuple) else [group])])
    return carrier_of(kinds) if isinstance(kinds, str) or is_old_class(kinds) else ()


def exception_value(caught: BaseException) -> Any:
    return caught.args[0] if isinstance(caught, Carrier) else caught


def exc_info() -> tuple[Any, Any, Any]:
    """Return the type, the value and the traceback of the exception that was caught last."""
    caught = sys.exception() or latest[0]
    if caught is None:
        return None, None, None
    return caught.kind if isinstance(caught, Carrier) else type(caught), exception_value(caught), caught.__traceback__


def remember() -> None:
    latest[0] = sys.exception()
    vars(sys).update(zip(("exc_type", "exc_value", "exc_traceback"), exc_info(), strict=True))


def exc_clear() -> None:
    """Forget the exception that was caught last."""
    latest[0] = None
    vars(sys).update(exc_type=None, exc_value=None, exc_traceback=None)


def last_exception() -> BaseException:
    """What a bare `raise` raises outside a handler."""
    return sys.exception() or latest[0] or TypeError("there is no exception to raise again")
