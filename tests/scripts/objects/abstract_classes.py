import abc
from collections.abc import Sequence, Sized

from _check import attempt


class Shape(abc.ABC):
    @property
    @abc.abstractmethod
    def area(self): ...


class Row:
    def __len__(self):
        return 1

    def __getitem__(self, index):
        return [7][index]


attempt(Shape)
print(isinstance(Row(), Sized), isinstance(Row(), Sequence), Sequence.register(Row) and isinstance(Row(), Sequence))
match Row():
    case [item]:
        print(item)
