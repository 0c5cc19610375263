"""The scalar types of C, by their type codes: how each turns a Python object into bytes, and back."""

import math
import struct
from _operator import index
from _weakref import ref

from _ctypes_core import address_of, address_of_string, string_length, view

from .data import WORD, pack_address, unpack_address

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

WIDE = 4
WIDE_CODEC = "utf-32-le", "surrogatepass"


class Scalar:
    """`pack` returns the bytes, with whatever they point to."""

    def __init__(
        self,
        size: int,
        pack: Callable[[Any], tuple[bytes, object]],
        unpack: Callable[[memoryview], Any],
        parts: int = 1,
    ) -> None:
        self.size, self.alignment, self.pack, self.unpack = size, size // parts, pack, unpack


def integer(size: int, is_signed: bool) -> Scalar:
    mask = (1 << 8 * size) - 1
    return Scalar(
        size,
        lambda value: ((index(value) & mask).to_bytes(size, "little"), None),
        lambda memory: int.from_bytes(memory, "little", signed=is_signed),
    )


def real_number(value: Any) -> float:
    """Unlike `float`, this takes no strings."""
    return math.ldexp(value, 0)


def pack_float(value: Any) -> tuple[bytes, None]:
    try:
        return struct.pack("<f", real_number(value)), None
    except OverflowError:
        return struct.pack("<f", math.copysign(math.inf, value)), None


def pack_extended(value: Any) -> tuple[bytes, None]:
    """The x87's format: 64 bits of significand, then 15 of exponent and the sign, padded to two words."""
    number = real_number(value)
    if math.isfinite(number):
        fraction, exponent = math.frexp(abs(number))
        significand, exponent = int(math.ldexp(fraction, 64)), exponent + 16382 if number else 0
    else:
        significand, exponent = (0b11 if math.isnan(number) else 0b10) << 62, 0x7FFF
    return struct.pack("<QH6x", significand, exponent | (math.copysign(1, number) < 0) << 15), None


def unpack_extended(memory: memoryview) -> float:
    significand, exponent = struct.unpack("<QH6x", memory)
    sign, exponent = -1.0 if exponent >> 15 else 1.0, exponent & 0x7FFF
    if exponent == 0x7FFF and significand & (1 << 63) - 1:
        return math.nan
    try:
        return sign * math.ldexp(significand, exponent - 16382 - 64)
    except OverflowError:
        return sign * math.inf


def complex_of(part: Scalar) -> Scalar:
    def pack(value: Any) -> tuple[bytes, None]:
        if isinstance(value, str):
            raise TypeError("must be real number, not str")
        number = complex(value)
        return part.pack(number.real)[0] + part.pack(number.imag)[0], None

    def unpack(memory: memoryview) -> complex:
        return complex(part.unpack(memory[: part.size]), part.unpack(memory[part.size :]))

    return Scalar(2 * part.size, pack, unpack, parts=2)


def pack_char(value: Any) -> tuple[bytes, None]:
    if isinstance(value, int):
        if not 0 <= value < 256:
            raise TypeError("integer not in range(256)")
        return bytes([value]), None
    expected = "one character bytes, bytearray, or an integer in range(256) expected"
    if not isinstance(value, bytes | bytearray):
        raise TypeError(f"{expected}, not {type(value).__name__}")
    if len(value) != 1:
        raise TypeError(f"{expected}, not {type(value).__name__} of length {len(value)}")
    return bytes(value), None


def pack_wide_char(value: Any) -> tuple[bytes, None]:
    if not isinstance(value, str):
        raise TypeError(f"a unicode character expected, not instance of {type(value).__name__}")
    if len(value) != 1:
        raise TypeError(f"a unicode character expected, not a string of length {len(value)}")
    return value.encode(*WIDE_CODEC), None


def pack_pointer(
    value: Any, complaint: str = "'{}' object cannot be interpreted as ctypes.c_void_p"
) -> tuple[bytes, None]:
    if value is not None and not isinstance(value, int):
        raise TypeError(complaint.format(type(value).__name__))
    return pack_address(value or 0), None


