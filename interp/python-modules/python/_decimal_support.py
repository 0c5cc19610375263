"""The Python half of _decimal.

The types and their usual arithmetic are native, in _decimal_core. This module completes them. It passes special values,
results at the limits of the exponent and the rarer operations to the pure-Python implementation, _pydecimal.
"""

import numbers
import operator
import sys
from _collections_abc import MutableMapping
from collections import namedtuple
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any

from _decimal_core import Context, Decimal, set_support

__version__ = "1.70"
__libmpdec_version__ = "4.0.0"

HAVE_THREADS = HAVE_CONTEXTVAR = True
MAX_PREC = MAX_EMAX = 999_999_999_999_999_999
MIN_EMIN = -MAX_EMAX
MIN_ETINY = MIN_EMIN - (MAX_PREC - 1)
IEEE_CONTEXT_MAX_BITS = 512

ROUND_UP = "ROUND_UP"
ROUND_DOWN = "ROUND_DOWN"
ROUND_CEILING = "ROUND_CEILING"
ROUND_FLOOR = "ROUND_FLOOR"
ROUND_HALF_UP = "ROUND_HALF_UP"
ROUND_HALF_DOWN = "ROUND_HALF_DOWN"
ROUND_HALF_EVEN = "ROUND_HALF_EVEN"
ROUND_05UP = "ROUND_05UP"

DecimalTuple = namedtuple("DecimalTuple", "sign digits exponent", module="decimal")


def _exception(name: str, *bases: type) -> Any:
    return type(name, bases, {"__module__": "decimal"})


DecimalException = _exception("DecimalException", ArithmeticError)
InvalidOperation = _exception("InvalidOperation", DecimalException)
ConversionSyntax = _exception("ConversionSyntax", InvalidOperation)
DivisionImpossible = _exception("DivisionImpossible", InvalidOperation)
DivisionUndefined = _exception("DivisionUndefined", InvalidOperation, ZeroDivisionError)
InvalidContext = _exception("InvalidContext", InvalidOperation)
FloatOperation = _exception("FloatOperation", DecimalException, TypeError)
DivisionByZero = _exception("DivisionByZero", DecimalException, ZeroDivisionError)
Inexact = _exception("Inexact", DecimalException)
Rounded = _exception("Rounded", DecimalException)
Subnormal = _exception("Subnormal", DecimalException)
Clamped = _exception("Clamped", DecimalException)
Overflow = _exception("Overflow", Inexact, Rounded)
Underflow = _exception("Underflow", Inexact, Rounded, Subnormal)

# By their bits in a context's flags and traps. Of several that are trapped, the first is raised.
_SIGNALS = [InvalidOperation, FloatOperation, DivisionByZero, Overflow, Underflow, Inexact, Rounded, Subnormal, Clamped]
_BITS = {signal: 1 << index for index, signal in enumerate(_SIGNALS)}
_BY_PRECEDENCE = [*_SIGNALS[:5], Subnormal, Inexact, Rounded, Clamped]
_AS_SHOWN = [
    Clamped,
    InvalidOperation,
    DivisionByZero,
    Inexact,
    FloatOperation,
    Overflow,
    Rounded,
    Subnormal,
    Underflow,
]
_SETTINGS = ("prec", "rounding", "Emin", "Emax", "capitals", "clamp")


def _bit(signal: Any) -> int:
    if not any(signal is known for known in _SIGNALS):
        raise KeyError(f"valid values for signals are:\n  [{', '.join(known.__name__ for known in _SIGNALS)}]")
    return _BITS[signal]


def _listed(bits: int, order: list[Any]) -> list[Any]:
    return [signal for signal in order if bits & _BITS[signal]]


def _signal(context: Any, bits: int, condition: Any = InvalidOperation) -> None:
    """Sets flags, and raises if one is trapped. `condition` is the kind of an invalid operation."""
    context._flags |= bits
    if trapped := _listed(bits & context._traps, _BY_PRECEDENCE):
        raise trapped[0]([condition if signal is InvalidOperation else signal for signal in trapped])


