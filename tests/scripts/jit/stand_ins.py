"""Each built-in that compiled code replaces by a Python function does what the native one does.

A generator gets the replacement once it is hot. The iterator of a list always gets the native one.
"""

import itertools
import random


class Whole(int):
    def __radd__(self, other):
        return 0.25


class Disguised:
    __class__ = property(lambda self: int)

    def __radd__(self, other):
        return other + 2


NUMBERS = [0, 1, -3, True, 0.1, 0.7, 1e16, -1e16, 1e308, -0.0, float("inf"), 2**61, 2**62 + 1, -(2**63), 2**63, 2**70]
ODD = [Whole(5), Disguised(), 2j, None, "a", (1,)]
CONSUMERS = {
    "sum": lambda items: sum(items),
    "sum from a float": lambda items: sum(items, 0.1),
    "sum from an int": lambda items: sum(items, 2**62 - 1),
    "any": lambda items: any(items),
    "all": lambda items: all(items),
    "min": lambda items: min(items),
    "max": lambda items: max(items),
    "min by": lambda items: min(items, key=lambda item: -item),
    "max by": lambda items: max(items, key=lambda item: -item),
    "list": lambda items: list(items),
    "tuple": lambda items: tuple(items),
    "set": lambda items: len(set(items)),
    "sorted": lambda items: sorted(items),
    "join": lambda items: "".join(items),
}
ADAPTERS = {
    "map": lambda items: map(lambda item: -item, items),
    "binary map": lambda items: map(lambda one, other: one + other, items, items),
    "zip": lambda items: zip(items, items),
    "enumerate": lambda items: enumerate(items),
    "filter": lambda items: filter(lambda item: item > 0, items),
    "filterfalse": lambda items: itertools.filterfalse(None, items),
    "takewhile": lambda items: itertools.takewhile(lambda item: item != 1, items),
    "chain": lambda items: itertools.chain(items, (7,)),
    "accumulate": lambda items: itertools.accumulate(items),
    "pairwise": lambda items: itertools.pairwise(items),
    "starmap": lambda items: itertools.starmap(lambda one, other: one - other, itertools.pairwise(items)),
    "islice": lambda items: itertools.islice(items, 1, 4, 2),
}


def each(items):
    for item in items:
        yield item


def outcome(consume, items):
    """The result or the error, and what has been left of the items."""
    try:
        result = consume(items)
    except (TypeError, ValueError, OverflowError) as error:
        result = error
    return repr(result), len(list(items))


def in_a_loop(items):
    taken = []
    for item in items:
        taken.append(item)
    return taken


def natively(items):
    return [*items]


generator = random.Random(1)
cases = [generator.choices(NUMBERS * 3 + ODD, k=generator.randrange(6)) for _ in range(400)]
for name, consume in CONSUMERS.items():
    print(name, [case for case in cases if outcome(consume, each(case)) != outcome(consume, iter(case))])
for name, adapt in ADAPTERS.items():
    fused, native = (lambda items: in_a_loop(adapt(items))), (lambda items: natively(adapt(items)))
    print(name, [case for case in cases if outcome(fused, each(case)) != outcome(native, iter(case))])
