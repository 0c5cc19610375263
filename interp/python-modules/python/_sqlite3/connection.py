"""A connection: its transactions, its statements, and the Python functions that SQL can call."""

import os
from _operator import index
from _thread import RLock, get_ident

from _ctypes_core import string_length
from _hotloop_bindings import Callback, Word, c_string, read, read_word

from . import library, values
from .cursor import Cursor, Statement, release_read_locks
from .library import DONE, LOCKED_OUT, OK, OperationalError, ProgrammingError, last_error, lib

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Iterator
    from typing import Any, Self

LEGACY_TRANSACTION_CONTROL = -1
READ_WRITE_CREATE, AS_URI, SERIALIZED = 0x6, 0x40, 0x10000
DETERMINISTIC = 0x800
TRACE_STATEMENTS = 1


class Use:
    """Held around each use of a connection, so that neither a thread nor a callback can close it meanwhile."""

    def __init__(self, connection: Connection) -> None:
        self.connection, self.lock, self.depth = connection, RLock(), 0

    def __enter__(self) -> int:
        self.connection._check_thread()
        self.lock.acquire()
        if not self.connection._database:
            self.lock.release()
            raise ProgrammingError("Cannot operate on a closed database.")
        self.depth += 1
        return self.connection._database

    def __exit__(self, *details: object) -> None:
        self.depth -= 1
        self.lock.release()


def arguments_at(address: int, count: int) -> list[object]:
    return [values.load(read_word(address + 8 * position)) for position in range(count)]


def answer(context: int, complaint: str, compute: Callable[[], object]) -> None:
    """Gives SQL the result of a Python function, or an error."""
    try:
        if values.RESULT.put(compute(), context) is not None:
            return
    except BaseException:
        pass
    lib.result_error(context, complaint.encode(), -1)


