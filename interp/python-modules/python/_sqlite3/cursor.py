"""Statements, the cursors that run them, and rows."""

import re
from _thread import _local
from collections import deque
from weakref import WeakSet

from _ctypes_core import address_of
from _hotloop_bindings import Word

from . import values
from .library import DONE, LOCKED_OUT, OK, ROW, OperationalError, ProgrammingError, last_error, lib

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Iterator
    from typing import Any, Self

    from .connection import Connection

PARSE_DECLTYPES, PARSE_COLNAMES = 1, 2
FILLER = r"(?:\s|--[^\n]*+|/\*.*?(?:\*/|\Z))*+"
READ_AHEAD = 1000

this_thread = _local()


def reading_cursors() -> WeakSet[Cursor]:
    if not hasattr(this_thread, "cursors"):
        this_thread.cursors = WeakSet()
    cursors: WeakSet[Cursor] = this_thread.cursors
    return cursors


def release_read_locks(database: Connection, thoroughly: bool) -> None:
    """A cursor that has rows left holds a lock. In CPython a dropped one lets go at once; here that has to be helped.

    Short results are read to their end. Dropped cursors with long ones take a collection.
    """
    if not reading_cursors():
        return
    for cursor in list(reading_cursors()):
        if thoroughly or cursor.connection is not database:
            cursor._read_ahead()
    if thoroughly and reading_cursors():
        __import__("gc").collect()


class Statement:
    """Compiled SQL. Its connection frees it."""

    def __init__(self, database: int, sql: str) -> None:
        if "\0" in sql:
            raise ProgrammingError("the query contains a null character")
        text, handle, rest = bytearray(sql.encode() + b"\0"), Word(), Word()
        if lib.prepare_v2(database, text, len(text), handle, rest) != OK:
            raise last_error(database)
        # Null if the text has only comments.
        self.sql, self.handle = sql, handle.value
        if not re.fullmatch(FILLER, text[rest.value - address_of(text) : -1].decode(), re.DOTALL):
            lib.finalize(self.handle)
            raise ProgrammingError("You can only execute one statement at a time.")
        self.changes_rows = re.match(f"{FILLER}(?i:insert|update|delete|replace)", sql, re.DOTALL) is not None
        self.only_reads = bool(lib.stmt_readonly(self.handle) and lib.column_count(self.handle))
        count = lib.bind_parameter_count(self.handle)
        self.names = [(lib.bind_parameter_name(self.handle, n) or b"").decode() for n in range(1, count + 1)]
        self.has_names = any(name[:1] not in "?" for name in self.names)

    def by_name(self, parameters: dict[str, Any]) -> Iterator[object]:
        for number, name in enumerate(self.names, 1):
            if not name:
                raise ProgrammingError(
                    f"Binding {number} has no name, but you supplied a dictionary (which has only names)."
                )
            try:
                yield parameters[name[1:]]
            except LookupError:
                raise ProgrammingError(f"You did not supply a value for binding parameter :{name[1:]}.") from None

    def bind(self, parameters: Any, database: int) -> None:
        if isinstance(parameters, dict):
            parameters = list(self.by_name(parameters))
        elif not hasattr(parameters, "__getitem__"):
            raise ProgrammingError("parameters are of unsupported type")
        elif len(parameters) != len(self.names):
            counts = f"The current statement uses {len(self.names)}, and there are {len(parameters)} supplied."
            raise ProgrammingError(f"Incorrect number of bindings supplied. {counts}")
        elif self.has_names:
            number, name = next((number, name) for number, name in enumerate(self.names, 1) if name[:1] not in "?")
            advice = "but you supplied a sequence which requires nameless (qmark) placeholders."
            raise ProgrammingError(f"Binding {number} ('{name}') is a named parameter, {advice}")
        for index in range(len(self.names)):
            value = parameters[index]
            if type(value) not in values.PLAIN_TYPES:
                value = values.adapt(value, values.PrepareProtocol, value)
            if (status := values.PARAMETER.put(value, self.handle, index + 1)) is None:
                raise ProgrammingError(
                    f"Error binding parameter {index + 1}: type '{type(value).__name__}' is not supported"
                )
            if status != OK:
                raise last_error(database)


