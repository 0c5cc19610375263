"""What has been committed or synced is there for the next process, however the writer ended."""

import os
import shelve
import sqlite3
import subprocess
import sys
import tempfile

KILL = "\nos.kill(os.getpid(), signal.SIGKILL)"
WRITERS = {
    "commit": """
db = sqlite3.connect(path)
db.execute("create table t(x)")
db.executemany("insert into t values (?)", [(n,) for n in range(10)])
db.commit()
db.execute("insert into t values ('never committed')")
""",
    "write-ahead log": """
db = sqlite3.connect(path, timeout=0.2)
db.execute("PRAGMA journal_mode=WAL")
db.execute("create table t(x)")
db.execute("insert into t values (1)")
db.commit()
""",
    "autocommit after an unread row": """
db = sqlite3.connect(path, isolation_level=None)
db.execute("create table t(x)")
db.execute("insert into t values (0) returning x")
for n in range(1, 10):
    db.execute("insert into t values (?)", (n,))
""",
}
SHELF_WRITER = """
import shelve
shelf = shelve.open(path)
shelf["answer"] = 42
shelf.sync()
"""


def run_and_kill(source, path):
    start = "import os, signal, sqlite3, sys; path = sys.argv[1]"
    plain = {name: value for name, value in os.environ.items() if "STRESS" not in name}
    return subprocess.run([sys.executable, "-c", start + source + KILL, path], env=plain).returncode


with tempfile.TemporaryDirectory() as folder:
    for name, source in WRITERS.items():
        status = run_and_kill(source, path := os.path.join(folder, name))
        db = sqlite3.connect(path)
        print(name, status, db.execute("select count(*) from t").fetchall())
        db.close()
    status = run_and_kill(SHELF_WRITER, path := os.path.join(folder, "shelf"))
    with shelve.open(path) as shelf:
        print("shelf", status, dict(shelf))