class SignalDict(MutableMapping[Any, bool]):
    """The flags or the traps of a context."""

    __slots__ = ("_attribute", "_context")

    def __init__(self, context: Any, attribute: str) -> None:
        self._context = context
        self._attribute = attribute

    def __getitem__(self, signal: Any) -> bool:
        return bool(getattr(self._context, self._attribute) & _bit(signal))

    def __setitem__(self, signal: Any, value: bool) -> None:
        others = getattr(self._context, self._attribute) & ~_bit(signal)
        setattr(self._context, self._attribute, others | _BITS[signal] if value else others)

    def __delitem__(self, signal: Any) -> None:
        raise ValueError("signal keys cannot be deleted")

    def __iter__(self) -> Iterator[Any]:
        return iter(_BY_PRECEDENCE)

    def __len__(self) -> int:
        return len(_SIGNALS)

    def __repr__(self) -> str:
        return "{" + ", ".join(f"{signal!r}:{value}" for signal, value in self.items()) + "}"

    def copy(self) -> dict[Any, bool]:
        return dict(self)


def _bits_of(signals: Any) -> int:
    if not isinstance(signals, (dict, SignalDict)):
        raise TypeError("argument must be a signal dict")
    if len(signals) != len(_SIGNALS) or not all(signal in signals for signal in _SIGNALS):
        raise KeyError("invalid signal dict")
    return sum(_BITS[signal] for signal in _SIGNALS if signals[signal])


def _signal_property(attribute: str) -> property:
    return property(lambda self: SignalDict(self, attribute), lambda self, new: setattr(self, attribute, _bits_of(new)))


def _configure(context: Any, settings: tuple[Any, ...], flags: Any, traps: Any) -> None:
    for name, value in zip(_SETTINGS, settings, strict=True):
        if value is not None:
            setattr(context, name, value)
    for attribute, signals in (("_flags", flags), ("_traps", traps)):
        if signals is not None:
            setattr(
                context, attribute, sum(set(map(_bit, signals))) if isinstance(signals, list) else _bits_of(signals)
            )


_context_variable: ContextVar[Any] = ContextVar("current_context")
_current_context = _context_variable.get


def getcontext() -> Any:
    """The context of the running thread or task."""
    context = _current_context(None)
    if context is None:
        _context_variable.set(context := Context())
    return context


def setcontext(context: Any, /) -> None:
    """Makes a context the current one."""
    if not isinstance(context, Context):
        raise TypeError("argument must be a context")
    if any(context is template for template in (DefaultContext, BasicContext, ExtendedContext)):
        context = context.copy()
        context.clear_flags()
    _context_variable.set(context)


def _given_or_current(context: Any) -> Any:
    if context is not None and not isinstance(context, Context):
        raise TypeError("optional argument must be a context")
    return getcontext() if context is None else context


class ContextManager:
    def __init__(self, inner: Any) -> None:
        self._inner = inner
        self._outer = getcontext()

    def __enter__(self) -> Any:
        setcontext(self._inner)
        return self._inner

    def __exit__(self, *exception: object) -> None:
        setcontext(self._outer)


def localcontext(ctx: Any = None, **kwargs: Any) -> ContextManager:
    """A context manager under which a copy of `ctx`, or of the current context, is current, with the given changes."""
    context = _given_or_current(ctx).copy()
    _configure(
        context,
        tuple(kwargs.pop(name, None) for name in _SETTINGS),
        kwargs.pop("flags", None),
        kwargs.pop("traps", None),
    )
    if kwargs:
        raise TypeError(f"{next(iter(kwargs))!r} is an invalid keyword argument for this function")
    return ContextManager(context)


