"""Function pointers: calling C from Python, and Python from C."""

from _thread import _local

import _ctypes_core
from _ctypes_core import dlsym
from _hotloop_bindings import Thunk, report_unraisable

from .arrays import Array, ArrayType
from .codes import SCALARS, SIGNED_CODES
from .convention import describe_record, signature_of
from .data import WORD, Argument, DataType, _CData, addressof, is_concrete, pack_address, unpack_address
from .pointers import PointerType, cast
from .scalars import ScalarType, _SimpleCData
from .structures import RecordType

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    from .convention import Passing

FUNCFLAG_CDECL, FUNCFLAG_PYTHONAPI, FUNCFLAG_USE_ERRNO, FUNCFLAG_USE_LASTERROR = 1, 4, 8, 16
# The bits of an entry of `paramflags`.
INPUT, OUTPUT, DEFAULTS_TO_ZERO = 1, 2, 4
MAX_ARGUMENTS = 1024
ADDRESS = "P"

this_thread = _local()


class ArgumentError(Exception):
    """An argument of a foreign function could not be converted."""

    __module__ = "ctypes"


class DefaultResult(_SimpleCData):
    _type_ = "i"


def get_errno() -> int:
    """Return this thread's copy of errno."""
    return getattr(this_thread, "errno", 0)


def set_errno(value: int, /) -> int:
    """Set this thread's copy of errno, and return the previous one."""
    previous, this_thread.errno = get_errno(), value
    return previous


def passing_of(kind: DataType) -> Passing:
    if not isinstance(kind, RecordType):
        return kind._type_ if isinstance(kind, ScalarType) else ADDRESS
    if "_b_passing_" not in vars(kind):
        described = describe_record(kind._b_measure_(), kind._b_alignment_, kind._b_scalars_(0))
        type.__setattr__(kind, "_b_passing_", described)
    passing: Passing = vars(kind)["_b_passing_"]
    return passing


def to_machine(value: Any, position: int, kept: list[object]) -> tuple[Passing, bytes]:
    """How an argument travels, and its bytes. What they point to is added to `kept`."""
    kept.append(value)
    if isinstance(value, Argument):
        return value.code, value.content
    if isinstance(value, Array):
        return ADDRESS, pack_address(addressof(value))
    if isinstance(value, _CData):
        kind: Any = type(value)
        return passing_of(kind), bytes(value._b_memory_[: kind._b_size_])
    if isinstance(value, int) and not -(1 << 63) <= value < 1 << 64:
        raise OverflowError("int too long to convert")
    for plain_type, code in (int, "i"), (bytes, "z"), (str, "Z"), (type(None), "P"):
        if isinstance(value, plain_type):
            return to_machine(Argument(code, *SCALARS[code].pack(value)), position, kept)
    if not hasattr(value, "_as_parameter_"):
        raise TypeError(f"Don't know how to convert parameter {position}")
    return to_machine(value._as_parameter_, position, kept)


def convert(values: Sequence[Any], argtypes: Sequence[Any], kept: list[object]) -> list[tuple[Passing, bytes]]:
    """Arguments beyond the declared ones are converted by their own types, as a variadic function needs."""
    if len(values) < len(argtypes):
        plural = "" if len(argtypes) == 1 else "s"
        raise TypeError(f"this function takes at least {len(argtypes)} argument{plural} ({len(values)} given)")
    if len(values) > MAX_ARGUMENTS:
        raise ArgumentError(f"too many arguments ({len(values)}), maximum is {MAX_ARGUMENTS}")
    arguments = []
    for position, value in enumerate(values, 1):
        try:
            declared = argtypes[position - 1].from_param(value) if position <= len(argtypes) else value
            arguments.append(to_machine(declared, position, kept))
        except Exception as error:
            raise ArgumentError(f"argument {position}: {type(error).__name__}: {error}") from None
    return arguments


def call(address: int, arguments: list[tuple[Passing, bytes]], kind: DataType | None, flags: int, kept: object) -> Any:
    """Calls the C function, and loads its result as a `kind`."""
    signature = signature_of(None if kind is None else passing_of(kind), tuple([each for each, _ in arguments]))
    uses_errno = flags & FUNCFLAG_USE_ERRNO
    contents = [content for _, content in arguments]
    result, errno = _ctypes_core.call(signature, address, contents, uses_errno and get_errno(), kept)
    if uses_errno:
        set_errno(errno)
    return None if kind is None else load(kind, result)


