"""Python objects as SQLite's five kinds of value, and back."""

from _hotloop_bindings import read

from .library import ProgrammingError, lib

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

INTEGER, FLOAT, TEXT, BLOB, NULL = range(1, 6)
# Has SQLite make its own copy of a text or a blob.
TRANSIENT = -1
UTF8 = 1
PLAIN_TYPES = {int, float, str, bytes, bytearray, type(None)}

adapters: dict[tuple[type, object], Callable[[Any], object]] = {}
converters: dict[str, Callable[[bytes], object]] = {}


class PrepareProtocol:
    """What objects are adapted to before they are stored."""


def register_adapter(kind: type, adapter: Callable[[Any], object], /) -> None:
    """Register a function that turns objects of a type into something that SQLite can store."""
    adapters[kind, PrepareProtocol] = adapter
    PLAIN_TYPES.discard(kind)


def register_converter(typename: str, converter: Callable[[bytes], object], /) -> None:
    """Register a function that turns the bytes of columns of a declared type into objects."""
    converters[typename.upper()] = converter


def adapt(subject: Any, protocol: Any = PrepareProtocol, /, *fallback: object) -> object:
    """Adapt an object to the protocol."""
    if (adapter := adapters.get((type(subject), protocol))) is not None:
        return adapter(subject)
    for owner, name, argument in (protocol, "__adapt__", subject), (subject, "__conform__", protocol):
        try:
            if hasattr(owner, name) and (adapted := getattr(owner, name)(argument)) is not None:
                return adapted
        except TypeError:
            pass
    if not fallback:
        raise ProgrammingError("can't adapt")
    return fallback[0]


class Destination:
    """The functions that store a value: as the parameter of a statement, or as the result of a function."""

    def __init__(self, family: str) -> None:
        kinds = "null", "int64", "double", "text64", "blob64"
        self.null, self.integer, self.real, self.text, self.blob = (getattr(lib, f"{family}_{kind}") for kind in kinds)

    def put(self, value: Any, *place: int) -> int | None:
        """Gives SQLite's result code, or None if it has no kind for the value."""
        if isinstance(value, int):
            if not -(1 << 63) <= value < 1 << 63:
                raise OverflowError("Python int too large to convert to SQLite INTEGER")
            status = self.integer(*place, value)
        elif isinstance(value, str):
            status = self.text(*place, encoded := str.encode(value), len(encoded), TRANSIENT, UTF8)
        elif isinstance(value, float):
            status = self.real(*place, value)
        elif value is None:
            status = self.null(*place)
        elif hasattr(value, "__buffer__"):
            status = self.blob(*place, content := bytes(memoryview(value)), len(content), TRANSIENT)
        else:
            return None
        return int(status)


PARAMETER, RESULT = Destination("bind"), Destination("result")


def content_of(value: int) -> bytes:
    address = lib.value_blob(value)
    return read(address, lib.value_bytes(value)) if address else b""


def load(value: int, decode: Callable[[bytes], object] = bytes.decode) -> object:
    """The object for a `sqlite3_value`."""
    kind = lib.value_type(value)
    if kind == INTEGER:
        return lib.value_int64(value)
    if kind == TEXT:
        return decode(content_of(value))
    if kind == FLOAT:
        return lib.value_double(value)
    return content_of(value) if kind == BLOB else None
