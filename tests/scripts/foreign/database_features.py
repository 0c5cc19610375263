import sqlite3

from _check import show_each


class Store(sqlite3.Connection):
    """A subclass may name its own attributes as it likes."""

    def __init__(self, database, *more, **options):
        super().__init__(database, *more, **options)
        self._level = self._database = "debug"

    def _run(self, sql):
        print("my helper was called with", sql)


class Total:
    total = 0

    def step(self, x):
        self.total += x

    def inverse(self, x):
        self.total -= x

    def value(self):
        return self.total

    finalize = value


def hide_y(action, table, column, schema, trigger):
    return sqlite3.SQLITE_IGNORE if column == "y" else sqlite3.SQLITE_OK


show_each(
    r"""
db = sqlite3.connect(":memory:", factory=Store); db.execute("create table t(x, y)")
db.execute("insert into t values (1, 2)").rowcount, db.rollback(), db.execute("select * from t").fetchall()
db.execute("pragma foreign_keys").fetchone(), db.execute("select sqrt(16), json_array_length('[1, 2]')").fetchone()
cursor = db.execute("insert into t values (1, 'a'), (2, 'b'), (3, zeroblob(6)) returning x")
cursor.rowcount, cursor.fetchone(), cursor.fetchall(), cursor.rowcount, cursor.description[0][0]
db.create_window_function("running", 1, Total)
db.execute("select running(x) over (order by x rows 1 preceding) from t").fetchall()
blob = db.blobopen("t", "y", 3); blob.write(b"abc"); blob[-1] = 122; blob[3:5] = b"XY"
len(blob), blob.tell(), blob[1::2], blob.seek(1), blob.read(2)
blob.write(b"too long for it")
blob.close(); blob.read()
db.commit(); copy = sqlite3.connect(":memory:"); copy.deserialize(db.serialize())
copy.execute("select * from t").fetchall()
copy.set_authorizer(hide_y), copy.execute("select x, y from t").fetchall(), copy.set_authorizer(None)
copy.set_progress_handler(lambda: True, 1); copy.execute("select count(*) from t")
said = []; db.set_trace_callback(said.append); db.execute("update t set x = ? where x = 1", [7]); db.rollback()
said
db.setconfig(sqlite3.SQLITE_DBCONFIG_ENABLE_FKEY), db.getconfig(sqlite3.SQLITE_DBCONFIG_ENABLE_FKEY)
db.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, 50) and db.execute("select ?", ["x" * 60])
db.execute("select cast(x'ff' as text) as bad").fetchall()
db.text_factory = bytes
db.execute("select 'é', cast(x'ff' as text)").fetchall()
wide = sqlite3.connect(":memory:"); wide.executescript("pragma encoding='UTF-16le'; create table t(x)")
wide.create_function("is_hello", 1, lambda text: text == "héllo"); wide.execute("insert into t values ('héllo')")
wide.execute("select x, x = 'héllo', is_hello(x) from t").fetchall()
cursor = wide.execute("select 1 union select 2"); wide.close(); cursor.fetchall()
db.close(), copy.close()
""",
    **globals(),
)
