"""Structures and unions. The library's `ctypes._layout` decides where their fields go."""

from .arrays import ArrayType, read_text, write_text
from .codes import SIGNED_CODES, UNSIGNED_CODES
from .data import DataType, _CData, is_concrete
from .scalars import code_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any


class CField:
    """The descriptor of one field."""

    __slots__ = "bit_offset", "bit_size", "byte_offset", "byte_size", "is_anonymous", "is_bitfield", "name", "type"

    def __init__(
        self,
        *,
        name: str,
        type: Any,
        byte_size: int,
        byte_offset: int,
        index: int,
        _internal_use: bool,
        bit_size: int | None = None,
        bit_offset: int | None = None,
    ) -> None:
        if not isinstance(name, str):
            raise TypeError(f"CField() argument 'name' must be str, not {name.__class__.__name__}")
        if not is_concrete(type):
            raise TypeError(f"type of field {name!r} must be a C type")
        if bit_size is not None and (code_of(type) or "-") not in SIGNED_CODES + UNSIGNED_CODES + "?":
            raise TypeError(f"bit fields not allowed for type {type.__name__}")
        type._b_measure_()
        self.name, self.type, self.byte_size, self.byte_offset = name, type, byte_size, byte_offset
        self.is_bitfield, self.is_anonymous = bit_size is not None, False
        self.bit_size, self.bit_offset = bit_size or 8 * byte_size, bit_offset or 0

    @property
    def offset(self) -> int:
        return self.byte_offset

    @property
    def size(self) -> int:
        return self.bit_size << 16 | self.bit_offset if self.is_bitfield else self.byte_size

    def moved(self, distance: int) -> CField:
        """The same field, as seen from a structure that has this one's as an anonymous member."""
        field = object.__new__(CField)
        for name in self.__slots__:
            setattr(field, name, getattr(self, name))
        field.byte_offset += distance
        return field

    def _slot(self, instance: _CData) -> memoryview:
        if not isinstance(instance, _CData):
            raise TypeError("not a ctype instance")
        return instance._b_memory_[self.byte_offset : self.byte_offset + self.byte_size]

    def _text_code(self) -> str | None:
        """An array of characters reads and writes as text."""
        code = code_of(self.type._type_) if isinstance(self.type, ArrayType) else None
        return code if code in ("c", "u") else None

    def _byte_order(self) -> Any:
        return "big" if self.type._b_format_.startswith(">") else "little"

    def __get__(self, instance: _CData | None, owner: object = None) -> Any:
        if instance is None:
            return self
        slot = self._slot(instance)
        if self.is_bitfield:
            bits = int.from_bytes(slot, self._byte_order()) >> self.bit_offset & (1 << self.bit_size) - 1
            if self.type._type_ in SIGNED_CODES:
                return bits - (bits >> self.bit_size - 1 << self.bit_size)
            return bool(bits) if self.type._type_ == "?" else bits
        if code := self._text_code():
            return read_text(code, slot)
        return self.type._b_load_(slot, instance)

    def __set__(self, instance: _CData, value: Any) -> None:
        slot = self._slot(instance)
        if self.is_bitfield:
            order, mask = self._byte_order(), (1 << self.bit_size) - 1 << self.bit_offset
            unit = memoryview(bytearray(self.byte_size))
            self.type._b_store_(unit, value)
            bits = int.from_bytes(unit, order) << self.bit_offset & mask
            slot[:] = (int.from_bytes(slot, order) & ~mask | bits).to_bytes(self.byte_size, order)
        elif (code := self._text_code()) and not isinstance(value, _CData):
            complaint = ("bytes" if code == "c" else "string") + " too long ({}, maximum length {})"
            write_text(code, slot, value.partition(b"\0")[0] if isinstance(value, bytes) else value, complaint)
        else:
            instance._b_keep_(slot, self.type._b_store_(slot, value))

    def __delete__(self, instance: _CData) -> None:
        raise TypeError("can't delete attribute")

    def __repr__(self) -> str:
        bits = f"bit_size={self.bit_size}, bit_offset={self.bit_offset}"
        extent = bits if self.is_bitfield else f"size={self.byte_size}"
        return f"<ctypes.CField {self.name!r} type={self.type.__name__}, ofs={self.byte_offset}, {extent}>"


class RecordType(DataType):
    """What the metaclasses of structures and of unions share."""

    # Those of the base classes come first.
    _b_fields_: tuple[CField, ...] = ()

    def __init__(cls, name: str, bases: tuple[type, ...], namespace: dict[str, Any], **keywords: Any) -> None:
        super().__init__(name, bases, namespace, **keywords)
        if _CData in bases or "_abstract_" in namespace:
            return
        base: Any = cls.__base__
        cls._b_size_ = base._b_measure_() if is_concrete(base) else 0
        if "_fields_" in namespace:
            cls._fields_ = namespace["_fields_"]

    def __setattr__(cls, name: str, value: Any) -> None:
        if name == "_fields_":
            cls._b_lay_out_(value)
        super().__setattr__(name, value)

    def _b_measure_(cls) -> int:
        if "_b_is_final_" not in vars(cls):
            cls._b_is_final_ = True
        return super()._b_measure_()

    def _b_lay_out_(cls, declared: Any) -> None:
        if "_b_is_final_" in vars(cls):
            raise AttributeError("_fields_ is final")
        base = cls.__base__ if is_concrete(cls.__base__) else None
        layout = __import__("ctypes._layout")._layout.get_layout(cls, declared, isinstance(cls, StructureType), base)
        if "_b_is_final_" in vars(cls):
            raise AttributeError("Structure or union cannot contain itself")
        cls._b_size_, cls._b_alignment_, cls._b_format_ = layout.size, layout.align, layout.format_spec
        cls._b_fields_ += tuple(layout.fields)
        cls._b_is_final_ = True
        for field in layout.fields:
            setattr(cls, field.name, field)
        for name in getattr(cls, "_anonymous_", ()):
            if not isinstance(member := getattr(cls, name), CField):
                raise AttributeError(f"'{name}' is specified in _anonymous_ but not in _fields_")
            member.is_anonymous = True
            cls._b_adopt_(member)

    def _b_adopt_(cls, member: CField) -> None:
        """Makes the fields of an anonymous member the class's own."""
        for field in member.type._b_fields_:
            if field.is_anonymous:
                cls._b_adopt_(field.moved(member.byte_offset))
            else:
                setattr(cls, field.name, field.moved(member.byte_offset))

    def _b_scalars_(cls, offset: int) -> Iterator[tuple[int, str]]:
        for field in cls._b_fields_:
            yield from field.type._b_scalars_(offset + field.byte_offset)


class StructureType(RecordType):
    pass


class UnionType(RecordType):
    pass


def initialize(self: Any, /, *values: Any, **named: Any) -> None:
    fields = type(self)._b_fields_
    if len(values) > len(fields):
        raise TypeError("too many initializers")
    for field, value in zip(fields, values, strict=False):
        if field.name in named:
            raise TypeError(f"duplicate values for field {field.name!r}")
        setattr(self, field.name, value)
    for name, value in named.items():
        setattr(self, name, value)


class Structure(_CData, metaclass=StructureType):
    """Abstract base class for structures."""

    __slots__ = ()
    __init__ = initialize


class Union(_CData, metaclass=UnionType):
    """Abstract base class for unions."""

    __slots__ = ()
    __init__ = initialize
