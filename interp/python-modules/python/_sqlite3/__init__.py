"""What the library's `sqlite3` stands on: the DB-API over the system's SQLite."""

import sys

from _hotloop_bindings import c_string

from .connection import LEGACY_TRANSACTION_CONTROL, Connection
from .cursor import PARSE_COLNAMES, PARSE_DECLTYPES, Cursor, Row
from .library import (
    CONSTANTS,
    DatabaseError,
    DataError,
    Error,
    IntegrityError,
    InterfaceError,
    InternalError,
    NotSupportedError,
    OperationalError,
    ProgrammingError,
    Warning,
    lib,
)
from .values import PrepareProtocol, adapt, adapters, converters, register_adapter, register_converter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

__all__ = [
    "LEGACY_TRANSACTION_CONTROL", "PARSE_COLNAMES", "PARSE_DECLTYPES", "Connection", "Cursor", "DataError",
    "DatabaseError", "Error", "IntegrityError", "InterfaceError", "InternalError", "NotSupportedError",
    "OperationalError", "PrepareProtocol", "ProgrammingError", "Row", "Warning", "adapt", "adapters",
    "complete_statement", "connect", "converters", "register_adapter", "register_converter", "sqlite_version",
    "threadsafety",
]  # fmt: skip
__all__ += CONSTANTS
vars(sys.modules[__name__]).update(CONSTANTS)

sqlite_version: str = lib.libversion().decode()
# SQLite's modes are single-threaded, serialised and multi-threaded.
threadsafety = (0, 3, 1)[lib.threadsafe()]

for each in (
    Connection,
    Cursor,
    Row,
    PrepareProtocol,
    Warning,
    Error,
    *Error.__subclasses__(),
    *DatabaseError.__subclasses__(),
):
    each.__module__ = "sqlite3"


def connect(database: Any, *arguments: Any, **options: Any) -> Connection:
    """Open a connection to the database file, or with ":memory:" to a database in memory."""
    factory: type[Connection] = arguments[4] if len(arguments) > 4 else options.get("factory", Connection)
    return factory(database, *arguments, **options)


def complete_statement(statement: str) -> bool:
    """Check whether the text ends with a whole SQL statement."""
    return bool(lib.complete(c_string(statement)))
