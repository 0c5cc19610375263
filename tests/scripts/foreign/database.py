import sqlite3

from _check import show_each


class Longest:
    best = ""

    def step(self, text):
        self.best = max(self.best, text, key=len)

    def finalize(self):
        return self.best


sqlite3.register_adapter(complex, repr)
sqlite3.register_converter("complex", lambda text: complex(text.decode()))
show_each(
    r"""
db = sqlite3.connect(":memory:", detect_types=sqlite3.PARSE_DECLTYPES)
db.executescript("create table t(id integer primary key, name text unique, extra); create table z(z complex)") and 0
db.executemany("insert into t(name, extra) values (?, ?)", [("é", 1.5), ("bb", b"\0"), ("ccc", None)]).rowcount
db.in_transaction, db.commit(), db.in_transaction, db.execute("select * from t").fetchall()
db.execute("insert into t(name) values (:name)", {"name": "gone"}).lastrowid, db.rollback(), db.total_changes
db.execute("insert into t(name) values ('bb')")
db.execute("select nothing_there")
db.execute("select ?", ())
db.execute("select ?", [[]])
db.execute("select ?", [2**63])
db.execute("select 1; select 2")
db.execute("insert into z values (?)", [1 + 2j]) and db.execute("select z from z").fetchone()
db.create_function("twice", 1, lambda x: 2 * x); db.create_aggregate("longest", 1, Longest)
db.execute("select twice(id), twice(name) from t").fetchmany(2), db.execute("select longest(name) from t").fetchone()
db.execute("select twice(null)")
db.create_collation("backwards", lambda left, right: (left < right) - (left > right))
[name for (name,) in db.execute("select name from t order by name collate backwards")]
db.row_factory = sqlite3.Row; row = db.execute("select id, name as Title from t").fetchone()
row["title"], row[0], dict(row), len(row)
db.commit(); copy = sqlite3.connect(":memory:"); db.backup(copy)
list(copy.iterdump())[2:4]
db.execute("drop table t") and db.close()
db.execute("select 1")
""",
    **globals(),
)
