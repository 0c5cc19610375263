"""Typed pointers, and the functions that turn an address into something else."""

from _operator import index
from types import GenericAlias

from _ctypes_core import view

from . import codes
from .arrays import Array, ArrayType, join_items
from .data import WORD, Argument, DataType, _CData, addressof, byref, is_concrete, pack_address, unpack_address
from .scalars import code_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

string_at, wstring_at = codes.string_at, codes.wide_string_at


class PointerType(DataType):
    _type_: DataType
    _b_is_address_ = True

    def __init__(cls, name: str, bases: tuple[type, ...], namespace: dict[str, Any], **keywords: Any) -> None:
        super().__init__(name, bases, namespace, **keywords)
        if _CData not in bases:
            cls._b_size_ = cls._b_alignment_ = WORD
        if "_type_" in namespace:
            cls.set_type(cls._type_)

    def set_type(cls, target: DataType) -> None:
        """Say what an incomplete pointer type points to."""
        if not isinstance(target, type):
            raise TypeError("_type_ must be a type")
        if not is_concrete(target):
            raise TypeError(f"{target!r} must have storage info")
        cls._type_, cls._b_format_ = target, "&" + target._b_format_
        if not hasattr(target, "__pointer_type__"):
            target.__pointer_type__ = cls

    def _b_target_(cls) -> DataType:
        if not hasattr(cls, "_type_"):
            raise TypeError("Cannot create instance: has no _type_")
        return cls._type_

    def _b_store_(cls, memory: memoryview, value: Any) -> object:
        if value is None:
            memory[:] = pack_address(0)
            return None
        if isinstance(value, Array) and value._type_ is cls._b_target_():
            memory[:] = pack_address(addressof(value))
            return value
        return super()._b_store_(memory, value)

    def from_param(cls, value: Any) -> Any:
        """Convert a Python object into a function call parameter."""
        target = cls._b_target_()
        if isinstance(value, target):
            return byref(value)
        if value is None or isinstance(value, Argument) and isinstance(value._obj, target):
            return value
        if isinstance(value, Array | _Pointer) and issubclass(value._type_, target):
            return value
        return super().from_param(value)


class _Pointer(_CData, metaclass=PointerType):
    """Abstract base class for pointers. `POINTER` makes concrete ones."""

    __slots__ = ()
    __class_getitem__: Any = classmethod(GenericAlias)

    _type_: DataType

    def __init__(self, *arguments: Any) -> None:
        type(self)._b_target_()
        if len(arguments) > 1:
            raise TypeError(f"POINTER expected at most 1 argument, got {len(arguments)}")
        if arguments:
            self.contents = arguments[0]

    def _b_slot_(self, position: int) -> memoryview:
        if not (address := unpack_address(self._b_memory_)):
            raise ValueError("NULL pointer access")
        size = self._type_._b_measure_()
        return view(address + position * size, size)

    @property
    def contents(self) -> Any:
        """The object that this points to."""
        return self._type_._b_over_(self._b_slot_(0), self)

    @contents.setter
    def contents(self, target: Any) -> None:
        if not isinstance(target, self._type_):
            raise TypeError(f"expected {self._type_.__name__} instead of {type(target).__name__}")
        self._b_memory_[:WORD] = pack_address(addressof(target))
        self._b_keep_(self._b_memory_, target)

    def __getitem__(self, key: Any) -> Any:
        if not isinstance(key, slice):
            if not hasattr(key, "__index__"):
                raise TypeError("Pointer indices must be integer")
            return self._type_._b_load_(self._b_slot_(index(key)), self)
        if (step := 1 if key.step is None else index(key.step)) == 0:
            raise ValueError("slice step cannot be zero")
        if key.start is None and step < 0:
            raise ValueError("slice start is required for step < 0")
        if key.stop is None:
            raise ValueError("slice stop is required")
        positions = range(key.start or 0, key.stop, step)
        return join_items(self._type_, [self._type_._b_load_(self._b_slot_(each), self) for each in positions])

    def __setitem__(self, key: Any, value: Any) -> None:
        slot = self._b_slot_(index(key))
        self._b_keep_(slot, self._type_._b_store_(slot, value))

    def __delitem__(self, key: Any) -> None:
        raise TypeError("Pointer does not support item deletion")

    def __bool__(self) -> bool:
        return unpack_address(self._b_memory_) != 0


def cast(address: int, source: object, kind: Any) -> Any:
    """A pointer of another type. It keeps `source`, which gave the address, alive."""
    is_pointer = hasattr(kind, "_b_is_address_") and not isinstance(kind, ArrayType)
    if not is_pointer and code_of(kind) not in ("P", "z", "Z", "O"):
        name = kind.__name__ if isinstance(kind, type) else type(kind).__name__
        raise TypeError(f"cast() argument 2 must be a pointer type, not {name}")
    pointer = kind._b_over_(memoryview(bytearray(pack_address(address))))
    # What the source points to now must outlive its being pointed elsewhere.
    pointer._b_kept_[0] = source, dict(source._b_root_()._b_kept_) if isinstance(source, _CData) else None
    return pointer


def memoryview_at(address: int, size: int, is_read_only: bool) -> memoryview:
    if size < 0:
        raise ValueError(f"memoryview_at: size is negative (or overflowed): {size}")
    return view(address, size).toreadonly() if is_read_only else view(address, size)