class Connection:
    """A connection to an SQLite database."""

    Warning, Error, InterfaceError = library.Warning, library.Error, library.InterfaceError
    DatabaseError, DataError, IntegrityError = library.DatabaseError, library.DataError, library.IntegrityError
    InternalError, NotSupportedError = library.InternalError, library.NotSupportedError
    OperationalError, ProgrammingError = library.OperationalError, library.ProgrammingError

    _database = 0

    def __init__(
        self,
        database: Any,
        timeout: float = 5.0,
        detect_types: int = 0,
        isolation_level: str | None = "",
        check_same_thread: bool = True,
        factory: object = None,
        cached_statements: int = 128,
        uri: bool = False,
        *,
        autocommit: int = LEGACY_TRANSACTION_CONTROL,
    ) -> None:
        if self._database:
            raise ProgrammingError("The connection is open already.")
        self.row_factory: Callable[[Cursor, tuple[Any, ...]], Any] | None = None
        self.text_factory: Callable[[bytes], object] = str
        self._use, self._thread = Use(self), get_ident() if check_same_thread else None
        self._detect_types, self._cache_size = detect_types, cached_statements
        # Those that no cursor is running, with the most recently used last.
        self._statements: dict[str, Statement] = {}
        # The handles of all that have not been freed.
        self._prepared: set[int] = set()
        self._callbacks: list[object] = []
        self._autocommit = LEGACY_TRANSACTION_CONTROL
        path, handle = c_string(os.fsencode(database)), Word()
        if lib.open_v2(path, handle, READ_WRITE_CREATE | SERIALIZED | AS_URI * bool(uri), None) != OK:
            error = last_error(handle.value)
            lib.close_v2(handle.value)
            raise error
        self._database = handle.value
        lib.busy_timeout(self._database, int(min(timeout * 1000, 1 << 30)))
        self.isolation_level, self.autocommit = isolation_level, autocommit

    def _check_thread(self) -> None:
        if self._thread is not None and self._thread != get_ident():
            raise ProgrammingError(
                "SQLite objects created in a thread can only be used in that same thread. "
                f"The object was created in thread id {self._thread} and this is thread id {get_ident()}."
            )

    def _check(self, status: int) -> None:
        if status != OK:
            raise last_error(self._database)

    def _borrow(self, sql: str) -> Statement:
        statement = self._statements.pop(sql, None) or Statement(self._database, sql)
        self._prepared.add(statement.handle)
        return statement

    def _discard(self, statement: Statement) -> None:
        if statement.handle in self._prepared:
            self._prepared.remove(statement.handle)
            lib.finalize(statement.handle)

    def _give_back(self, statement: Statement) -> None:
        lib.reset(statement.handle)
        if self._statements.setdefault(statement.sql, statement) is not statement:
            self._discard(statement)
        elif len(self._statements) > self._cache_size:
            self._discard(self._statements.pop(next(iter(self._statements))))

    def _abandon(self, statement: Statement) -> None:
        """For the statement of a cursor that has been collected, which may be on any thread at any time."""
        if self._use.lock.acquire(blocking=False):
            self._discard(statement)
            self._use.lock.release()

    def _run(self, sql: str | bytes) -> None:
        with self._use as database:
            release_read_locks(self, False)
            self._check(lib.exec(database, c_string(sql), None, None, None))

    def _run_script(self, script: str) -> None:
        if not isinstance(script, str):
            raise TypeError(f"executescript() argument must be str, not {type(script).__name__}")
        if self._autocommit == LEGACY_TRANSACTION_CONTROL:
            self.commit()
        release_read_locks(self, True)
        self._run(script)

    def _begin_implicitly(self) -> None:
        is_implicit = self._autocommit == LEGACY_TRANSACTION_CONTROL and self._level is not None
        if is_implicit and lib.get_autocommit(self._database):
            self._run(f"BEGIN {self._level}")

    def _end(self, command: str) -> None:
        if self.in_transaction and self._autocommit is not True:
            self._run(command)
        if self._autocommit is False:
            self._run("BEGIN")

    @property
    def in_transaction(self) -> bool:
        with self._use as database:
            return not lib.get_autocommit(database)

    @property
    def total_changes(self) -> int:
        with self._use as database:
            return int(lib.total_changes(database))

    @property
    def isolation_level(self) -> str | None:
        return self._level

    @isolation_level.setter
    def isolation_level(self, level: str | None) -> None:
        if not isinstance(level, str | None):
            raise TypeError("isolation_level must be str or None")
        if level is not None and (level := str.upper(level)) not in ("", "DEFERRED", "IMMEDIATE", "EXCLUSIVE"):
            raise ValueError("isolation_level string must be '', 'DEFERRED', 'IMMEDIATE', or 'EXCLUSIVE'")
        self._level = level
        if level is None:
            self.commit()

    @property
    def autocommit(self) -> int:
        return self._autocommit

    @autocommit.setter
    def autocommit(self, mode: int) -> None:
        if not isinstance(mode, bool) and mode != LEGACY_TRANSACTION_CONTROL:
            raise ValueError("autocommit must be True, False, or sqlite3.LEGACY_TRANSACTION_CONTROL")
        self._autocommit = mode
        if mode is self.in_transaction:
            self._run("COMMIT" if mode else "BEGIN")

    def commit(self) -> None:
        """Commit the pending transaction, if there is one."""
        self._end("COMMIT")

    def rollback(self) -> None:
        """Roll the pending transaction back, if there is one."""
        self._end("ROLLBACK")

    def __enter__(self) -> Self:
        with self._use:
            return self

    def __exit__(self, kind: object, *details: object) -> None:
        try:
            if kind is None:
                return self.commit()
        except library.Error:
            self.rollback()
            raise
        self.rollback()

    def close(self) -> None:
        """Close the connection. A pending transaction is not committed."""
        self._check_thread()
        with self._use.lock:
            if self._use.depth:
                raise ProgrammingError("Cannot close the database while a statement is running.")
            self._free()

    def _free(self) -> None:
        database, self._database = self._database, 0
        if database:
            while self._prepared:
                lib.finalize(self._prepared.pop())
            lib.close_v2(database)

    def __del__(self) -> None:
        if self._database and not self._use.depth:
            self._free()

    def __reduce__(self) -> Any:
        raise TypeError("cannot pickle 'sqlite3.Connection' object")

    def cursor(self, factory: Callable[[Self], Cursor] = Cursor) -> Cursor:
        """Return a cursor for the connection."""
        with self._use:
            if not isinstance(cursor := factory(self), Cursor):
                raise TypeError(f"factory must return a cursor, not {type(cursor).__name__}")
        if self.row_factory is not None:
            cursor.row_factory = self.row_factory
        return cursor

    def execute(self, sql: str, parameters: Any = (), /) -> Cursor:
        """Execute one SQL statement with a new cursor."""
        return Connection.cursor(self).execute(sql, parameters)

    def executemany(self, sql: str, parameters: Iterable[Any], /) -> Cursor:
        """Execute a statement once for each set of parameters, with a new cursor."""
        return Connection.cursor(self).executemany(sql, parameters)

    def executescript(self, sql_script: str, /) -> Cursor:
        """Execute several SQL statements with a new cursor."""
        return Connection.cursor(self).executescript(sql_script)

    def _address_of(self, function: Callable[..., Any], signature: str) -> int:
        self._callbacks.append(callback := Callback(function, signature))
        return callback.address

    def _define(self, name: str, count: int, flags: int, *functions: int | None) -> None:
        with self._use as database:
            if lib.create_function_v2(
                database, c_string(name), index(count), values.UTF8 | flags, None, *functions, None
            ):
                raise OperationalError("Error creating function")

    def create_function(
        self, name: str, narg: int, func: Callable[..., object], *, deterministic: bool = False
    ) -> None:
        """Let SQL call a Python function."""

        def call(context: int, count: int, arguments: int) -> None:
            answer(context, "user-defined function raised exception", lambda: func(*arguments_at(arguments, count)))

        self._define(name, narg, DETERMINISTIC * bool(deterministic), self._address_of(call, "lil"), None, None)

    def create_aggregate(self, name: str, n_arg: int, aggregate_class: Callable[[], Any]) -> None:
        """Let SQL aggregate with instances of a class that has `step` and `finalize`."""
        # The instances, by the address of the memory that SQLite keeps for each group.
        groups: dict[int, Any] = {}

        def step(context: int, count: int, arguments: int) -> None:
            group, method = lib.aggregate_context(context, 1), "__init__"
            try:
                if group not in groups:
                    groups[group] = aggregate_class()
                method = "step"
                groups[group].step(*arguments_at(arguments, count))
            except BaseException:
                lib.result_error(context, f"user-defined aggregate's '{method}' method raised error".encode(), -1)

        def finish(context: int) -> None:
            if (instance := groups.pop(lib.aggregate_context(context, 0), None)) is not None:
                answer(context, "user-defined aggregate's 'finalize' method raised error", lambda: instance.finalize())

        self._define(name, n_arg, 0, None, self._address_of(step, "lil"), self._address_of(finish, "l"))

    def create_collation(self, name: str, compare: Callable[[str, str], int] | None, /) -> None:
        """Let SQL order text by a Python function, or with None remove the collation."""
        if compare is not None and not callable(compare):
            raise TypeError("parameter must be callable")

        def call(_data: int, left_size: int, left: int, right_size: int, right: int) -> int:
            order = compare(read(left, left_size).decode(), read(right, right_size).decode()) if compare else 0
            return (order > 0) - (order < 0)

        with self._use as database:
            address = None if compare is None else self._address_of(call, "lilil")
            self._check(lib.create_collation_v2(database, c_string(name), values.UTF8, None, address, None))

    def set_trace_callback(self, trace_callback: Callable[[str], object] | None) -> None:
        """Have a function called with the text of each statement that runs."""

        def call(_event: int, _data: int, statement: int, _text: int) -> None:
            if trace_callback is not None and (text := lib.expanded_sql(statement)):
                sql = read(text, string_length(text, False)).decode()
                lib.free(text)
                trace_callback(sql)

        with self._use as database:
            lib.trace_v2(
                database, TRACE_STATEMENTS, None if trace_callback is None else self._address_of(call, "illl"), None
            )

    def setlimit(self, category: int, limit: int, /) -> int:
        """Set one of the SQLITE_LIMIT limits, unless `limit` is negative, and return what it was."""
        with self._use as database:
            if (previous := int(lib.limit(database, index(category), index(limit)))) < 0:
                raise ProgrammingError("'category' is out of bounds")
            return previous

    def getlimit(self, category: int, /) -> int:
        """Return one of the SQLITE_LIMIT limits."""
        return self.setlimit(category, -1)

    def interrupt(self) -> None:
        """Stop whatever statement is running, from any thread."""
        if not self._database:
            raise ProgrammingError("Cannot operate on a closed database.")
        lib.interrupt(self._database)

    def backup(
        self,
        target: Connection,
        *,
        pages: int = -1,
        progress: Callable[[int, int, int], object] | None = None,
        name: str = "main",
        sleep: float = 0.25,
    ) -> None:
        """Copy the database into another, so many pages at a time."""
        if not isinstance(target, Connection):
            raise TypeError(f"backup() argument 'target' must be sqlite3.Connection, not {type(target).__name__}")
        if target is self:
            raise ValueError("target cannot be the same connection instance")
        with self._use as source, target._use as destination:
            if not (copy := lib.backup_init(destination, b"main", source, c_string(name))):
                raise last_error(destination)
            try:
                while (status := lib.backup_step(copy, index(pages) or -1)) in (OK, DONE, *LOCKED_OUT):
                    if progress is not None:
                        progress(status, lib.backup_remaining(copy), lib.backup_pagecount(copy))
                    if status == DONE:
                        break
                    if status != OK:
                        __import__("time").sleep(sleep)
            finally:
                status = lib.backup_finish(copy)
            target._check(status)

    def iterdump(self, *, filter: str | None = None) -> Iterator[str]:
        """Generate the SQL that would make the database again."""
        with self._use:
            lines: Iterator[str] = __import__("sqlite3.dump").dump._iterdump(self, filter=filter)
            return lines
