"""CPython closes a file as soon as nothing refers to it, and scripts rely on that."""
import gc
import gzip
import os
import resource
import subprocess
import tempfile

with tempfile.TemporaryDirectory() as folder:
    path = os.path.join(folder, "note")
    open(path, "w").write("first")
    print(open(path).read())
    open(path, "ab").write(b" second")
    print(os.path.getsize(path))
    open(path, "a").write(" third")
    print(subprocess.run(["cat", path], capture_output=True).stdout)
    gzip.open(path + ".gz", "wt").write("through every layer")
    gc.collect()
    print(gzip.open(path + ".gz").read())

    resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64))
    for number in range(300):
        open(path, "a").write("x")
    print(sum(len(open(path).read()) for _ in range(300)))