def IEEEContext(bits: int, /) -> Any:
    """The context of an IEEE 754 interchange format."""
    if not 0 < operator.index(bits) <= IEEE_CONTEXT_MAX_BITS or bits % 32:
        raise ValueError(f"argument must be a multiple of 32, with a maximum of {IEEE_CONTEXT_MAX_BITS}")
    greatest = 3 << (bits // 16 + 3)
    return Context(9 * (bits // 32) - 2, ROUND_HALF_EVEN, 1 - greatest, greatest, 1, 1, [], [])


def _in_pure_python(context: Any, work: Callable[..., Any], *operands: Any) -> Any:
    """Calls `work` with _pydecimal's counterparts of the context and the operands, and brings back what happened."""
    _pydecimal: Any = __import__("_pydecimal")

    def convert(value: Any, source: Any, target: Any) -> Any:
        if isinstance(value, tuple):
            return tuple(convert(item, source, target) for item in value)
        return target(source.__str__(value)) if isinstance(value, source) else value

    twin: Any = _pydecimal.Context(*(getattr(context, name) for name in _SETTINGS), [], [])
    conditions: list[str] = []
    raise_error = twin._raise_error

    def record(condition: type, *details: Any) -> Any:
        conditions.append(condition.__name__)
        return raise_error(condition, *details)

    vars(twin)["_raise_error"] = record
    digit_limit = sys.get_int_max_str_digits()
    sys.set_int_max_str_digits(0)
    try:
        result = convert(work(twin, *convert(operands, Decimal, _pydecimal.Decimal)), _pydecimal.Decimal, Decimal)
    finally:
        sys.set_int_max_str_digits(digit_limit)
    raised = sum(_BITS[signal] for signal in _SIGNALS if twin.flags[getattr(_pydecimal, signal.__name__)])
    kinds = (kind for kind in InvalidOperation.__subclasses__() if kind.__name__ in conditions)
    _signal(context, raised, next(kinds, InvalidOperation))
    return result


def _fall_back(context: Any, name: str, *operands: Any) -> Any:
    return _in_pure_python(context, lambda twin, *numbers: getattr(twin, name)(*numbers), *operands)


def _with_rounding(context: Any, rounding: Any, name: str, *operands: Any) -> Any:
    changed = context.copy()
    if rounding is not None:
        changed.rounding = rounding
    try:
        return _fall_back(changed, name, *operands)
    finally:
        context._flags = changed._flags


def _operand(value: Any) -> Any:
    if not isinstance(value, (Decimal, int)):
        raise TypeError(f"conversion from {type(value).__name__} to Decimal is not supported")
    return value if isinstance(value, Decimal) else Decimal(value)


def _apply(context: Any, name: str, *values: Any) -> Any:
    return _fall_back(context, name, *map(_operand, values))


def _from_float(value: float) -> Any:
    if value - value != 0:
        return Decimal(float.__repr__(value))
    numerator, denominator = float.as_integer_ratio(float.__abs__(value))
    places = denominator.bit_length() - 1
    return Decimal(f"{'-' if float.__repr__(value)[0] == '-' else ''}{Decimal(numerator * 5**places)}E-{places}")


def _text_of_tuple(parts: Any) -> str:
    if len(parts) != 3:
        raise ValueError("argument must be a sequence of length 3")
    sign, digits, exponent = parts
    if not isinstance(sign, int) or sign not in (0, 1):
        raise ValueError("sign must be an integer with the value 0 or 1")
    if not isinstance(exponent, int) and exponent not in ("F", "n", "N"):
        raise ValueError("exponent must be an integer, or 'F', 'n' or 'N'")
    if not isinstance(digits, (tuple, list)) or not all(isinstance(digit, int) and 0 <= digit <= 9 for digit in digits):
        raise ValueError("coefficient must be a tuple of digits")
    template = {"F": "Inf", "n": "NaN{}", "N": "sNaN{}"}.get(exponent, "0{}E{:d}")
    return "-" * sign + template.format("".join(f"{digit:d}" for digit in digits), exponent)


def _construct(value: Any, context: Any) -> Any:
    """Decimal(value), for what is neither an integer nor a valid string."""
    if isinstance(value, float):
        _signal(context, _BITS[FloatOperation])
        return _from_float(value)
    if isinstance(value, (tuple, list)):
        return Decimal(_text_of_tuple(value), context)
    if not isinstance(value, str):
        return _operand(value)
    coefficient, _, exponent = value.strip().lower().partition("e")
    is_out_of_range = coefficient.lstrip("+-").replace(".", "", 1).isdecimal() and exponent.lstrip("+-").isdecimal()
    _signal(context, _BITS[InvalidOperation], InvalidOperation if is_out_of_range else ConversionSyntax)
    return Decimal("NaN")


def _compare(left: Any, op: int, right: Any) -> Any:
    """A comparison with a NaN, or with a number that is neither a Decimal nor an integer."""
    holds = (operator.lt, operator.le, operator.eq, operator.ne, operator.gt, operator.ge)[op]
    is_equality = holds in (operator.eq, operator.ne)
    if is_equality and isinstance(right, complex) and right.imag == 0:
        right = right.real
    if isinstance(right, float):
        getcontext()._flags |= _BITS[FloatOperation]
        _signal(getcontext(), 0 if is_equality else _BITS[FloatOperation])
        right = _from_float(right)
    elif isinstance(right, numbers.Rational):
        if left.is_finite():
            sign, digits, exponent = left._parts()
            exact = Context(MAX_PREC, Emin=MIN_EMIN, Emax=MAX_EMAX, traps=[])
            left = Decimal(f"{'-' * sign}{exact.multiply(Decimal(digits), right.denominator)}E{exponent}")
        right = Decimal(right.numerator)
    elif not isinstance(right, Decimal):
        return NotImplemented
    if not (left.is_nan() or right.is_nan()):
        return holds(Decimal(left), Decimal(right))
    if left.is_snan() or right.is_snan() or not is_equality:
        _signal(getcontext(), _BITS[InvalidOperation])
    return holds is operator.ne


def _extends(target: Any) -> Callable[[type], None]:
    """Moves the methods of a class to a native type."""

    def move(source: type) -> None:
        for name, member in vars(source).items():
            if callable(member) or isinstance(member, (property, classmethod)):
                setattr(target, name, member)

    return move


@_extends(Context)
class _ContextMethods:
    flags = _signal_property("_flags")
    traps = _signal_property("_traps")

    def __init__(
        self: Any,
        prec: Any = None,
        rounding: Any = None,
        Emin: Any = None,
        Emax: Any = None,
        capitals: Any = None,
        clamp: Any = None,
        flags: Any = None,
        traps: Any = None,
    ) -> None:
        _configure(self, tuple(getattr(DefaultContext, name) for name in _SETTINGS), [], DefaultContext.traps)
        _configure(self, (prec, rounding, Emin, Emax, capitals, clamp), flags, traps)

    def __repr__(self: Any) -> str:
        flags, traps = (
            ", ".join(it.__name__ for it in _listed(bits, _AS_SHOWN)) for bits in (self._flags, self._traps)
        )
        settings = ", ".join(f"{name}={getattr(self, name)}" for name in _SETTINGS)
        return f"Context({settings}, flags=[{flags}], traps=[{traps}])"

    def __reduce__(self: Any) -> tuple[Any, ...]:
        signals = (_listed(bits, _BY_PRECEDENCE) for bits in (self._flags, self._traps))
        return type(self), (*(getattr(self, name) for name in _SETTINGS), *signals)

    def __copy__(self: Any) -> Any:
        return self.copy()

    def clear_flags(self: Any, /) -> None:
        self._flags = 0

    def clear_traps(self: Any, /) -> None:
        self._traps = 0

    def Etiny(self: Any, /) -> Any:
        return self.Emin - self.prec + 1

    def Etop(self: Any, /) -> Any:
        return self.Emax - self.prec + 1

    def radix(self, /) -> Any:
        return Decimal(10)

    def canonical(self, x: Any, /) -> Any:
        self.is_canonical(x)
        return x

    def is_canonical(self, x: Any, /) -> bool:
        if not isinstance(x, Decimal):
            raise TypeError("argument must be a Decimal")
        return True

    def power(self: Any, /, a: Any, b: Any, modulo: Any = None) -> Any:
        return self._power(a, b) if modulo is None else _apply(self, "power", a, b, modulo)

    def fma(self, x: Any, y: Any, z: Any, /) -> Any:
        return _apply(self, "fma", x, y, z)

    def create_decimal(self, num: Any = "0", /) -> Any:
        if isinstance(num, (str, tuple, list)):
            return _fall_back(self, "create_decimal", num if isinstance(num, str) else _text_of_tuple(num))
        return _fall_back(self, "create_decimal", Decimal(num, self))

    def create_decimal_from_float(self, f: Any, /) -> Any:
        return self.create_decimal(Decimal.from_float(f))


@_extends(Decimal)
class _DecimalMethods:
    real = property(lambda self: self)
    imag = property(lambda self: Decimal(0))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self),)

    def __copy__(self) -> Any:
        return self

    def __deepcopy__(self, memo: Any, /) -> Any:
        return self

    def __complex__(self: Any) -> complex:
        return complex(float(self))

    def __format__(self, spec: str, override: Any = None, /) -> Any:
        if not isinstance(spec, str) or not isinstance(override, (dict, type(None))):
            raise TypeError("format arg must be str, and the optional argument a dict")
        if not spec:
            return Decimal.__str__(self)
        if override and isinstance(override.get("grouping"), str):
            override = override | {"grouping": list(override["grouping"].encode("latin-1"))}
        return _in_pure_python(getcontext(), lambda twin, number: number.__format__(spec, twin, override), self)

    @classmethod
    def from_float(cls: Any, f: Any, /) -> Any:
        if not isinstance(f, (int, float)):
            raise TypeError("argument must be int or float")
        return cls(_from_float(f) if isinstance(f, float) else Decimal(f))

    @classmethod
    def from_number(cls: Any, number: Any, /) -> Any:
        return cls(_from_float(number) if isinstance(number, float) else Decimal(_operand(number)))

    def as_tuple(self: Any, /) -> DecimalTuple:
        sign, digits, exponent = self._parts()
        if self.is_nan():
            digits, exponent = digits.lstrip("0"), "N" if self.is_snan() else "n"
        return DecimalTuple(sign, tuple(map(int, digits)), "F" if self.is_infinite() else exponent)

    def as_integer_ratio(self: Any, /) -> tuple[int, int]:
        from math import gcd

        if self.is_nan():
            raise ValueError("cannot convert NaN to integer ratio")
        if self.is_infinite():
            raise OverflowError("cannot convert Infinity to integer ratio")
        sign, digits, exponent = self._parts()
        if exponent >= 0 or not self:
            return int(self), 1
        numerator, denominator = int(Decimal("-" * sign + digits)), 10**-exponent
        common = gcd(numerator, denominator)
        return numerator // common, denominator // common

    def conjugate(self, /) -> Any:
        return self

    def canonical(self, /) -> Any:
        return self

    def is_canonical(self, /) -> bool:
        return True

    def radix(self, /) -> Any:
        return Decimal(10)

    def fma(self, /, other: Any, third: Any, context: Any = None) -> Any:
        return _apply(_given_or_current(context), "fma", self, other, third)

    def to_integral_exact(self, /, rounding: Any = None, context: Any = None) -> Any:
        return _with_rounding(_given_or_current(context), rounding, "to_integral_exact", self)

    to_integral = Decimal.to_integral_value


def _add_operations(name: str, is_binary: bool, on_decimal: bool) -> None:
    def of_one(self: Any, x: Any, /) -> Any:
        return _apply(self, name, x)

    def of_two(self: Any, x: Any, y: Any, /) -> Any:
        return _apply(self, name, x, y)

    def alone(self: Any, /, context: Any = None) -> Any:
        return _apply(_given_or_current(context), name, self)

    def with_other(self: Any, /, other: Any, context: Any = None) -> Any:
        return _apply(_given_or_current(context), name, self, other)

    methods = [(Context, of_two if is_binary else of_one), (Decimal, with_other if is_binary else alone)]
    for owner, method in methods[: 1 + on_decimal]:
        method.__name__, method.__qualname__ = name, f"{owner.__name__}.{name}"
        setattr(owner, name, method)


for _names, _is_binary, _on_decimal in (
    (
        "exp is_normal is_subnormal ln log10 logb logical_invert next_minus next_plus number_class",
        False,
        True,
    ),
    ("to_eng_string", False, True),
    (
        "_apply copy_abs copy_decimal copy_negate is_finite is_infinite is_nan is_qnan is_signed is_snan",
        False,
        False,
    ),
    ("is_zero to_integral to_integral_exact to_integral_value to_sci_string", False, False),
    ("compare compare_signal compare_total compare_total_mag copy_sign logical_and logical_or logical_xor", True, True),
    ("max max_mag min min_mag next_toward remainder_near rotate same_quantum scaleb shift", True, True),
    ("divmod", True, False),
):
    for _name in _names.split():
        _add_operations(_name, _is_binary, _on_decimal)

set_support(globals())
numbers.Number.register(Decimal)
DefaultContext = Context.__new__(Context)
DefaultContext._traps = _BITS[InvalidOperation] | _BITS[DivisionByZero] | _BITS[Overflow]
BasicContext = Context(9, ROUND_HALF_UP, traps=[InvalidOperation, DivisionByZero, Overflow, Underflow, Clamped])
ExtendedContext = Context(9, ROUND_HALF_EVEN, traps=[])

_HELPERS = {"numbers", "operator", "sys", "MutableMapping", "namedtuple", "Callable", "Iterator", "ContextVar", "Any"}
_HELPERS |= {"set_support", "SignalDict", "ContextManager"}
__all__ = [name for name in globals() if not name.startswith("_") and name not in _HELPERS]
