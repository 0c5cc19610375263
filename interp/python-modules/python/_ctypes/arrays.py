"""Arrays of a fixed length, and the text in arrays of characters."""

import sys
from _operator import index
from types import GenericAlias
from weakref import WeakValueDictionary

from .codes import WIDE, WIDE_CODEC
from .data import DataType, _CData, is_concrete
from .scalars import code_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

made_types: WeakValueDictionary[tuple[DataType, int], ArrayType] = WeakValueDictionary()


def array_type(element: DataType, length: int) -> ArrayType:
    """`element * length`"""
    if (length := index(length)) < 0:
        raise ValueError(f"Array length must be >= 0, not {length}")
    if (kind := made_types.get((element, length))) is None:
        namespace = {"_type_": element, "_length_": length, "__module__": element.__module__}
        kind = made_types[element, length] = ArrayType(f"{element.__name__}_Array_{length}", (Array,), namespace)
    return kind


def join_items(element: DataType, items: list[Any]) -> Any:
    """What a slice gives: text for characters, and otherwise a list."""
    code = code_of(element)
    if code not in ("c", "u"):
        return items
    return (b"" if code == "c" else "").join(getattr(item, "value", item) for item in items)


def read_text(code: str | None, memory: memoryview) -> bytes | str:
    """The characters before the first zero."""
    return bytes(memory).partition(b"\0")[0] if code == "c" else str(memory, *WIDE_CODEC).partition("\0")[0]


def write_text(code: str | None, memory: memoryview, text: Any, complaint: str) -> None:
    """Writes the characters, and a zero if there is room. `complaint` may name their number and the room."""
    if not isinstance(text, bytes if code == "c" else str):
        expected = "bytes" if code == "c" else "unicode string"
        raise TypeError(f"{expected} expected instead of {type(text).__name__} instance")
    content, width = (text.encode(*WIDE_CODEC), WIDE) if isinstance(text, str) else (text, 1)
    if len(content) > len(memory):
        raise ValueError(complaint.format(len(content) // width, len(memory) // width))
    content = (content + bytes(width))[: len(memory)]
    memory[: len(content)] = content


def get_value(array: Array) -> bytes | str:
    return read_text(code_of(array._type_), array._b_memory_)


def set_value(array: Array, text: Any) -> None:
    code = code_of(array._type_)
    write_text(code, array._b_memory_, text, "byte string too long" if code == "c" else "string too long")


def set_raw(array: Array, buffer: Any) -> None:
    content = bytes(memoryview(buffer))
    if len(content) > len(array._b_memory_):
        raise ValueError("byte string too long")
    array._b_memory_[: len(content)] = content


class ArrayType(DataType):
    _type_: DataType
    _length_: int
    _b_is_address_ = True

    def __init__(cls, name: str, bases: tuple[type, ...], namespace: dict[str, Any], **keywords: Any) -> None:
        super().__init__(name, bases, namespace, **keywords)
        if _CData in bases:
            return
        if not hasattr(cls, "_length_"):
            raise AttributeError("class must define a '_length_' attribute")
        if not isinstance(cls._length_, int):
            raise TypeError("The '_length_' attribute must be an integer")
        if cls._length_ < 0:
            raise ValueError("The '_length_' attribute must not be negative")
        if not hasattr(cls, "_type_"):
            raise AttributeError("class must define a '_type_' attribute")
        element = cls._type_
        if not is_concrete(element):
            raise TypeError("_type_ must have storage info")
        cls._b_size_ = element._b_measure_() * cls._length_
        if max(cls._b_size_, cls._length_) > sys.maxsize:
            raise OverflowError("array too large")
        cls._b_alignment_, cls._b_format_ = element._b_alignment_, element._b_format_
        cls._b_shape_ = cls._length_, *element._b_shape_
        if code_of(element) in ("c", "u") and not hasattr(cls, "value"):
            cls.value = property(get_value, set_value, doc="The text before the first zero.")
        if code_of(element) == "c" and not hasattr(cls, "raw"):
            cls.raw = property(lambda array: bytes(array._b_memory_), set_raw, doc="All the bytes.")

    def _b_scalars_(cls, offset: int) -> Iterator[tuple[int, str]]:
        for position in range(cls._length_):
            yield from cls._type_._b_scalars_(offset + position * cls._type_._b_measure_())


class Array(_CData, metaclass=ArrayType):
    """Abstract base class for arrays. Multiply a C type by a length to get a concrete one."""

    __slots__ = ()
    __class_getitem__: Any = classmethod(GenericAlias)

    _type_: DataType
    _length_: int

    def __init__(self, *items: Any) -> None:
        for position, item in enumerate(items):
            self[position] = item

    def __len__(self) -> int:
        return self._length_

    def _b_slot_(self, key: Any) -> memoryview:
        if not hasattr(key, "__index__"):
            raise TypeError("indices must be integers")
        position, size = index(key), self._type_._b_measure_()
        if not -self._length_ <= position < self._length_:
            raise IndexError("invalid index")
        start = position % self._length_ * size
        return self._b_memory_[start : start + size]

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, slice):
            positions = range(*key.indices(self._length_))
            return join_items(self._type_, [self._type_._b_load_(self._b_slot_(each), self) for each in positions])
        return self._type_._b_load_(self._b_slot_(key), self)

    def __setitem__(self, key: Any, value: Any) -> None:
        positions = range(*key.indices(self._length_)) if isinstance(key, slice) else None
        if positions is not None and len(positions) != len(value):
            raise ValueError("Can only assign sequence of same size")
        for position, item in [(key, value)] if positions is None else zip(positions, value, strict=False):
            slot = self._b_slot_(position)
            self._b_keep_(slot, self._type_._b_store_(slot, item))

    def __delitem__(self, key: Any) -> None:
        raise TypeError("Array does not support item deletion")
