"""Pipelines of map, filter and itertools, fused into hot loops, whose assumptions break late."""
import traceback
from collections import deque
from itertools import (
    accumulate, chain, combinations, count, filterfalse, islice, pairwise, permutations, product, repeat, starmap,
    takewhile,
)


def upto(limit):
    yield from range(limit)


def digest(items):
    total = length = 0
    for item in items:
        total = (total * 31 + hash(item)) % 1000003
        length += 1
    return length, total


class Countdown:
    asked = 0

    def __init__(self, left):
        self.left = left

    def __iter__(self):
        Countdown.asked += 1
        return self

    def __next__(self):
        self.left -= 1
        if self.left < 0:
            raise StopIteration
        return self.left


SOURCES = [
    lambda n: range(n), upto, lambda n: [*range(n), 0.5, 2**70], lambda n: dict.fromkeys(range(n)),
    lambda n: deque(range(n)), lambda n: set(range(n)), Countdown, lambda n: map(abs, upto(n)),
]
ADAPTERS = {
    "map": lambda make: map(lambda v: v * 2, make()),
    "map of two": lambda make: map(lambda a, b: a - b, make(), upto(650)),
    "filter": lambda make: filter(lambda v: v % 3, make()),
    "filter None": lambda make: filter(None, make()),
    "filterfalse": lambda make: filterfalse(lambda v: v % 3, make()),
    "takewhile": lambda make: takewhile(lambda v: v != 600, make()),
    "starmap": lambda make: starmap(lambda i, v: i * v, enumerate(make(), 2**62 - 500)),
    "zip": lambda make: zip(iter(make()), count(0.5)),
    "chain": lambda make: chain(make(), (), repeat(7, 400), make()),
    "accumulate": lambda make: accumulate(make()),
    "accumulate by": lambda make: accumulate(make(), lambda a, b: (a + b) % 97, initial=5),
    "islice": lambda make: islice(make(), 3, 660),
    "islice by": lambda make: islice(make(), 1, None, 2),
    "pairwise": lambda make: pairwise(make()),
    "stack": lambda make: filter(lambda p: p[0] % 2, pairwise(map(lambda v: v + 1, islice(make(), 690)))),
}
for name, adapt in ADAPTERS.items():
    scope = {}
    exec("def walk(items):\n    return [item for item in items]", scope)
    print(name, [digest(scope["walk"](adapt(lambda: source(700))))[1] for source in SOURCES])
print("asked for iterators", Countdown.asked)

for choices in product(range(30), "ab" * 20), product((1, 2), repeat=9), combinations(range(14), 4), permutations(range(6)):
    print(digest(tuple(ord(x) if isinstance(x, str) else x for x in choice) for choice in choices), list(choices))


def shared_with_native_code():
    items = islice(map(lambda v: v + 1, upto(3000)), 2500)
    return [(item, next(items, None)) for item in items][-3:], list(items)


def stop_at(limit):
    def stop(value):
        if value == limit:
            raise StopIteration
        return value

    items = map(stop, range(1000))
    return len([item for item in items]), next(items)


def fail_late(adapt):
    items = adapt(map(lambda v: 1000 // (900 - v), range(1000)))
    try:
        for _ in items:
            pass
    except ZeroDivisionError as error:
        return [frame.name for frame in traceback.extract_tb(error.__traceback__)], next(items, "ended")


def consume():
    total = 0
    for n in range(700):
        row = (n, n + 1, -n) if n < 650 else [0.5, n]
        total += sum(map(abs, row)) + max(row, key=lambda v: -v) + len(list(filter(None, row)))
        total += sum(map(int, str(n))) + min(map(lambda v: v * 2, row)) + len("".join(map(str, row)))
    return total


print(shared_with_native_code(), stop_at(800), consume())
for adapt in iter, lambda items: islice(items, 2000), pairwise, accumulate, chain:
    print(fail_late(adapt))
