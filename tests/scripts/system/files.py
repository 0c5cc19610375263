import io
import os
import tempfile

from _check import attempt

with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    with open("text", "w", encoding="utf-16", newline="\r\n") as file:
        print("één", "twee", sep="\n", file=file)
    with open("text", encoding="utf-16") as file:
        first, middle = file.readline(), file.tell()
        print(repr(first), repr(file.read()), file.seek(middle) == middle, list(file), repr(file.newlines))
    with open("data", "w+b") as file:
        file.write(b"one\ntwo\n")
        file.seek(0)
        print(file.readline(), file.write(b"T"), file.read(), file.seek(-4, 2), file.peek(), file.truncate(6))
    attempt(file.read)
    os.makedirs("a/b")
    os.symlink("a", "link")
    print(os.stat("data").st_size, sorted((entry.name, entry.is_dir(), entry.is_symlink()) for entry in os.scandir()))
    for arguments in ("missing",), ("a",), ("data", "x"), ("data", "rw"), ("data", "r", 0):
        attempt(open, *arguments)
    os.chdir("/")

memory = io.StringIO("a\r\nb", newline=None)
print(memory.readlines(), memory.write("!"), repr(memory.getvalue()), io.BytesIO(b"a\nb").readlines())
