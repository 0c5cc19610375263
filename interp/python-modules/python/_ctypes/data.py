"""What all C objects share: their memory, what they keep alive, and the protocol of their types.

Names of the form `_b_name_` are private. They have that form so as to stay clear of the names of fields.
"""

from _ctypes_core import address_of, dlsym, view

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Buffer, Iterator
    from typing import Any

WORD = 8


def pack_address(address: int) -> bytes:
    return (address & (1 << 8 * WORD) - 1).to_bytes(WORD, "little")


def unpack_address(memory: memoryview) -> int:
    return int.from_bytes(memory[:WORD], "little")


class DataType(type):
    """The base of the metaclasses. A C type says how large it is, and how to load and store a value of it."""

    # None for the abstract classes, such as `Structure` itself.
    _b_size_: int | None = None
    _b_alignment_ = 1
    _b_format_ = "B"
    _b_shape_: tuple[int, ...] = ()

    def _b_measure_(cls) -> int:
        """The size. A type whose size has been relied on cannot change any more."""
        if cls._b_size_ is None:
            raise TypeError("abstract class")
        return cls._b_size_

    def _b_scalars_(cls, offset: int) -> Iterator[tuple[int, str]]:
        """The offset and the type code of each scalar inside. The default suits all kinds of pointer."""
        yield offset, "P"

    def _b_over_(cls, memory: memoryview, base: _CData | None = None) -> Any:
        """An instance that lives in this memory, which belongs to `base` if there is one."""
        instance: _CData = object.__new__(cls)  # type: ignore[arg-type]
        instance._b_attach_(memory, base)
        return instance

    def _b_load_(cls, memory: memoryview, base: _CData | None) -> Any:
        """What reading a field or an element of this type gives."""
        return cls._b_over_(memory, base)

    def _b_store_(cls, memory: memoryview, value: Any) -> object:
        """Writes a field or an element of this type, and returns what has to stay alive for it."""
        if isinstance(value, tuple):
            try:
                value = cls(*value)
            except Exception as error:
                raise RuntimeError(f"({cls.__name__}) {type(error).__name__}: {error}") from None
        if isinstance(value, _CData) and isinstance(value, cls):
            memory[:] = value._b_memory_[: len(memory)]
            return value._b_root_()._b_kept_
        if isinstance(value, _CData):
            raise TypeError(f"incompatible types, {type(value).__name__} instance instead of {cls.__name__} instance")
        raise TypeError(f"expected {cls.__name__} instance, got {type(value).__name__}")

    def _b_delegate_(cls, value: Any, complaint: str) -> Any:
        """The last resort of `from_param`: an object may name another to be passed in its place."""
        if not hasattr(value, "_as_parameter_"):
            raise TypeError(complaint)
        return type(cls).from_param(cls, value._as_parameter_)

    def from_param(cls, value: Any) -> Any:
        """Convert a Python object into a function call parameter."""
        if isinstance(value, cls):
            return value
        given = f"pointer to {type(value._obj).__name__}" if isinstance(value, Argument) else type(value).__name__
        return cls._b_delegate_(value, f"expected {cls.__name__} instance instead of {given}")

    def from_address(cls, address: int) -> Any:
        """Access a C instance at the specified address."""
        if not isinstance(address, int):
            raise TypeError("integer expected")
        return cls._b_over_(view(address, cls._b_measure_()))

    def _b_part_of_(cls, memory: memoryview, offset: int) -> memoryview:
        size = cls._b_measure_()
        if offset < 0:
            raise ValueError("offset cannot be negative")
        if offset + size > memory.nbytes:
            raise ValueError(f"Buffer size too small ({memory.nbytes} instead of at least {offset + size} bytes)")
        return memory.cast("B")[offset : offset + size] if size else memoryview(bytearray())

    def from_buffer(cls, source: Buffer, offset: int = 0) -> Any:
        """Create a C instance that shares a writable buffer."""
        memory = memoryview(source)
        if memory.readonly:
            raise TypeError("underlying buffer is not writable")
        if not memory.c_contiguous:
            raise TypeError("underlying buffer is not C contiguous")
        instance = cls._b_over_(cls._b_part_of_(memory, offset))
        instance._b_kept_[-1] = memory
        return instance

    def from_buffer_copy(cls, source: Buffer, offset: int = 0) -> Any:
        """Create a C instance from a copy of a readable buffer."""
        return cls._b_over_(memoryview(bytearray(cls._b_part_of_(memoryview(source), offset))))

    def in_dll(cls, library: Any, name: str) -> Any:
        """Access a C instance that a library exports."""
        try:
            return cls.from_address(dlsym(library._handle, name))
        except OSError as error:
            raise ValueError(*error.args) from None

    @property
    def __pointer_type__(cls) -> Any:
        try:
            return vars(cls)["_b_pointer_type_"]
        except KeyError:
            raise AttributeError(f"{cls!r} has no attribute '__pointer_type__'") from None

    @__pointer_type__.setter
    def __pointer_type__(cls, pointer_type: Any) -> None:
        cls._b_pointer_type_ = pointer_type

    @__pointer_type__.deleter
    def __pointer_type__(cls) -> None:
        del cls._b_pointer_type_

    def __mul__(cls, length: int) -> Any:
        from .arrays import array_type

        return array_type(cls, length)

    __rmul__ = __mul__


