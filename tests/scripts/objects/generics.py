import pickle
import typing
from collections.abc import Callable

from _check import attempt

T = typing.TypeVar("T", bound=int)
print(list[int], dict[str, T][bool], tuple[()], Callable[[T], None][int], [*tuple[int, ...]], list[int]("a"), T.__module__)
print(int | None | str | int, (list[T] | T)[int], typing.Optional[int] == int | None, isinstance(1, str | int))
print(pickle.loads(pickle.dumps([list[int], int | str, *tuple[int], typing.NoDefault])))
attempt(lambda: list[int][int])
attempt(lambda: int | 1)
attempt(isinstance, [], list[int])
