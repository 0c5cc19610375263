import mmap
import os
import re

from _check import show_each

descriptor = os.memfd_create("test")
os.write(descriptor, b"first\nsecond\n")
show_each(
    r"""
m = mmap.mmap(descriptor, 0)
len(m), m.readline(), m.tell(), m[0], m[-3:], m[::5], m.find(b"s"), m.rfind(b"s", 0), next(iter(m))
re.findall(rb"\w+", m), memoryview(m).readonly
m[:5] = b"FIRST"; m.write(b"S"); m.move(7, 0, 2); m.flush()
os.pread(descriptor, 20, 0)
m[:5] = b"long enough"
m.write(bytes(20))
m[13]
m.seek(1, 2)
m.resize(5000); m[4999] = 1
m.size(), m[:5], m
m.close()
m.read()
r = mmap.mmap(descriptor, 3, access=mmap.ACCESS_READ)
r[0] = 1
memoryview(r)[0] = 1
c = mmap.mmap(descriptor, 3, access=mmap.ACCESS_COPY); c[:] = b"own"
c[:], r[:]
mmap.mmap(descriptor, 6000)
""",
    **globals(),
)

with mmap.mmap(-1, 4) as shared:
    if not (child := os.fork()):
        shared[:] = b"mine"
        os._exit(0)
    os.waitpid(child, 0)
    print(shared.read())
