import functools
import random

from _check import attempt

rng = random.Random(1)
makers = {
    "ints": lambda: rng.randrange(-50, 50),
    "wide ints": lambda: rng.randrange(-(2**64), 2**64),
    "floats": lambda: rng.choice([0.0, -0.0, 1e300, -1e-300, rng.random()]),
    "mixed numbers": lambda: rng.choice([1, 1.0, True, 2**53 + 1, 2.0**53, 0.5]),
    "strings": lambda: "prefix" + "".join(rng.choices("ab\0é", k=rng.randrange(4))),
    "wide strings": lambda: "".join(rng.choices("a→😀", k=2)),
    "tuples": lambda: (rng.randrange(3), rng.choice("xy"), rng.random())[: rng.randrange(1, 4)],
    "with nan": lambda: rng.choice([float("nan"), rng.random()]),
    "subsets": lambda: frozenset(rng.sample(range(4), rng.randrange(4))),
}
for name, make in makers.items():
    for size in (5, 50, 700):
        items = [make() for _ in range(size)]
        order = sorted(range(size), key=items.__getitem__, reverse=size == 50)
        print(name, size, hash(tuple(order)), [repr(items[i]) for i in order] == list(map(repr, sorted(items, reverse=size == 50))))

print(sorted("bAc", key=functools.cmp_to_key(lambda a, b: ord(b) - ord(a))))
attempt(sorted, [(1, "a"), (1, 2)])
items = [3, 1, 2]
attempt(items.sort, key=lambda item: items.append(0) or item)
attempt(items.sort, key=lambda item: 1 / (item - 2))
print(items)
