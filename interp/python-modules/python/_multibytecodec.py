"""The classes that the library's East Asian encodings are made of. The work is done by `_multibyte_core`."""

from __future__ import annotations

from _multibyte_core import Codec

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Buffer, Sequence
    from typing import Any, NoReturn, Self

# The most that a stream holds back, in bytes, and the size of a codec's own state.
MAX_PENDING = 8
STATE_SIZE = 8


def handler_name(errors: str | None, function: str) -> str:
    if errors is None:
        return "strict"
    if not isinstance(errors, str):
        raise TypeError(f"{function}() argument 'errors' must be str or None, not {type(errors).__name__}")
    return errors


def as_text(source: object) -> str:
    return source if isinstance(source, str) else str(source)


class MultibyteCodec:
    def __init__(self, name: str) -> None:
        self.name, self.core = name, Codec(name)

    def encode(self, input: str, errors: str | None = None) -> tuple[bytes, int]:
        """Return the encoded text, and its length."""
        return self.core.encode(as_text(input), handler_name(errors, "encode"), self.core.new_encoder(), True)[:2]

    def decode(self, input: Buffer, errors: str | None = None) -> tuple[str, int]:
        """Return the decoded text, and how many bytes were read."""
        return self.core.decode(input, handler_name(errors, "decode"), self.core.new_decoder(), True)[:2]

    def __reduce__(self) -> NoReturn:
        raise TypeError("cannot pickle 'MultibyteCodec' object")


def getcodec(name: str, /) -> MultibyteCodec:
    if not isinstance(name, str):
        raise TypeError("encoding name must be a string.")
    return MultibyteCodec(name)


class Stateful:
    """A subclass names its `codec`. Its other bases have an `__init__`, which is not wanted."""

    codec: MultibyteCodec
    _state: int
    _errors: str

    @classmethod
    def _create(cls, errors: str | None) -> Self:
        if not isinstance(cls.codec, MultibyteCodec):
            raise TypeError("codec is unexpected type")
        self = object.__new__(cls)
        self._errors = handler_name(errors, cls.__name__)
        self._start()
        return self

    def __init__(self, *arguments: object, **keywords: object) -> None:
        pass

    def _start(self) -> None:
        raise NotImplementedError

    @property
    def errors(self) -> str:
        """How to treat errors."""
        return self._errors

    @errors.setter
    def errors(self, name: str) -> None:
        if not isinstance(name, str):
            raise TypeError("errors must be a string")
        self._errors = name

    def __reduce_ex__(self, protocol: object) -> NoReturn:
        raise TypeError(f"cannot pickle '{type(self).__name__}' object")


class Encoder(Stateful):
    def _start(self) -> None:
        self._state, self._pending = self.codec.core.new_encoder(), ""

    def _encode(self, text: str, is_final: bool) -> bytes:
        text = self._pending + as_text(text)
        encoded, used, self._state = self.codec.core.encode(text, self._errors, self._state, is_final)
        self._pending = text[used:]
        return encoded


class Decoder(Stateful):
    def _start(self) -> None:
        self._state, self._pending = self.codec.core.new_decoder(), b""

    def _decode(self, data: Buffer, is_final: bool) -> str:
        joined = self._pending + memoryview(data).cast("B")
        text, used, self._state = self.codec.core.decode(joined, self._errors, self._state, is_final)
        if len(joined) - used > MAX_PENDING:
            raise UnicodeDecodeError(self.codec.name, joined, 0, len(joined), "pending buffer overflow")
        self._pending = joined[used:]
        return text

    def reset(self) -> None:
        self._state, self._pending = self.codec.core.reset_decoder(self._state), b""


class MultibyteIncrementalEncoder(Encoder):
    def __new__(cls, errors: str | None = None) -> Self:
        return cls._create(errors)

    def encode(self, input: str, final: bool = False) -> bytes:
        return self._encode(input, bool(final))

    def getstate(self) -> int:
        pending = self._pending.encode()
        return int.from_bytes(bytes([len(pending)]) + pending + self._state.to_bytes(STATE_SIZE, "little"), "little")

    def setstate(self, state: int, /) -> None:
        if not isinstance(state, int):
            raise TypeError(f"setstate() argument must be int, not {type(state).__name__}")
        packed = state.to_bytes(1 + MAX_PENDING + STATE_SIZE, "little")
        if packed[0] > MAX_PENDING:
            raise UnicodeEncodeError(self.codec.name, "", 0, len(packed), "pending buffer too large")
        end = 1 + packed[0]
        self._pending = packed[1:end].decode()
        self._state = int.from_bytes(packed[end : end + STATE_SIZE], "little")

    def reset(self) -> None:
        self._pending = ""
        self._encode("", True)


class MultibyteIncrementalDecoder(Decoder):
    def __new__(cls, errors: str | None = None) -> Self:
        return cls._create(errors)

    def decode(self, input: Buffer, final: bool = False) -> str:
        return self._decode(input, bool(final))

    def getstate(self) -> tuple[bytes, int]:
        return self._pending, self._state

    def setstate(self, state: tuple[bytes, int], /) -> None:
        if not isinstance(state, tuple) or len(state) != 2:
            raise TypeError("setstate(): illegal state argument")
        pending, number = state
        if not isinstance(pending, bytes) or not isinstance(number, int):
            raise TypeError("setstate(): illegal state argument")
        number = int.from_bytes(number.to_bytes(STATE_SIZE))
        if len(pending) > MAX_PENDING:
            raise UnicodeDecodeError(self.codec.name, pending, 0, len(pending), "pending buffer too large")
        self._pending, self._state = pending, number


class MultibyteStreamReader(Decoder):
    stream: Any

    def __new__(cls, stream: Any, errors: str | None = None) -> Self:
        self = cls._create(errors)
        self.stream = stream
        return self

    def _read_with(self, method: str, size: int | None) -> str:
        if size is None:
            size = -1
        elif not isinstance(size, int):
            raise TypeError("arg 1 must be an integer")
        while size != 0:
            read = getattr(self.stream, method)
            data = read() if size < 0 else read(size)
            if not isinstance(data, bytes):
                raise TypeError(f"stream function returned a non-bytes object ({type(data).__name__})")
            is_final = size < 0 or not data
            text = self._decode(data, is_final)
            if text or is_final:
                return text
            # Only part of a character has come.
            size = 1
        return ""

    def read(self, sizeobj: int | None = None, /) -> str:
        return self._read_with("read", sizeobj)

    def readline(self, sizeobj: int | None = None, /) -> str:
        return self._read_with("readline", sizeobj)

    def readlines(self, sizehintobj: int | None = None, /) -> list[str]:
        return self._read_with("read", sizehintobj).splitlines(keepends=True)


class MultibyteStreamWriter(Encoder):
    stream: Any

    def __new__(cls, stream: Any, errors: str | None = None) -> Self:
        self = cls._create(errors)
        self.stream = stream
        return self

    def write(self, strobj: str, /) -> None:
        self.stream.write(self._encode(strobj, False))

    def writelines(self, lines: Sequence[str], /) -> None:
        if not hasattr(lines, "__getitem__"):
            raise TypeError("arg must be a sequence object")
        for line in lines:
            self.stream.write(self._encode(line, False))

    def reset(self) -> None:
        if self._pending:
            try:
                rest = self._encode("", True)
            finally:
                self._pending = ""
            self.stream.write(rest)
