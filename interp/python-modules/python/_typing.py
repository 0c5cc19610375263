"""The objects that type parameters and `type` statements make. `typing` builds on them.

The frames of this module are hidden, so the innermost visible frame is always a caller's.
"""

import sys

from _hotloop import seal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any, NoReturn, Self

    Evaluator = Callable[[int], Any]

VALUE_FORMAT, STRING_FORMAT = 1, 4

Union: Any = type(int | str)
GenericAlias: Any = type(list[int])


@staticmethod  # type: ignore[misc]  # as a class attribute it must not bind, just as a built-in function does not
def _idfunc(x: object, /) -> object:
    return x


def _typing() -> Any:
    return __import__("typing")


def _caller() -> str | None:
    return sys._getframemodulename()


class _ModuleReference:
    """Is pickled as this module."""

    def __reduce__(self) -> tuple[object, ...]:
        return __import__, (__name__,)


class NoDefaultType:
    """The type of the NoDefault singleton."""

    __slots__ = ()

    def __new__(cls) -> NoDefaultType:
        return NoDefault

    def __repr__(self) -> str:
        return "typing.NoDefault"

    def __reduce__(self) -> tuple[object, ...]:
        return getattr, (_ModuleReference(), "NoDefault")


NoDefault: NoDefaultType = object.__new__(NoDefaultType)


class _ConstEvaluator:
    """Stands in for the function of a value that was not given lazily."""

    __slots__ = ("_value",)

    _value: object

    def __new__(cls) -> Self:
        raise TypeError("cannot create '_typing._ConstEvaluator' instances")

    def __call__(self, format: int, /) -> object:
        if format != STRING_FORMAT:
            return self._value
        from annotationlib import type_repr

        def describe(item: object) -> str:
            return "None" if item is type(None) else type_repr(item)

        if isinstance(self._value, tuple):
            return f"({', '.join(map(describe, self._value))})"
        return describe(self._value)

    def __repr__(self) -> str:
        return f"<constevaluator {self._value!r}>"


class _Lazy:
    """A value, or the function that gives it when it is first wanted."""

    __slots__ = ("function", "is_known", "value")

    def __init__(self, value: object = None, function: Evaluator | None = None) -> None:
        self.value, self.function, self.is_known = value, function, function is None

    def get(self) -> Any:
        if self.function and not self.is_known:
            self.value, self.is_known = self.function(VALUE_FORMAT), True
        return self.value

    def evaluator(self) -> Evaluator:
        if self.function:
            return self.function
        constant = object.__new__(_ConstEvaluator)
        constant._value = self.value
        return constant


class _Parameter:
    __slots__ = ("__dict__", "__weakref__", "_default", "_name")

    def __init__(self, name: str, default: object) -> None:
        self._name, self._default = name, _Lazy(default)
        vars(self)["__module__"] = _caller()

    @property
    def __name__(self) -> str:
        return self._name

    @property
    def __default__(self) -> Any:
        return self._default.get()

    @property
    def evaluate_default(self) -> Evaluator | None:
        return self._default.evaluator()

    def has_default(self) -> bool:
        """Return whether this parameter has a default value."""
        return self._default.function is not None or self._default.value is not NoDefault

    def __reduce__(self) -> str:
        return self._name

    def __mro_entries__(self, bases: tuple[object, ...]) -> NoReturn:
        raise TypeError(f"Cannot subclass an instance of {type(self).__name__}")


def _checked_name(name: object, function: str) -> str:
    if not isinstance(name, str):
        raise TypeError(f"{function}() argument 'name' must be str, not {type(name).__name__}")
    return name


class _VariantParameter(_Parameter):
    __slots__ = ("_bound", "_variance")

    def __init__(self, name: str, default: object, bound: object, *variance: object) -> None:
        covariant, contravariant, inferred = self._variance = tuple(map(bool, variance))
        if covariant and contravariant:
            raise ValueError("Bivariant types are not supported.")
        if inferred and (covariant or contravariant):
            raise ValueError("Variance cannot be specified with infer_variance.")
        self._bound = None if bound is None else _Lazy(bound)
        _Parameter.__init__(self, name, default)

    @property
    def __bound__(self) -> Any:
        return self._bound and self._bound.get()

    @property
    def __covariant__(self) -> bool:
        return self._variance[0]

    @property
    def __contravariant__(self) -> bool:
        return self._variance[1]

    @property
    def __infer_variance__(self) -> bool:
        return self._variance[2]

    def __repr__(self) -> str:
        covariant, contravariant, inferred = self._variance
        return ("" if inferred else "+" if covariant else "-" if contravariant else "~") + self._name

    def __or__(self, right: object) -> Any:
        return Union[self, right]

    def __ror__(self, left: object) -> Any:
        return Union[left, self]