class _CData:
    """The base of all C objects."""

    __slots__ = "__weakref__", "_b_base_", "_b_kept_", "_b_memory_"

    _b_memory_: memoryview
    # The object that this one is a part of.
    _b_base_: _CData | None
    # What the pointers in the memory point to, by their own addresses. Only the outermost object's is used.
    _b_kept_: dict[int, object]

    def __new__(cls: Any, *arguments: Any, **keywords: Any) -> Any:
        return cls._b_over_(memoryview(bytearray(cls._b_measure_())))

    def _b_attach_(self, memory: memoryview, base: _CData | None) -> None:
        # A structure may have a `__setattr__` of its own.
        object.__setattr__(self, "_b_memory_", memory)
        object.__setattr__(self, "_b_base_", base)
        object.__setattr__(self, "_b_kept_", {})

    def _b_root_(self) -> _CData:
        while self._b_base_ is not None:
            self = self._b_base_
        return self

    def _b_keep_(self, slot: memoryview, target: object) -> None:
        """Keeps `target` alive in place of whatever was kept for that part of the memory."""
        if target is not None:
            self._b_root_()._b_kept_[address_of(slot)] = target

    @property
    def _objects(self) -> dict[int, object] | None:
        return self._b_kept_ or None

    @property
    def _b_needsfree_(self) -> int:
        return int(self._b_base_ is None and isinstance(self._b_memory_.obj, bytearray) and -1 not in self._b_kept_)

    def __buffer__(self, flags: int) -> memoryview:
        kind: Any = type(self)
        memory = self._b_memory_
        # A memoryview knows only native scalars. Anything else shows as bytes.
        if len(kind._b_format_) == 2 and kind._b_format_[0] == "<" and len(memory) == kind._b_size_ > 0:
            try:
                return memory.cast(kind._b_format_[1], kind._b_shape_)
            except TypeError, ValueError:
                pass
        return memory[:]

    def __hash__(self) -> int:
        raise TypeError("unhashable type")

    def __ctypes_from_outparam__(self) -> Any:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        kind: Any = type(self)
        if any(code in "PzZO" for _, code in kind._b_scalars_(0)):
            raise ValueError("ctypes objects containing pointers cannot be pickled")
        return unpickle, (kind, getattr(self, "__dict__", {}), bytes(self._b_memory_))


def unpickle(kind: DataType, attributes: dict[str, object], content: bytes) -> Any:
    instance = kind._b_over_(memoryview(bytearray(content)))
    if attributes:
        vars(instance).update(attributes)
    return instance


class Argument:
    """A scalar that is ready to be passed, as `byref` and `from_param` make them."""

    __slots__ = "_obj", "code", "content"

    def __init__(self, code: str, content: bytes, source: object) -> None:
        self.code, self.content, self._obj = code, content, source

    def __repr__(self) -> str:
        return f"<cparam '{self.code}' ({int.from_bytes(self.content, 'little'):#x})>"


def check_instance(function: str, instance: object) -> _CData:
    if not isinstance(instance, _CData):
        raise TypeError(f"{function}() argument must be a ctypes instance, not '{type(instance).__name__}'")
    return instance


def addressof(instance: object, /) -> int:
    """Return the address of the C instance's memory."""
    return address_of(check_instance("addressof", instance)._b_memory_)


def byref(instance: object, offset: int = 0, /) -> Argument:
    """Return a pointer to a C instance that can only be used as an argument."""
    return Argument("P", pack_address(address_of(check_instance("byref", instance)._b_memory_) + offset), instance)


def is_concrete(kind: object) -> bool:
    return isinstance(kind, DataType) and kind._b_size_ is not None


def sizeof(subject: Any, /) -> int:
    """Return the size in bytes of a C type or instance."""
    if isinstance(subject, _CData):
        return len(subject._b_memory_)
    if not is_concrete(subject):
        raise TypeError("this type has no size")
    return int(subject._b_size_)


def alignment(subject: Any, /) -> int:
    """Return the alignment of a C type or instance."""
    kind: Any = type(subject) if isinstance(subject, _CData) else subject
    if not is_concrete(kind):
        raise TypeError("no alignment info")
    return int(kind._b_alignment_)


def buffer_info(subject: Any, /) -> tuple[str, int, tuple[int, ...]]:
    """Return the format, the number of dimensions and the shape of a C type or instance."""
    kind: Any = type(subject) if isinstance(subject, _CData) else subject
    if not is_concrete(kind):
        raise TypeError("not a ctypes type or object")
    return kind._b_format_, len(kind._b_shape_), kind._b_shape_


def resize(instance: object, size: int, /) -> None:
    """Give a C instance more memory than its type needs."""
    data = check_instance("resize", instance)
    if size < (least := sizeof(type(data))):
        raise ValueError(f"minimum size is {least}")
    if not data._b_needsfree_:
        raise ValueError("Memory cannot be resized because this object doesn't own it")
    object.__setattr__(data, "_b_memory_", memoryview(bytearray(data._b_memory_[:size]).ljust(size, b"\0")))
