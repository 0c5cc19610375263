"""The faults that later releases of the library have mended, and that `patches/` mends here."""

import http.client
import io
import os
import sqlite3
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
import urllib.request
import zipfile

from _check import attempt


def extract(destination, *members):
    archive = io.BytesIO()
    with tarfile.open(fileobj=archive, mode="w") as tar:
        for name, kind, target in members:
            member = tarfile.TarInfo(name)
            member.type, member.linkname = kind, target
            tar.addfile(member)
    archive.seek(0)
    with tarfile.open(fileobj=archive) as tar:
        tar.extractall(destination, filter="data")


with tempfile.TemporaryDirectory() as top:
    os.mkdir(inside := os.path.join(top, "dest"))
    extract(inside, ("../outside/../dest/sub/file", tarfile.REGTYPE, ""))
    print("beside the destination:", os.listdir(top))
    links = ("deep/link", tarfile.SYMTYPE, "../file"), ("copy", tarfile.LNKTYPE, "deep/link")
    extract(inside, ("file", tarfile.REGTYPE, ""), *links)
    print("the link stays inside:", os.path.realpath(inside + "/copy").startswith(os.path.realpath(inside) + "/"))


class Server:
    def __init__(self, reply):
        self.makefile = lambda *details: io.BytesIO(reply)


def fetch(reply):
    response = http.client.HTTPResponse(Server(reply))
    response.begin()
    return response.read()


for count in 99, 100:
    attempt(fetch, b"HTTP/1.1 100 Continue\r\n\r\n" * count + b"HTTP/1.1 200 OK\r\n\r\nbody")
for count in 100, 101:
    attempt(fetch, b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n" + b"A: b\r\n" * count + b"\r\n")

passwords = urllib.request.HTTPPasswordMgr()
passwords.add_password("realm", "https://example.test/", "me", "secret")
print([passwords.find_user_password("realm", f"{scheme}://example.test/a") for scheme in ("https", "http")])

with zipfile.ZipFile(io.BytesIO(), "w", zipfile.ZIP_BZIP2) as archive:
    archive.writestr("zeros", bytes(1 << 20))
    with archive.open("zeros") as member:
        print("a small read stays small:", len(member.read1(100)) < 10_000, len(member.read()) > 1_000_000)

print("\u13a0\u13a0".encode("idna"), "Stra\u00dfe".encode("idna"))

db = sqlite3.connect(":memory:")
db.executescript("""create table "it's"(x); insert into "it's" values (1)""")
print(list(db.iterdump())[2], db.close())

print("the library is where sysconfig says:", tarfile.__file__.startswith(sysconfig.get_path("stdlib")))
plain = {name: value for name, value in os.environ.items() if "STRESS" not in name}
for name in "genericpath", "posixpath", "stat", "codecs", "abc":
    print(name, "can come first:", subprocess.run([sys.executable, "-c", f"import {name}"], env=plain).returncode == 0)