class TypeVar(_VariantParameter):
    """Type variable."""

    __slots__ = ("_constraints",)

    def __init__(
        self,
        name: str,
        *constraints: object,
        bound: object = None,
        default: object = NoDefault,
        covariant: bool = False,
        contravariant: bool = False,
        infer_variance: bool = False,
    ) -> None:
        if bound is not None:
            bound = _typing()._type_check(bound, "Bound must be a type.")
        super().__init__(_checked_name(name, "typevar"), default, bound, covariant, contravariant, infer_variance)
        if len(constraints) == 1:
            raise TypeError("A single constraint is not allowed")
        if constraints and bound is not None:
            raise TypeError("Constraints cannot be combined with bound=...")
        self._constraints = _Lazy(constraints) if constraints else None

    @property
    def __constraints__(self) -> Any:
        return self._constraints.get() if self._constraints else ()

    @property
    def evaluate_bound(self) -> Evaluator | None:
        return self._bound.evaluator() if self._bound else None

    @property
    def evaluate_constraints(self) -> Evaluator | None:
        return self._constraints.evaluator() if self._constraints else None

    def __typing_subst__(self, arg: object) -> Any:
        return _typing()._typevar_subst(self, arg)

    def __typing_prepare_subst__(self, alias: Any, args: tuple[object, ...]) -> tuple[object, ...]:
        index = alias.__parameters__.index(self)
        if index < len(args):
            return args
        if index == len(args) and self.has_default():
            return (*args, self.__default__)
        raise TypeError(f"Too few arguments for {alias}; actual {len(args)}, expected at least {index + 1}")


class _ParamSpecPart:
    __slots__ = ("__weakref__", "_origin")
    _suffix = ""

    def __init__(self, origin: object) -> None:
        self._origin = origin

    @property
    def __origin__(self) -> object:
        return self._origin

    def __repr__(self) -> str:
        return f"{self._origin.__name__ if type(self._origin) is ParamSpec else repr(self._origin)}.{self._suffix}"

    def __eq__(self, other: object) -> bool:
        return self._origin == other._origin if type(other) is type(self) else NotImplemented

    def __mro_entries__(self, bases: tuple[object, ...]) -> NoReturn:
        raise TypeError(f"Cannot subclass an instance of {type(self).__name__}")


class ParamSpecArgs(_ParamSpecPart):
    """The args for a ParamSpec object."""

    __slots__ = ()
    _suffix = "args"


class ParamSpecKwargs(_ParamSpecPart):
    """The kwargs for a ParamSpec object."""

    __slots__ = ()
    _suffix = "kwargs"


class ParamSpec(_VariantParameter):
    """Parameter specification variable."""

    __slots__ = ()

    def __init__(
        self,
        name: str,
        *,
        bound: object = None,
        default: object = NoDefault,
        covariant: bool = False,
        contravariant: bool = False,
        infer_variance: bool = False,
    ) -> None:
        super().__init__(_checked_name(name, "paramspec"), default, bound, covariant, contravariant, infer_variance)

    @property
    def args(self) -> ParamSpecArgs:
        return ParamSpecArgs(self)

    @property
    def kwargs(self) -> ParamSpecKwargs:
        return ParamSpecKwargs(self)

    def __typing_subst__(self, arg: object) -> Any:
        return _typing()._paramspec_subst(self, arg)

    def __typing_prepare_subst__(self, alias: object, args: object) -> Any:
        return _typing()._paramspec_prepare_subst(self, alias, args)


class TypeVarTuple(_Parameter):
    """Type variable tuple. A specialized form of type variable that enables variadic generics."""

    __slots__ = ()

    def __init__(self, name: str, *, default: object = NoDefault) -> None:
        super().__init__(_checked_name(name, "typevartuple"), default)

    def __iter__(self) -> Iterator[Any]:
        return iter((_typing().Unpack[self],))

    def __repr__(self) -> str:
        return self._name

    def __typing_subst__(self, arg: object) -> NoReturn:
        raise TypeError("Substitution of bare TypeVarTuple is not supported")

    def __typing_prepare_subst__(self, alias: object, args: object) -> Any:
        return _typing()._typevartuple_prepare_subst(self, alias, args)


