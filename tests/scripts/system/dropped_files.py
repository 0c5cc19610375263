"""What a program writes through an object that it drops is there when it next looks."""
import bz2
import dbm.dumb
import gzip
import io
import lzma
import os
import pickle
import sqlite3
import subprocess
import sys
import tempfile
import zipfile

folder = tempfile.TemporaryDirectory()
os.chdir(folder.name)


# This one is first, as collecting for a `__del__` is rationed, and each later `open` spends some of the ration.
def store():
    table = dbm.dumb.open("table")
    table["key"] = "short"
    table["key"] = "a little longer"


store()
print(dbm.dumb.open("table")["key"])

pickle.dump([1], gzip.open("a.gz", "wb"))
print(pickle.load(gzip.open("a.gz")))
zipfile.ZipFile("a.zip", "w").writestr("x", "y")
print(zipfile.ZipFile("a.zip").read("x"))
bz2.open("a.bz2", "wb").write(b"y")
print(bz2.open("a.bz2").read())
lzma.open("a.xz", "wt").write("text")
print(lzma.open("a.xz", "rt").read())

# The wrapper is newer than the file here, and older above.
gzip.GzipFile(fileobj=open("b.gz", "wb"), mode="wb").write(b"inner first")
print(gzip.open("b.gz").read())
io.BufferedWriter(gzip.open("c.gz", "wb")).write(b"three layers")
os.rename("c.gz", "d.gz")
print(gzip.open("d.gz").read())

gzip.open("e.gz", "wb").write(b"another name")
os.symlink("e.gz", "link.gz")
print(gzip.open("link.gz").read())

name = tempfile.NamedTemporaryFile().name
print(os.path.exists(name))

open("job.sh", "w").write("#!/bin/sh\necho ran\n")
os.chmod("job.sh", 0o755)
print(subprocess.check_output("./job.sh"))
gzip.open("f.gz", "wb").write(b"for a child")
print(subprocess.check_output([sys.executable, "-c", "import gzip; print(gzip.open('f.gz').read())"], text=True), end="")

database = sqlite3.connect("first.db")
database.executescript("create table t(x); insert into t values (1)")
database.close()
open("copy.db", "wb").write(open("first.db", "rb").read())
print(sqlite3.connect("copy.db").execute("select * from t").fetchall())

# One that is still in use stays open.
kept = gzip.open("g.gz", "wb")
kept.write(b"one ")
open("g.gz").close()
kept.write(b"two")
del kept
print(gzip.open("g.gz").read())
files = list(map(open, ["many"] * 5, ["a"] * 5))
print([file.closed for file in files])

for turn in range(300):
    gzip.open("h.gz", "wb").write(b"%d" % turn)
    assert gzip.open("h.gz").read() == b"%d" % turn

os.chdir("/")
folder.cleanup()
