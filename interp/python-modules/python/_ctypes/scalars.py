"""The types that hold one number, character or untyped pointer, such as `c_int` and `c_char_p`."""

from .codes import SCALARS, SIGNED_CODES, UNSIGNED_CODES, Scalar, swapped
from .data import Argument, DataType, _CData

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

# For each type code of a pointer: the name in messages, the Python types that it takes, and the code of what it
# may point to.
POINTER_CODES: dict[str, tuple[str, tuple[type, ...], str | None]] = {
    "z": ("c_char_p", (bytes,), "c"),
    "Z": ("c_wchar_p", (str,), "u"),
    "P": ("c_void_p", (int, bytes, str), None),
}


def code_of(kind: object) -> str | None:
    """The type code, if this is a scalar type."""
    return kind._type_ if isinstance(kind, ScalarType) else None


def points_to(value: Any, code: str | None) -> bool:
    """Whether passing the value passes the address of scalars with this code, or with None any address."""
    if isinstance(value, Argument):
        return value.code in POINTER_CODES if code is None else code_of(type(value._obj)) == code
    kind = type(value)
    if code is None:
        return code_of(kind) in POINTER_CODES or hasattr(kind, "_b_is_address_")
    return hasattr(kind, "_b_is_address_") and code_of(getattr(kind, "_type_", None)) == code


class ScalarType(DataType):
    _type_: str
    _b_scalar_: Scalar
    # A direct subclass of `_SimpleCData` reads as a Python value; one of its own subclasses reads as an instance.
    _b_is_plain_: bool

    def __init__(cls, name: str, bases: tuple[type, ...], namespace: dict[str, Any], **keywords: Any) -> None:
        super().__init__(name, bases, namespace, **keywords)
        if _CData in bases:
            return
        if not hasattr(cls, "_type_"):
            raise AttributeError("class must define a '_type_' attribute")
        code = cls._type_
        if not isinstance(code, str):
            raise TypeError("class must define a '_type_' string attribute")
        if len(code) != 1:
            raise ValueError("class must define a '_type_' attribute which must be a string of length 1")
        if code not in SCALARS:
            raise AttributeError(
                f"class must define a '_type_' attribute which must be\na single character string containing one of "
                f"'{''.join(SCALARS)}'."
            )
        is_swapped = "_b_swapped_" in namespace
        cls._b_scalar_ = swapped(SCALARS[code]) if is_swapped else SCALARS[code]
        cls._b_size_, cls._b_alignment_ = cls._b_scalar_.size, cls._b_scalar_.alignment
        cls._b_format_ = (">" if is_swapped else "<") + {"l": "q", "L": "Q"}.get(code, code)
        cls._b_is_plain_ = _SimpleCData in bases
        if code in SIGNED_CODES + UNSIGNED_CODES + "fd?" and not is_swapped:
            other = type(cls)(f"{name}_be", bases, {**namespace, "_b_swapped_": True}) if cls._b_size_ > 1 else cls
            for kind in cls, other:
                kind.__ctype_le__, kind.__ctype_be__ = cls, other  # type: ignore[attr-defined]

    def _b_scalars_(cls, offset: int) -> Iterator[tuple[int, str]]:
        yield offset, cls._type_

    def _b_load_(cls, memory: memoryview, base: _CData | None) -> Any:
        return cls._b_scalar_.unpack(memory) if cls._b_is_plain_ else cls._b_over_(memory, base)

    def _b_store_(cls, memory: memoryview, value: Any) -> object:
        if isinstance(value, _CData) and (cls._type_ != "O" or isinstance(value, cls)):
            return super()._b_store_(memory, value)
        memory[:], target = cls._b_scalar_.pack(value)
        return target

    def from_param(cls, value: Any) -> Any:
        """Convert a Python object into a function call parameter."""
        if isinstance(value, cls):
            return value
        if cls._type_ in POINTER_CODES:
            name, plain_types, target = POINTER_CODES[cls._type_]
            if value is None or points_to(value, target):
                return value
            if isinstance(value, plain_types):
                code = "z" if isinstance(value, bytes) else "Z" if isinstance(value, str) else "P"
                return Argument(code, *SCALARS[code].pack(value))
            return cls._b_delegate_(value, f"'{type(value).__name__}' object cannot be interpreted as ctypes.{name}")
        try:
            return Argument(cls._type_, *cls._b_scalar_.pack(value))
        except TypeError as error:
            return cls._b_delegate_(value, str(error))


class _SimpleCData(_CData, metaclass=ScalarType):
    __slots__ = ()

    def __init__(self, *arguments: Any) -> None:
        if len(arguments) > 1:
            raise TypeError(f"__init__ expected at most 1 argument, got {len(arguments)}")
        if arguments:
            self._b_assign_(*arguments)

    def _b_assign_(self, value: Any) -> None:
        scalar = type(self)._b_scalar_
        self._b_memory_[: scalar.size], target = scalar.pack(value)
        self._b_keep_(self._b_memory_, target)

    def _b_read_(self) -> Any:
        scalar = type(self)._b_scalar_
        return scalar.unpack(self._b_memory_[: scalar.size])

    value = property(_b_read_, _b_assign_, doc="The current value.")

    def __ctypes_from_outparam__(self) -> Any:
        return self._b_read_() if type(self)._b_is_plain_ else self

    def __bool__(self) -> bool:
        return any(self._b_memory_)

    def __repr__(self) -> str:
        name = type(self).__name__
        return f"{name}({self._b_read_()!r})" if type(self)._b_is_plain_ else f"<{name} object at {id(self):#x}>"