def load(kind: Any, content: bytes) -> Any:
    """The value that C passed. An array arrives as its address."""
    memory = memoryview(bytearray(content))
    return kind.from_address(unpack_address(memory)) if isinstance(kind, ArrayType) else kind._b_load_(memory, None)


class Callback(Thunk):
    """A Python function that C can call at `address`, for as long as this object lives."""

    def __init__(self, function: Callable[..., Any], argtypes: Sequence[Any], restype: Any, flags: int) -> None:
        if restype is not None and not isinstance(restype, ScalarType):
            raise TypeError("invalid result type for callback function")
        for kind in argtypes:
            if not is_concrete(kind):
                raise TypeError(f"cannot build parameter of type {kind!r}")
        self.function, self.argtypes, self.restype = function, argtypes, restype
        self.uses_errno = flags & FUNCFLAG_USE_ERRNO
        # What results have pointed to. C may go on using any of them.
        self.kept: list[object] = []
        result = None if restype is None else passing_of(restype)
        super().__init__(signature_of(result, tuple(map(passing_of, argtypes))))

    def answer(self, arguments: tuple[bytes, ...], errno: int) -> tuple[bytes, int]:
        outer_errno = set_errno(errno) if self.uses_errno else None
        content, doing = b"", "calling"
        try:
            result = self.function(*map(load, self.argtypes, arguments, strict=True))
            doing = "converting result of"
            content = self.pack(result)
        except BaseException as error:
            report_unraisable(error, f"Exception ignored while {doing} ctypes callback function {self.function!r}")
        return content, errno if outer_errno is None else set_errno(outer_errno)

    def pack(self, result: object) -> bytes:
        if self.restype is None:
            return b""
        content: bytes
        content, target = self.restype._b_scalar_.pack(result)
        if target is not None:
            self.kept.append(target)
        is_negative = self.restype._type_ in SIGNED_CODES and content[-1] > 127
        return content.ljust(WORD, b"\xff" if is_negative else b"\0")


def check_argtypes(argtypes: Any) -> None:
    if not hasattr(argtypes, "__len__"):
        raise TypeError("_argtypes_ must be a sequence of types")
    if len(argtypes) > MAX_ARGUMENTS:
        raise ArgumentError(f"_argtypes_ has too many arguments ({len(argtypes)}), maximum is {MAX_ARGUMENTS}")
    for position, kind in enumerate(argtypes, 1):
        if not hasattr(kind, "from_param"):
            raise TypeError(f"item {position} in _argtypes_ has no from_param method")


def bind_flagged(
    flagged: Sequence[Any], argtypes: Sequence[Any], given: Sequence[Any], named: dict[str, Any]
) -> list[Any]:
    """The arguments for a function with `paramflags`. Room is made for those that are only outputs."""
    rest, values = list(given), []
    for (flags, *details), kind in zip(flagged, argtypes, strict=True):
        name, *default = details or [None]
        if flags & (INPUT | OUTPUT) == OUTPUT:
            values.append(default[0] if default else kind._type_() if isinstance(kind, PointerType) else kind())
        elif rest or name in named:
            values.append(rest.pop(0) if rest else named.pop(name))
        elif default or flags & DEFAULTS_TO_ZERO:
            values.append(default[0] if default else 0)
        else:
            raise TypeError(f"required argument '{name}' missing" if name else "not enough arguments")
    if rest or named:
        raise TypeError(f"call takes exactly {len(given) - len(rest)} arguments ({len(given) + len(named)} given)")
    return values


class FunctionType(DataType):
    _flags_: int
    _b_is_address_ = True

    def __init__(cls, name: str, bases: tuple[type, ...], namespace: dict[str, Any], **keywords: Any) -> None:
        super().__init__(name, bases, namespace, **keywords)
        if _CData in bases:
            return
        if not isinstance(getattr(cls, "_flags_", None), int):
            raise TypeError("class must define _flags_ which must be an integer")
        check_argtypes(namespace.get("_argtypes_", ()))
        if (restype := namespace.get("_restype_")) is not None and not callable(restype):
            raise TypeError("_restype_ must be a type, a callable, or None")
        cls._b_size_ = cls._b_alignment_ = WORD
        cls._b_format_ = "X{}"


