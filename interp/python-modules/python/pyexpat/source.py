"""The text of a document as it arrives: its encoding, its line ends, and the position in it."""

import codecs
import re

from . import errors

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Buffer

WIDE_STARTS = {b"\xff\xfe": "utf-16-le", b"<\0": "utf-16-le", b"\xfe\xff": "utf-16-be", b"\0<": "utf-16-be"}


class ExpatError(Exception):
    """The document is not well formed."""

    __module__ = "xml.parsers.expat"

    code: int
    lineno: int
    offset: int


class Source:
    def __init__(self, encoding: str | None) -> None:
        self.encoding = encoding
        self.decoder: codecs.IncrementalDecoder | None = None
        # What came before the encoding could be told.
        self.undecoded = b""
        # A carriage return that a line feed may follow.
        self.held_back = ""
        self.is_at_start = True
        # What has not been parsed yet, and where in that the current token starts.
        self.text, self.at = "", 0
        # The position of `text[counted]`. It is brought up to `at` only on demand.
        self.counted, self.line, self.column, self.byte = 0, 1, 0, 0
        self.total = 0
        self.failure: ExpatError | None = None

    def detect_encoding(self, is_final: bool) -> str | None:
        head = self.undecoded
        is_declared = head.startswith(b"<?xml")
        if not is_final and (len(head) < 5 and b">" not in head or is_declared and b">" not in head):
            return None
        if wide := WIDE_STARTS.get(head[:2]):
            return wide
        declared = re.match(rb"""<\?xml[^>]*\sencoding\s*=\s*["']([\w.-]+)""", head) if is_declared else None
        name = self.encoding or (declared[1].decode() if declared else "utf-8")
        if codecs.lookup(name).name.startswith(("utf-16", "utf-32")):
            raise self.error(errors.XML_ERROR_INCORRECT_ENCODING)
        b"<".decode(name, "ignore")
        return name

    def decode(self, data: Buffer, is_final: bool) -> str:
        """Bytes that make no character become surrogates, which the parser refuses when it gets to them."""
        content = bytes(memoryview(data))
        if self.decoder is None:
            self.undecoded += content
            if (encoding := self.detect_encoding(is_final)) is None:
                return ""
            handling = "surrogatepass" if encoding in WIDE_STARTS.values() else "surrogateescape"
            self.decoder, content, self.undecoded = (
                codecs.getincrementaldecoder(encoding)(handling),
                self.undecoded,
                b"",
            )
        try:
            return self.decoder.decode(content, is_final)
        except UnicodeDecodeError:
            raise self.error(errors.XML_ERROR_PARTIAL_CHAR) from None

    def add(self, data: str | Buffer, is_final: bool) -> None:
        """Drops what has been parsed, and appends more."""
        text = self.held_back + (data if isinstance(data, str) else self.decode(data, is_final))
        if self.is_at_start and text:
            self.is_at_start, text = False, text.removeprefix("\ufeff")
        self.held_back = "\r" if text.endswith("\r") and not is_final else ""
        text = text.removesuffix(self.held_back).replace("\r\n", "\n").replace("\r", "\n")
        self.locate()
        self.text, self.at, self.counted = self.text[self.at :] + text, 0, 0
        self.total += len(text)

    def locate(self) -> Source:
        """Brings `line`, `column` and `byte` up to the current token."""
        passed, self.counted = self.text[self.counted : self.at], max(self.at, self.counted)
        self.line += passed.count("\n")
        self.column = len(passed) - passed.rfind("\n") - 1 + (0 if "\n" in passed else self.column)
        self.byte += len(passed.encode(errors="replace"))
        return self

    def error(self, message: str) -> ExpatError:
        self.locate()
        error = self.failure = ExpatError(f"{message}: line {self.line}, column {self.column}")
        error.code, error.lineno, error.offset = errors.codes[message], self.line, self.column
        return error
