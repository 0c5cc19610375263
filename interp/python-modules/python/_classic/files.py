"""Classic files, which read and write strings of bytes."""

import _io
import sys

from _classic_core import print_item, to_str

from _classic.text import from_bytes, to_bytes

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any, Self


def system_name(name: Any) -> Any:
    """The modern form of a file's name. One that came from the library has it already."""
    try:
        return name.encode("latin-1").decode()
    except AttributeError, UnicodeError:
        return name


class file:
    """Open a file, as a stream of 8-bit strings."""

    __module__ = "builtins"
    encoding = None
    softspace = 0
    # Whether each write is flushed.
    _is_prompt = False

    def __init__(self, name: Any, mode: str = "r", buffering: int = -1) -> None:
        self.name, self.mode, self._is_prompt = name, mode, buffering in (0, 1)
        letters = "".join([letter for letter in mode if letter not in "btU"]) or "r"
        self.buffer: Any = _io.open(system_name(name), letters + "b")
        if "U" in mode:
            with self.buffer as stream:
                self.buffer = _io.BytesIO(stream.read().replace(b"\r\n", b"\n").replace(b"\r", b"\n"))

    def read(self, size: int = -1, /) -> Any:
        return self.buffer.read(max(size, -1)).decode("latin-1")

    def readline(self, size: int = -1, /) -> Any:
        return self.buffer.readline(size).decode("latin-1")

    def readlines(self, hint: int = -1, /) -> list[str]:
        return [line.decode("latin-1") for line in self.buffer.readlines(hint)]

    def write(self, text: Any, /) -> None:
        self.softspace = 0
        self.buffer.write(to_bytes(text))
        if self._is_prompt:
            self.buffer.flush()

    def writelines(self, lines: Iterable[Any], /) -> None:
        for line in lines:
            self.write(line)

    def seek(self, offset: int, whence: int = 0, /) -> None:
        self.buffer.seek(offset, whence)

    def truncate(self, size: int | None = None, /) -> None:
        self.buffer.truncate(size)

    def tell(self) -> Any:
        return self.buffer.tell()

    def flush(self) -> None:
        self.buffer.flush()

    def close(self) -> None:
        self.buffer.close()

    def fileno(self) -> Any:
        return self.buffer.fileno()

    def isatty(self) -> Any:
        return self.buffer.isatty()

    @property
    def closed(self) -> Any:
        return self.buffer.closed

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Any:
        return next(self.buffer).decode("latin-1")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<{'closed' if self.closed else 'open'} file {self.name!r}, mode {self.mode!r} at {id(self):#x}>"

    next = __next__
    xreadlines = __iter__


class StringIO(file):
    """A file in memory."""

    def __init__(self, text: Any = "") -> None:
        self.name, self.mode, self.buffer = "<string>", "r+", _io.BytesIO(to_bytes(to_str(text)))

    def getvalue(self) -> Any:
        return from_bytes(self.buffer.getvalue())


def replace_standard_streams() -> None:
    for name in "stdin", "stdout", "stderr":
        if (modern := getattr(sys, name)) is not None:
            stream = file.__new__(file)
            stream.name, stream.mode, stream.buffer = f"<{name}>", modern.mode, modern.buffer
            stream._is_prompt = modern.line_buffering or modern.write_through
            # The modern stream would close the buffer if it were collected.
            vars(stream)["_modern"] = modern
            vars(sys).update({name: stream, f"__{name}__": stream})


def end_line() -> None:
    """Ends the line that a print statement left open."""
    if getattr(sys.stdout, "softspace", 0) and not getattr(sys.stdout, "closed", False):
        sys.stdout.write("\n")


def raw_input(prompt: object = "", /) -> str:
    """Show the prompt, and return a line of standard input without its end."""
    output: Any = sys.stdout
    print_item(output, to_str(prompt))
    if hasattr(output, "softspace"):
        output.softspace = 0
    if hasattr(output, "flush"):
        output.flush()
    if line := sys.stdin.readline():
        return str(line).removesuffix("\n")
    raise EOFError("EOF when reading a line")