class CFuncPtr(_CData, metaclass=FunctionType):
    """A pointer to a C function."""

    # An instance hides these with attributes of its own when `argtypes` and `restype` are set.
    _argtypes_: Any = None
    _restype_: Any = DefaultResult
    _b_errcheck_: Any = None
    _b_paramflags_: Any = None
    # One of the functions that `_ctypes` offers in place of an address.
    _b_helper_: Any = None

    def __new__(cls: Any, *arguments: Any) -> Any:
        self = super().__new__(cls)
        match arguments:
            case ():
                return self
            case ((str() | bytes() as name, library), *paramflags) if len(paramflags) < 2:
                try:
                    address = dlsym(library._handle, name)
                except OSError as error:
                    raise AttributeError(*error.args) from None
                self._b_paramflags_ = paramflags[0] if paramflags else None
                if self._b_paramflags_ is not None and len(self._b_paramflags_) != len(cls._argtypes_ or ()):
                    raise ValueError("paramflags must have the same length as argtypes")
            case (int(address),):
                pass
            case (function,) if getattr(function, "__module__", None) in ("_ctypes.pointers", "_ctypes.codes"):
                self._b_helper_ = function
                return self
            case (function,) if callable(function):
                if cls._argtypes_ is None:
                    raise TypeError("cannot construct instance of this class: no argtypes")
                callback = Callback(function, cls._argtypes_, cls._restype_, cls._flags_)
                self._b_keep_(self._b_memory_, callback)
                address = callback.address
            case _:
                raise TypeError("argument must be callable or integer function address")
        self._b_memory_[:] = pack_address(address)
        return self

    def __init__(self, *arguments: Any) -> None:
        """`__new__` has done everything."""

    @property
    def argtypes(self) -> Any:
        """The types of the arguments."""
        return self._argtypes_

    @argtypes.setter
    def argtypes(self, argtypes: Any) -> None:
        check_argtypes(() if argtypes is None else argtypes)
        self._argtypes_ = type(self)._argtypes_ if argtypes is None else argtypes

    @property
    def restype(self) -> Any:
        """The type of the result, or a function to apply to an `int` one."""
        return self._restype_

    @restype.setter
    def restype(self, restype: Any) -> None:
        if restype is not None and not callable(restype):
            raise TypeError("restype must be a type, a callable, or None")
        self._restype_ = restype

    @property
    def errcheck(self) -> Any:
        """A function that is given each result, this object and the arguments."""
        return self._b_errcheck_

    @errcheck.setter
    def errcheck(self, errcheck: Any) -> None:
        if not callable(errcheck):
            raise TypeError("the errcheck attribute must be callable")
        self._b_errcheck_ = errcheck

    def _b_call_(self, values: Sequence[Any]) -> Any:
        kept: list[object] = [self]
        if self._b_helper_ is not None:
            [(_, address)] = convert(values[:1], self._argtypes_[:1], kept)
            # For a cast the converted pointer stands for its source, which may have been copied.
            rest = (kept[-1], values[2]) if self._b_helper_ is cast else values[1:]
            result = self._b_helper_(unpack_address(memoryview(address)), *rest)
        else:
            arguments, restype = convert(values, self._argtypes_ or (), kept), self._restype_
            kind = restype if restype is None or isinstance(restype, DataType) else DefaultResult
            result = call(unpack_address(self._b_memory_), arguments, kind, type(self)._flags_, kept)
            if (check := getattr(restype, "_check_retval_", None) if kind is restype else restype) is not None:
                result = check(result)
        # The result may have been read from what the arguments point to, so this is their last use.
        kept.clear()
        return result

    def __call__(self, /, *values: Any, **named: Any) -> Any:
        flagged = self._b_paramflags_
        if flagged is not None:
            values = tuple(bind_flagged(flagged, self._argtypes_, values, named))
        result = self._b_call_(values)
        if self._b_errcheck_ is not None and (checked := self._b_errcheck_(result, self, values)) is not values:
            return checked
        outputs = [
            value if flags & INPUT else value.__ctypes_from_outparam__()
            for (flags, *_), value in zip(flagged or (), values, strict=False)
            if flags & OUTPUT
        ]
        return result if not outputs else outputs[0] if len(outputs) == 1 else tuple(outputs)

    def __bool__(self) -> bool:
        return self._b_helper_ is not None or unpack_address(self._b_memory_) != 0

    def __repr__(self) -> str:
        return f"<{type(self).__name__} object at {id(self):#x}>"
