"""Special methods that native code calls, inlined into hot loops, until they misbehave."""
import enum
from collections import namedtuple

from _check import run


class Sized:
    def __init__(self, size):
        self.size = size

    def __len__(self):
        return self.size


class Truthy(Sized):
    def __bool__(self):
        return self.size


class Holder(Sized):
    def __iter__(self):
        return self.size


class Yielder(Sized):
    def __iter__(self):
        yield from self.size


for late in 0, True, -1, 2**70, 1.5:
    print(run(lambda n: len(Sized(3 if n < 850 else late))), run(lambda n: 5 if Sized(n % 2 if n < 850 else late) else 1))
for late in False, 1, None:
    print(run(lambda n: not Truthy(n % 3 == 0 if n < 850 else late)))
for late in iter("ab"), [1], None:
    print(run(lambda n: len([item for item in Holder(iter([n, n]) if n < 850 else late)])))
    print(run(lambda n: len([item for item in Yielder((n, n) if n < 850 else late)])))


class Manager:
    def __enter__(self):
        return 1

    def __exit__(self, kind, error, trace):
        return kind is KeyError


def managed(n, manager=Manager()):
    if n == 800:
        Manager.__enter__ = lambda self: 2
    with manager as value:
        return value + {0: 0}[n // 850] + 1 // (890 - n)
    return 7


print(run(managed))

Point = namedtuple("Point", "x y", defaults=[4])


class Made:
    def __new__(cls, n):
        made = object.__new__(cls if n < 850 else Initialized)
        made.n = n
        return made


class Initialized(Made):
    def __init__(self, n):
        self.n = -n


print(run(lambda n: Point(n, 1).x + Point(n if n < 850 else 0.5).y), run(lambda n: Made(n).n))
print(run(lambda n: len(repr(Point(n, n)))), run(lambda n: Point(*range(2 + n // 880)).y))


def keywords(a, b=1, **others):
    others["seen"] = True
    return a + b + len(others)


def wrapper(*args, **kwargs):
    return keywords(*args, **kwargs)


print(run(lambda n: wrapper(n) if n < 800 else wrapper(n, b=2, c=3) if n < 880 else wrapper(n, a=1)))
print(run(lambda n: keywords(n, z=n, b=2) + keywords(n)))


class Colour(enum.Enum):
    RED = 1
    GREEN = 2


class Doubled:
    def __get__(self, instance, owner):
        return instance.size * 2

    def __set__(self, instance, value):
        raise AttributeError


class Described(Sized):
    double = Doubled()


def described(n):
    if n == 800:
        Doubled.__get__ = lambda self, instance, owner: len(owner.__name__)
    return Described(n).double + (Colour.RED if n % 2 else Colour.GREEN).value


print(run(described))
for late in (1, 2), (0.5, 1, 1), (1, 2, float("nan")), (1, "a", 3):
    print(run(lambda n: sum([(1, 2, n % 5) < (other := (1, 2, 2) if n < 850 else late), (1, 2, n % 5) >= other])))
print(run(lambda n: len(b"ab" + bytes([n // 3])) + (bytes([n // 3]) == b"a"[:1])))
for late in "-5", " 7 ", "1" * 19, "\u0663", "":
    print(run(lambda n: int(str(n) if n < 850 else late)))
