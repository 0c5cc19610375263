"""Compiled recursion meets the recursion limit, and leaves compiled code at its deepest."""
import sys


def descend(depth, bottom):
    return bottom if depth == 0 else descend(depth - 1, bottom) + 1


def endless(depth, reached):
    reached[0] = depth
    return endless(depth + 1, reached)


def headroom():
    reached = [0]
    try:
        endless(0, reached)
    except RecursionError:
        return reached[0]


def count_at(depth):
    """Inlines a chain of calls close to the limit, so that building their frames would pass it."""
    def third(x): return x + 1
    def second(x): return third(x)
    def first(x): return second(x)

    if depth:
        return count_at(depth - 1)
    try:
        return sum([first(x) for x in [1] * 400 + [0.5]])
    except RecursionError:
        return "too deep"


first_time = headroom()
print([headroom() == first_time for _ in range(5)])
print([count_at(first_time - margin) for margin in (20, 8, 1)])
sys.setrecursionlimit(4_000)
print([descend(300, 1) for _ in range(20)][-1], descend(3_000, 1), descend(3_000, 0.5), descend(3_000, 2**63))