def pack_string(value: Any) -> tuple[bytes, object]:
    if not isinstance(value, bytes):
        return pack_pointer(value, "bytes or integer address expected instead of {} instance")
    return pack_address(address_of_string(value)), value


def pack_wide_string(value: Any) -> tuple[bytes, object]:
    if not isinstance(value, str):
        return pack_pointer(value, "unicode string or integer address expected instead of {} instance")
    terminated = (value + "\0").encode(*WIDE_CODEC)
    return pack_address(address_of(terminated)), terminated


def string_at(address: int, size: int = -1) -> bytes:
    if size < -1:
        raise SystemError("Negative size passed to PyBytes_FromStringAndSize")
    return bytes(view(address, string_length(address, False) if size == -1 else size))


def wide_string_at(address: int, size: int = -1) -> str:
    return str(view(address, WIDE * (string_length(address, True) if size == -1 else size)), *WIDE_CODEC)


class Anchor:
    """Keeps an object that a `py_object` holds. C sees its `id`, which `anchors` turns back into the object."""

    def __init__(self, target: object) -> None:
        self.target = target


anchors: dict[int, ref[Anchor]] = {}


def find_anchor(identity: int) -> Anchor | None:
    reference = anchors.get(identity)
    return None if reference is None else reference()


def pack_object(value: object) -> tuple[bytes, Anchor]:
    identity = id(value) & (1 << 8 * WORD) - 1

    def forget(reference: ref[Anchor]) -> None:
        if anchors.get(identity) is reference:
            del anchors[identity]

    if (anchor := find_anchor(identity)) is None:
        anchor = Anchor(value)
        anchors[identity] = ref(anchor, forget)
    return pack_address(identity), anchor


def unpack_object(memory: memoryview) -> object:
    if not (identity := unpack_address(memory)):
        raise ValueError("PyObject is NULL")
    if (anchor := find_anchor(identity)) is None:
        raise ValueError("the address is not that of an object which a py_object holds")
    return anchor.target


def unless_null(read: Callable[[int], object]) -> Callable[[memoryview], object]:
    return lambda memory: read(address) if (address := unpack_address(memory)) else None


SIGNED_CODES, UNSIGNED_CODES = "bhilq", "BHILQ"
SCALARS = {code: integer(struct.calcsize(code), code.islower()) for code in SIGNED_CODES + UNSIGNED_CODES}
SCALARS |= {
    "?": Scalar(1, lambda value: (bytes([bool(value)]), None), lambda memory: memory[0] != 0),
    "c": Scalar(1, pack_char, bytes),
    "u": Scalar(WIDE, pack_wide_char, lambda memory: str(memory, *WIDE_CODEC)),
    "v": Scalar(2, lambda value: (b"\xff\xff" if value else b"\0\0", None), any),
    "f": Scalar(4, pack_float, lambda memory: struct.unpack("<f", memory)[0]),
    "d": Scalar(
        8, lambda value: (struct.pack("<d", real_number(value)), None), lambda memory: struct.unpack("<d", memory)[0]
    ),
    "g": Scalar(16, pack_extended, unpack_extended),
    "P": Scalar(WORD, pack_pointer, unless_null(int)),
    "z": Scalar(WORD, pack_string, unless_null(string_at)),
    "Z": Scalar(WORD, pack_wide_string, unless_null(wide_string_at)),
    "O": Scalar(WORD, pack_object, unpack_object),
}
SCALARS |= {"F": complex_of(SCALARS["f"]), "D": complex_of(SCALARS["d"]), "G": complex_of(SCALARS["g"])}


def swapped(scalar: Scalar) -> Scalar:
    """The same type in the other byte order."""
    return Scalar(
        scalar.size,
        lambda value: (scalar.pack(value)[0][::-1], None),
        lambda memory: scalar.unpack(memoryview(bytes(memory)[::-1])),
    )
