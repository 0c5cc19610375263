"""A cursor that has been dropped keeps nobody out. One that is alive does."""

import os
import sqlite3
import tempfile
import threading
import warnings

from _check import attempt

warnings.simplefilter("ignore", ResourceWarning)
folder = tempfile.TemporaryDirectory()


def pair(name, journal):
    path = os.path.join(folder.name, name)
    one, other = (sqlite3.connect(path, timeout=0.1, autocommit=True, check_same_thread=False) for _ in range(2))
    one.execute(f"pragma journal_mode={journal}")
    one.executescript("create table t(x); insert into t values (1), (2), (3), (4)")
    return one, other


def peek(db):
    """On a thread of its own, as a stale word on this one's stack could keep the cursor alive in compiled code."""
    thread = threading.Thread(target=lambda: db.execute("select x from t").fetchone())
    thread.start()
    thread.join()


one, other = pair("rollback", "delete")
peek(one)
attempt(lambda: other.execute("insert into t values (5)").rowcount)
peek(one)
attempt(lambda: one.execute("vacuum").fetchall())
reader = one.execute("select x from t")
attempt(other.execute, "insert into t values (7)")
print(reader.fetchall())
peek(one)
attempt(lambda: one.execute("drop table t").fetchall())

one, other = pair("ahead", "wal")
peek(one)
other.execute("insert into t values (5)")
print("a fresh view:", one.execute("select count(*) from t").fetchone())

# A loop sees the rows that its own body adds.
seen = []
for (x,) in one.execute("select x from t"):
    seen.append(x)
    if x < 3:
        one.execute("insert into t values (?)", (x + 10,))
print(seen)

shared = sqlite3.connect(":memory:", check_same_thread=False, autocommit=True)
shared.execute("create table t(x)")
fill = lambda: [shared.cursor().execute(f"insert into t values ({n})") for n in range(40)]
threads = [threading.Thread(target=fill) for _ in range(3)]
for thread in threads:
    thread.start()
for thread in threads:
    thread.join()
print(shared.execute("select count(*), sum(x) from t").fetchone())
