"""`dbm.ndbm`, by itself and under a shelf."""

import dbm.ndbm
import shelve
import tempfile

from _check import show_each

with tempfile.TemporaryDirectory() as folder:
    show_each(
        """
db = dbm.ndbm.open(f"{folder}/words", "c")
db["one"] = "é"; db[b"two"] = b""; db.setdefault("three", b"3")
sorted(db.keys()), len(db), bool(db), "one" in db, db["one"], db["two"], db.get("four", 4)
del db["two"]
db["two"]
db.close()
db["one"]
dbm.whichdb(f"{folder}/words")
with dbm.ndbm.open(f"{folder}/words") as db: keys = sorted(db.keys())
keys
with shelve.Shelf(dbm.ndbm.open(f"{folder}/shelf", "n")) as shelf: shelf["list"] = [1, 2]
with shelve.open(f"{folder}/shelf") as shelf: content = dict(shelf)
content
""",
        **globals(),
    )
