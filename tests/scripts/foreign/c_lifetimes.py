"""What C is given stays valid, and what C buffers arrives."""

import ctypes
import gc
import os
import subprocess
import sys
import tempfile

libc = ctypes.CDLL("libc.so.6")
libc.getenv.restype = ctypes.c_char_p
settings = [b"SETTING_%02d=" % n + b"v" * n for n in range(1, 50)]
for setting in settings:
    libc.putenv(setting)
gc.collect()
litter = [b"?" * size for size in range(10, 70) for _ in range(3)]
print("C still sees the strings:", all(libc.getenv(each[:10]) == each[11:] for each in settings))

text, end = b"123abc", ctypes.c_void_p()
libc.strtol(text, ctypes.byref(end), 10)
print("strtol stopped at", end.value - ctypes.cast(text, ctypes.c_void_p).value)


def fail():
    print("the callback finds", ctypes.set_errno(28))
    return -1


ctypes.set_errno(5)
print(ctypes.CFUNCTYPE(ctypes.c_int, use_errno=True)(fail)(), ctypes.get_errno())

CHILD = """
import ctypes, sys
libc = ctypes.CDLL("libc.so.6")
libc.printf(b"hello from C\\n")
libc.fopen.restype = ctypes.c_void_p
libc.fputs(b"a line of a log", ctypes.c_void_p(libc.fopen(sys.argv[1].encode(), b"w")))
"""
with tempfile.NamedTemporaryFile() as log:
    plain = {name: value for name, value in os.environ.items() if "STRESS" not in name}
    print(subprocess.run([sys.executable, "-c", CHILD, log.name], capture_output=True, env=plain).stdout, log.read())