class Cursor:
    """Runs statements, and gives their rows."""

    _statement: Statement | None = None

    def __init__(self, connection: Connection, /) -> None:
        if not hasattr(connection, "_statements"):
            raise TypeError(f"Cursor() argument 1 must be sqlite3.Connection, not {type(connection).__name__}")
        self.connection, self.arraysize, self.rowcount = connection, 1, -1
        self.description: tuple[tuple[Any, ...], ...] | None = None
        self.lastrowid: int | None = None
        self.row_factory: Callable[[Cursor, tuple[Any, ...]], Any] | None = None
        self._converters: list[Callable[[bytes], object] | None] = []
        # What has been read ahead. An exception that stopped that waits for its turn.
        self._rows: deque[tuple[object, ...] | Exception] = deque()
        self._is_closed = self._is_busy = self._is_reading = False

    def _while_busy[T](self, work: Callable[..., T], *arguments: Any) -> T:
        if self._is_closed:
            raise ProgrammingError("Cannot operate on a closed cursor.")
        with self.connection._use:
            if self._is_busy:
                raise ProgrammingError("Recursive use of cursors not allowed.")
            self._is_busy = True
            try:
                return work(*arguments)
            except BaseException:
                self._let_go()
                raise
            finally:
                self._is_busy = False

    def _let_go(self) -> None:
        statement, self._statement = self._statement, None
        if statement is not None:
            if self._is_reading:
                reading_cursors().discard(self)
                self._is_reading = False
            self.connection._give_back(statement)

    def _step(self, statement: Statement, is_first: bool = False) -> bool:
        """Says whether there is a row."""
        status = lib.step(statement.handle) if statement.handle else DONE
        if status & 0xFF in LOCKED_OUT and is_first and reading_cursors():
            lib.reset(statement.handle)
            release_read_locks(self.connection, True)
            status = lib.step(statement.handle)
        if status != ROW and status != DONE:
            raise last_error(self.connection._database)
        if status == DONE and statement.changes_rows:
            self.rowcount += lib.changes(self.connection._database)
        return bool(status == ROW)

    def _describe(self, statement: Statement) -> None:
        detects, names, self._converters = self.connection._detect_types, [], []
        for column in range(lib.column_count(statement.handle)):
            name, converter = lib.column_name(statement.handle, column).decode(), None
            if detects & PARSE_COLNAMES and "[" in name:
                name, _, kind = name.partition("[")
                name, converter = name.removesuffix(" "), values.converters.get(kind.partition("]")[0].upper())
            if detects & PARSE_DECLTYPES and converter is None:
                declared = (lib.column_decltype(statement.handle, column) or b"").decode()
                converter = values.converters.get(re.split("[ (]", declared)[0].upper())
            names.append((name, None, None, None, None, None, None))
            self._converters.append(converter)
        self.description = tuple(names) or None

    def _run(self, sql: str, each: Iterable[Any], is_many: bool) -> Self:
        if not isinstance(sql, str):
            raise TypeError(f"execute() argument 1 must be str, not {type(sql).__name__}")
        self._let_go()
        self._rows.clear()
        connection, self.description = self.connection, None
        statement = self._statement = connection._borrow(sql)
        self.rowcount = 0 if statement.changes_rows else -1
        if is_many and lib.stmt_readonly(statement.handle):
            raise ProgrammingError("executemany() can only execute DML statements.")
        if not statement.only_reads:
            release_read_locks(connection, False)
        if statement.changes_rows:
            connection._begin_implicitly()
        has_row = False
        for parameters in each:
            lib.reset(statement.handle)
            statement.bind(parameters, connection._database)
            has_row = self._step(statement, is_first=True)
            while is_many and has_row:
                has_row = self._step(statement)
        self._describe(statement)
        if not is_many:
            self.lastrowid = lib.last_insert_rowid(connection._database)
        if has_row:
            reading_cursors().add(self)
            self._is_reading = True
        else:
            self._let_go()
        return self

    def _decode(self, text: bytes) -> object:
        factory = self.connection.text_factory
        try:
            return text.decode() if factory is str else factory(text)
        except UnicodeDecodeError:
            if factory is not str:
                raise
            raise OperationalError(f"Could not decode to UTF-8 text {text.decode(errors='replace')!r}") from None

    def _read(self) -> tuple[object, ...] | None:
        """Takes the row that the statement stands at, and moves on."""
        if (statement := self._statement) is None:
            return None
        row = []
        for column, converter in enumerate(self._converters):
            value = lib.column_value(statement.handle, column)
            if converter is None:
                row.append(values.load(value, self._decode))
            else:
                row.append(converter(content) if (content := values.content_of(value)) else None)
        if not self._step(statement):
            self._let_go()
        return tuple(row)

    def _read_ahead(self) -> None:
        if self._is_busy or not self.connection._database:
            return
        try:
            while len(self._rows) < READ_AHEAD and (row := self._while_busy(self._read)) is not None:
                self._rows.append(row)
        except Exception as error:
            self._rows.append(error)

    def execute(self, sql: str, parameters: Any = (), /) -> Self:
        """Execute one SQL statement."""
        return self._while_busy(self._run, sql, [parameters], False)

    def executemany(self, sql: str, seq_of_parameters: Iterable[Any], /) -> Self:
        """Execute a statement once for each set of parameters."""
        return self._while_busy(self._run, sql, iter(seq_of_parameters), True)

    def executescript(self, sql_script: str, /) -> Self:
        """Execute several SQL statements."""
        self._while_busy(self.connection._run_script, sql_script)
        return self

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Any:
        row = self._while_busy(lambda: self._rows.popleft() if self._rows else self._read())
        if row is None or isinstance(row, Exception):
            raise row or StopIteration
        return row if self.row_factory is None else self.row_factory(self, row)

    def fetchone(self) -> Any:
        """The next row, or None."""
        return next(self, None)

    def fetchmany(self, size: int | None = None) -> list[Any]:
        """Up to so many rows, or `arraysize`."""
        if (size := self.arraysize if size is None else size) < 0:
            raise ValueError("Cannot convert negative int")
        return [row for _, row in zip(range(size), self, strict=False)]

    def fetchall(self) -> list[Any]:
        """All the rows that are left."""
        return list(self)

    def setinputsizes(self, sizes: object, /) -> None:
        """The DB-API requires this. SQLite has no use for it."""

    def setoutputsize(self, size: object, column: object = None, /) -> None:
        """The DB-API requires this. SQLite has no use for it."""

    def close(self) -> None:
        """Close the cursor."""
        if not self._is_closed:
            self._while_busy(self._let_go)
            self._is_closed = True

    def __del__(self) -> None:
        if self._statement is not None:
            self.connection._abandon(self._statement)
            self._statement = None

    def __reduce__(self) -> Any:
        raise TypeError("cannot pickle 'sqlite3.Cursor' object")


class Row:
    """A row whose columns can also be had by name, whatever its case."""

    __slots__ = "_description", "_items"

    def __init__(self, cursor: Cursor, items: tuple[Any, ...], /) -> None:
        if not isinstance(cursor, Cursor) or not isinstance(items, tuple):
            raise TypeError("Row() takes a cursor and a tuple")
        self._description, self._items = cursor.description or (), items

    def keys(self) -> list[str]:
        """The names of the columns."""
        return [column[0] for column in self._description]

    def __getitem__(self, key: Any) -> Any:
        if not isinstance(key, str):
            if not isinstance(key, slice) and not hasattr(key, "__index__"):
                raise IndexError("Index must be int or string")
            return self._items[key]
        for (name, *_), item in zip(self._description, self._items, strict=False):
            if name == key or key.isascii() and name.isascii() and name.lower() == key.lower():
                return item
        raise IndexError(f"No item with key {key!r}")

    def __len__(self) -> int:
        return len(self._items)

    def __iter__(self) -> Iterator[Any]:
        return iter(self._items)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Row):
            return NotImplemented
        return (self._description, self._items) == (other._description, other._items)

    def __hash__(self) -> int:
        return hash((self._description, self._items))