def _unpacked(parameters: tuple[object, ...]) -> tuple[object, ...]:
    return tuple(next(iter(each)) if isinstance(each, TypeVarTuple) else each for each in parameters)


def _check_parameters(parameters: object) -> None:
    if not isinstance(parameters, tuple):
        raise TypeError("type_params must be a tuple")
    default_seen = False
    for parameter in parameters:
        if not isinstance(parameter, _Parameter):
            raise TypeError(f"Expected a type param, got {parameter!r}")
        if default_seen and not parameter.has_default():
            raise TypeError(f"non-default type parameter '{parameter!r}' follows default type parameter")
        default_seen = parameter.has_default()


class TypeAliasType:
    """Type alias, as a `type` statement makes one."""

    __slots__ = ("_module", "_name", "_parameters", "_value")
    _module: str | None
    _name: str
    _parameters: tuple[object, ...]
    _value: _Lazy

    def __new__(cls, name: str, value: object, *, type_params: tuple[object, ...] = ()) -> Self:
        _check_parameters(type_params)
        return cls._make(_checked_name(name, "typealias"), type_params, _Lazy(value))

    @classmethod
    def _make(cls, name: str, parameters: tuple[object, ...], value: _Lazy) -> Self:
        alias = object.__new__(cls)
        alias._module, alias._name, alias._parameters, alias._value = _caller(), name, parameters, value
        return alias

    def __getattribute__(self, name: str) -> Any:
        return object.__getattribute__(self, "_module" if name == "__module__" else name)

    @property
    def __name__(self) -> str:
        return self._name

    @property
    def __value__(self) -> Any:
        return self._value.get()

    @property
    def evaluate_value(self) -> Evaluator:
        return self._value.evaluator()

    @property
    def __type_params__(self) -> tuple[object, ...]:
        return self._parameters

    @property
    def __parameters__(self) -> tuple[object, ...]:
        return _unpacked(self._parameters)

    def __repr__(self) -> str:
        return self._name

    def __reduce__(self) -> str:
        return self._name

    def __iter__(self) -> Iterator[Any]:
        return iter((_typing().Unpack[self],))

    def __getitem__(self, arguments: object) -> Any:
        if not self._parameters:
            raise TypeError("Only generic type aliases are subscriptable")
        return GenericAlias(self, arguments)

    def __or__(self, right: object) -> Any:
        return Union[self, right] if _is_union_operand(right) else NotImplemented

    def __ror__(self, left: object) -> Any:
        return Union[left, self] if _is_union_operand(left) else NotImplemented


def _is_union_operand(operand: object) -> bool:
    return operand is None or isinstance(operand, (type, GenericAlias, Union, TypeAliasType))


class Generic:
    """Abstract base class for generic types."""

    __slots__ = ()
    __module__ = "typing"

    def __class_getitem__(cls, params: object) -> Any:
        return _typing()._generic_class_getitem(cls, params)

    def __init_subclass__(cls, *args: object, **kwargs: object) -> None:
        _typing()._generic_init_subclass(cls, *args, **kwargs)


for _class in TypeVar, ParamSpec, ParamSpecArgs, ParamSpecKwargs, TypeVarTuple, TypeAliasType:
    seal(_class, "typing")
seal(_ConstEvaluator, "_typing")
seal(NoDefaultType, "builtins")


# The rest is what the compiled statements call.


def _declared(parameter: Any) -> Any:
    del parameter.__module__
    return parameter


def _make_type_variable(name: str, bound: Evaluator | None = None) -> Any:
    variable = TypeVar(name, infer_variance=True)
    variable._bound = _Lazy(function=bound) if bound else None
    return _declared(variable)


def _make_constrained_type_variable(name: str, constraints: Evaluator) -> Any:
    variable = _make_type_variable(name)
    variable._constraints = _Lazy(function=constraints)
    return variable


def _make_parameter_specification(name: str) -> Any:
    return _declared(ParamSpec(name, infer_variance=True))


def _make_type_variable_tuple(name: str) -> Any:
    return _declared(TypeVarTuple(name))


def _set_default(parameter: _Parameter, default: Evaluator) -> _Parameter:
    parameter._default = _Lazy(function=default)
    return parameter


def _subscript_generic(parameters: tuple[object, ...]) -> Any:
    return _typing()._GenericAlias(Generic, _unpacked(parameters))


def _make_alias(parameters: tuple[object, ...], name: str, value: Evaluator) -> TypeAliasType:
    return TypeAliasType._make(name, parameters, _Lazy(function=value))
