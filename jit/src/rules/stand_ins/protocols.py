"""Stand-ins for the native code that calls a special method and checks its result, so that the method is inlined."""

from collections.abc import Callable
from typing import Any

from _support import check_initializer_result, checked_length, checked_truth, initialize


def length_by_method(method: Callable[[Any], Any], self: Any) -> int:
    length = method(self)
    return length if type(length) is int and 0 <= length < 1 << 60 else checked_length(length)


def truth_by_length(method: Callable[[Any], Any], self: Any) -> bool:
    length = method(self)
    return (length if type(length) is int and 0 <= length < 1 << 60 else checked_length(length)) != 0


def truth_by_method(method: Callable[[Any], Any], self: Any) -> bool:
    truth = method(self)
    return truth if type(truth) is bool else checked_truth(truth)


def construct_by_method(new: Callable[..., Any], cls: type, *arguments: Any) -> Any:
    """For a class whose `__init__` is that of `object`."""
    made = new(cls, *arguments)
    if type(made) is not cls:
        initialize(cls, made, *arguments)
    return made


def construct_by_methods(new: Callable[..., Any], init: Callable[..., Any], cls: Any, *arguments: Any) -> Any:
    made = new(cls, *arguments)
    if type(made) is not cls or cls.__init__ is not init:
        initialize(cls, made, *arguments)
    elif (result := init(made, *arguments)) is not None:
        check_initializer_result(result)
    return made


def call_partial(function: Callable[..., Any], keywords: dict[str, Any], *arguments: Any) -> Any:
    return function(*arguments, **keywords)
