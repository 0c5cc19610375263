"""SQLite itself, and the exceptions for its result codes."""

from _hotloop_bindings import Library

lib = Library(
    "libsqlite3.so.0",
    "_sqlite3",
    "sqlite3_",
    words="aggregate_context backup_init column_value expanded_sql last_insert_rowid value_blob value_int64",
    strings="column_decltype column_name bind_parameter_name errmsg errstr libversion",
    doubles="value_double",
    brief="""aggregate_context bind_blob64 bind_double bind_int64 bind_null bind_text64 changes column_count column_name
    column_value get_autocommit last_insert_rowid result_blob64 result_double result_int64 result_null result_text64
    value_blob value_bytes value_double value_int64 value_type""",
)

OK, ROW, DONE = 0, 100, 101
NAMES = """OK ERROR INTERNAL PERM ABORT BUSY LOCKED NOMEM READONLY INTERRUPT IOERR CORRUPT NOTFOUND FULL CANTOPEN
PROTOCOL EMPTY SCHEMA TOOBIG CONSTRAINT MISMATCH MISUSE NOLFS AUTH FORMAT RANGE NOTADB""".split()
CONSTRAINTS = "CHECK COMMITHOOK FOREIGNKEY FUNCTION NOTNULL PRIMARYKEY TRIGGER UNIQUE VTAB ROWID".split()
RESULT_CODES = {f"SQLITE_{name}": code for code, name in enumerate(NAMES)} | {"SQLITE_ROW": ROW, "SQLITE_DONE": DONE}
RESULT_CODES |= {
    f"SQLITE_CONSTRAINT_{name}": NAMES.index("CONSTRAINT") | n << 8 for n, name in enumerate(CONSTRAINTS, 1)
}
CODE_NAMES = {code: name for name, code in RESULT_CODES.items()}
LIMIT_NAMES = """LENGTH SQL_LENGTH COLUMN EXPR_DEPTH COMPOUND_SELECT VDBE_OP FUNCTION_ARG ATTACHED LIKE_PATTERN_LENGTH
VARIABLE_NUMBER TRIGGER_DEPTH WORKER_THREADS""".split()
CONSTANTS = RESULT_CODES | {f"SQLITE_LIMIT_{name}": number for number, name in enumerate(LIMIT_NAMES)}
LOCKED_OUT = RESULT_CODES["SQLITE_BUSY"], RESULT_CODES["SQLITE_LOCKED"]


class Warning(Exception):
    pass


class Error(Exception):
    sqlite_errorcode: int
    sqlite_errorname: str


class InterfaceError(Error):
    pass


class DatabaseError(Error):
    pass


class DataError(DatabaseError):
    pass


class IntegrityError(DatabaseError):
    pass


class InternalError(DatabaseError):
    pass


class NotSupportedError(DatabaseError):
    pass


class OperationalError(DatabaseError):
    pass


class ProgrammingError(DatabaseError):
    pass


KINDS: dict[type[Error], str] = {
    OperationalError: "ERROR PERM ABORT BUSY LOCKED READONLY INTERRUPT IOERR FULL CANTOPEN PROTOCOL EMPTY SCHEMA",
    InternalError: "INTERNAL NOTFOUND",
    DataError: "TOOBIG",
    IntegrityError: "CONSTRAINT MISMATCH",
    InterfaceError: "MISUSE RANGE",
}


def last_error(database: int) -> Exception:
    code = lib.extended_errcode(database)
    primary = CODE_NAMES.get(code & 0xFF, "SQLITE_UNKNOWN")
    if primary == "SQLITE_NOMEM":
        return MemoryError()
    kinds = [kind for kind, names in KINDS.items() if primary.removeprefix("SQLITE_") in names.split()]
    error = (kinds[0] if kinds else DatabaseError)(lib.errmsg(database).decode(errors="replace"))
    error.sqlite_errorcode, error.sqlite_errorname = code, CODE_NAMES.get(code, primary)
    return error
