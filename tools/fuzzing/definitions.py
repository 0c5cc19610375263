"""The classes and functions that programs in phases can use. Many are odd on purpose."""

MODULES = ["gc", "math", "operator", "random", "re", "sys", "time", "zlib"]

SOURCE = """
import itertools as it

from array import array

from collections import deque

from collections import defaultdict

from collections import namedtuple

from collections import OrderedDict

from functools import partial

G = 3

ADDRESS = re.compile(" at 0x[0-9a-f]+")

LOOKS = [0]

class Parts(list):
    def __repr__(self):
        return repr(list(map(operator.attrgetter("a", "b"), self)))

def shown(value):
    return ADDRESS.sub("", repr(value))

def shown_frame(frame, looks=LOOKS):
    looks[0] -= 1
    variables = dict(frame.f_locals) if looks[0] > 0 and frame.f_code.co_name not in ("<module>", "run") else None
    return shown((frame.f_code.co_name, frame.f_lineno, variables))

def shown_error(error):
    entries, entry = [type(error).__name__], error.__traceback__
    while entry := entry.tb_next:
        caller = entry.tb_frame.f_back
        entries.append((entry.tb_lineno, shown_frame(entry.tb_frame), caller and caller.f_code.co_name))
    return repr(entries)

def run(function, calls):
    results = []
    for arguments in calls:
        try:
            results.append(function(*arguments))
        except Exception as error:
            results.append(shown_error(error))
    return results

def tame(value):
    if type(value) is int:
        return value if -2**130 < value < 2**130 else value % 1000003
    return value if type(value) in (float, bool) else 7

class Plain:
    scale, count = 2, 0
    def __init__(self, a, b=1):
        self.a = a
        self.b = b
    def times(self, by=2):
        return self.a * by + self.scale
    @classmethod
    def make(cls, a):
        return cls(a, 2)
    @staticmethod
    def twice(a):
        return a + a

class Derived(Plain):
    def __init__(self, a, b=1):
        self.extra = None
        super().__init__(a, b)
    def times(self, by=2):
        return super().times(by) - 1

class Backward(Plain):
    def __init__(self, a, b=1):
        self.b = b
        self.a = a

class Slotted:
    __slots__ = ("a", "b")
    scale, count = 3, 0
    __init__, times, make, twice = [Plain.__dict__[name] for name in ("__init__", "times", "make", "twice")]

class Renamed(Slotted):
    __slots__ = ()
    b = Slotted.a

class Swapped(Slotted):
    __slots__ = ()
    a, b = Slotted.b, Slotted.a

class Roomy(Plain):
    def __init__(self, a, b=1):
        for index in range(22):
            setattr(self, sys.intern(f"filler{index}"), index)
        self.a, self.b = a, b

class Loose(Plain):
    def __init__(self, a, b=1):
        self.__dict__ = {"b": b, 0: 0, "a": a}

class Computed(Plain):
    @property
    def a(self):
        return self.hidden
    @a.setter
    def a(self, value):
        self.hidden = value

class Kept:
    def __get__(self, owner, kind):
        return owner.kept
    def __set__(self, owner, value):
        owner.kept = value

class Described(Plain):
    b = Kept()

class Watched(Plain):
    def __setattr__(self, name, value):
        object.__setattr__(self, name, value)
    def __getattr__(self, name):
        return 5

class Fresh(Plain):
    def __new__(cls, *arguments):
        return object.__new__(cls)

class OnDict(Plain, dict):
    pass

class OnList(Plain, list):
    pass

class Mortal(Plain):
    def __del__(self):
        pass

Pair = namedtuple("Pair", "a b", defaults=[1])

class Empty:
    pass

class Row(list):
    pass

class Shifted(list):
    def __getitem__(self, index):
        return list.__getitem__(self, index) + 1

class Wrapped:
    def __init__(self, items):
        self.items = list(items)
    def __len__(self):
        return len(self.items)
    def __getitem__(self, index):
        return self.items[index]
    def __setitem__(self, index, value):
        self.items[index] = value
    def __contains__(self, item):
        return len(self.items) % 2

class Yielding(Wrapped):
    def __iter__(self):
        for item in self.items:
            yield item

class Stepping:
    def __init__(self, items):
        self.items, self.at = list(items), 0
    def __iter__(self):
        return self
    def __next__(self):
        if self.at >= len(self.items):
            raise StopIteration
        self.at += 1
        return self.items[self.at - 1]

class Fallback(dict):
    def __missing__(self, key):
        return -1

class Whole(int):
    def __len__(self):
        return 0

class Real(float):
    def __add__(self, other):
        return float(self) - other

class Amount:
    def __init__(self, n):
        self.n = n
    def __add__(self, other):
        return self.n + other if isinstance(other, (int, float)) else NotImplemented
    __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __add__
    def __neg__(self):
        return -self.n
    def __abs__(self):
        return abs(self.n)
    def __lt__(self, other):
        return self.n < other
    def __gt__(self, other):
        return self.n > other
    def __index__(self):
        return int(self.n)

class Truthful:
    def __init__(self, truth):
        self.truth = truth
    def __bool__(self):
        return self.truth

class Doubtful(list):
    __bool__ = staticmethod(lambda: False)

class Agreeable:
    def __eq__(self, other):
        return 1
    def __hash__(self):
        return 1

class Disguised:
    __class__ = property(lambda self: int)

class Managed:
    def __enter__(self):
        return 2
    def __exit__(self, kind, error, trace):
        return kind is ZeroDivisionError

class Callable:
    def __call__(self, k):
        return k + 1

def upto(limit, step=1):
    n = 0
    while n < limit:
        made = (n, n * 0.5)
        yield made[0]
        n += step

def relay(items):
    yield from items
    yield -1

def careful(items):
    for item in items:
        try:
            item = 12 // item
        except (ZeroDivisionError, TypeError):
            item = 0
        yield item

def records(items):
    for item in items:
        record = Plain(item)
        yield record
        record = None

def lengthy(items):
    for k in items:
        k = k + 1; k = k - 1; k = k + 2; k = k - 2; k = k + 3; k = k - 3; k = k + 4; k = k - 4; k = k + 5; k = k - 5
        k = [k, k][0]; k = [k, k][1]; k = [k, k][0]; k = [k, k][1]; k = [k, k][0]; k = [k, k][1]; k = [k, k][0]
        k = (k, k)[0]; k = (k, k)[1]; k = (k, k)[0]; k = (k, k)[1]; k = (k, k)[0]; k = (k, k)[1]; k = (k, k)[0]
        k = k if k else 0; k = k if k else 0; k = k if k else 0; k = k if k else 0; k = k if k else 0; k = +k; k = +k
        k = -k; k = -k; k = -k; k = -k; k = -k; k = -k; k = -k; k = -k; k = -k; k = -k; k = -k; k = -k; k = -k; k = -k
        yield k

async def doubled(k):
    return k + k

async def awaiting(k):
    return await doubled(k) + 1

def finished(coroutine):
    try:
        coroutine.send(None)
    except StopIteration as stop:
        return stop.value

def closure(size, a=1, b=2, c=3, d=4):
    larger = [lambda k, by=c: k + a + b + by, lambda k: a + b + c + d]
    return [lambda k: k, lambda k: k + a, lambda k: k + a - b, *larger][size]

def nested(size, cells=([1], [2], [3], [4])):
    a, b, c, d = cells
    return [lambda k: k + a[0], lambda k: k + a[0] + b[0], lambda k: k + a[0] + b[0] + c[0] + d[0]][size]

def counter(count):
    def bump(by):
        nonlocal count
        count = tame(count + by)
        return count
    return bump

def weigh(a, b=2, *, c=3):
    return a - b * c

def gather(*arguments, **keywords):
    return arguments[0] + len(keywords)

def forward(function, *arguments, **keywords):
    return function(*arguments, **keywords)

def descend(k, depth=4, a=0, b=0, c=0, d=0, e=0):
    before = (k, depth)
    return descend(k, depth - 1, b, a, d, c, e + 1) + 1 if depth else 1 // (k != 3) + e

def picky(k):
    noted = [k, k * 0.5]
    if k == 3 or k == 7:
        raise KeyError(k)
    return k

def forgiving(k):
    try:
        return picky(k)
    except KeyError as error:
        return error.__traceback__.tb_next.tb_lineno - error.__traceback__.tb_lineno

def kept(error, errors=[None]):
    errors[0], earlier = error, errors[0]
    return earlier.__traceback__.tb_frame.f_back.f_lineno if earlier else 0

def saving(k, errors=[None]):
    unread = k * 1.5
    try:
        return picky(k)
    except KeyError as error:
        errors[0], earlier = error, errors[0]
        return len(shown_error(earlier)) if earlier and k == 7 else 0

def quiet(k, table={1: 2}):
    try:
        return table[k]
    except KeyError:
        return kept(sys.exception()) if k == 5 else 0

def peek(k):
    return zlib.crc32(repr(shown_frame(sys._getframe(1))).encode()) if k == 7 else k
"""


def name_of(definition: str) -> str:
    words = definition.replace("(", " ").replace(":", " ").split()
    if words[0] in ("import", "from"):
        return words[-1]
    return next(word for word in words if word not in ("async", "def", "class"))


DEFINITIONS = {name: f"import {name}" for name in MODULES}
# The default mode compiles in the background, so it is given time between phases.
DEFINITIONS["PAUSE"] = "import os\nPAUSE = float(os.environ.get('FUZZ_PAUSE', 0))"
DEFINITIONS |= {name_of(definition): definition for definition in SOURCE.strip().split("\n\n")}
