"""Compiled code stores "no value" into a generator that has survived a collection."""
import gc


def bound_late(count):
    for turn in range(count):
        if turn == count - 1:
            found = [turn]
        for step in range(3):
            yield step
    yield found[0]


def never_bound(count):
    for turn in range(count):
        if turn < 0:
            found = [turn]
        yield turn
    yield len(locals())


def drain(items):
    gc.collect()
    gc.collect()
    total = 0
    for item in items:
        total += item
    return total


for make in bound_late, never_bound:
    print(drain(make(3000)), drain(map(abs, make(3000))))
