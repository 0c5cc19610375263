"""Class patterns in hot loops, whose subjects and classes change late."""
from dataclasses import dataclass

from _check import run


def scenario(change):
    @dataclass
    class Point:
        x: int
        y: int

    class Labelled(Point):
        pass

    subjects = [Point(0, 1), Point(2, 3), Labelled(4, 5), 6, "seven", None]

    def body(n):
        if n == 850:
            change(Point, subjects)
        match subjects[n % 6]:
            case Point(0, y):
                return y
            case Labelled(x, y=y):
                return 100 * x - y
            case Point(x, y):
                return 10 * x + y
            case int(number):
                return number
            case str():
                return 7
            case _:
                return -1

    return run(body)


class Impostor:
    x, y = 8, 9


def disguise(cls, subjects):
    subjects[5] = type("Disguised", (Impostor,), {"__class__": cls})()


for names in ("y", "x"), ("x",), ("x", "x"), ("x", 1), ["x", "y"], ("x", "z"):
    print(scenario(lambda cls, subjects: setattr(cls, "__match_args__", names)))
print(scenario(lambda cls, subjects: delattr(cls, "__match_args__")))
print(scenario(lambda cls, subjects: delattr(subjects[1], "y")))
print(scenario(lambda cls, subjects: setattr(cls, "y", property(lambda self: 1000))))
print(scenario(lambda cls, subjects: subjects.__setitem__(3, True)))
print(scenario(disguise))
