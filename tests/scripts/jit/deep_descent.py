"""A function gets hot on its way down one long recursion, and first returns when that is at its deepest."""

import sys

sys.setrecursionlimit(100_000)
DEPTH = 25_000
neighbours = [[n for n in (i - 1, i + 1) if 0 <= n < DEPTH] for i in range(DEPTH)]


def total(node, parent, leaf):
    found = node
    for other in neighbours[node]:
        if other != parent:
            found += total(other, node, leaf)
    return found + leaf() if node == DEPTH - 1 else found


for leaf in int, int, float, lambda: 2**70, lambda: 1 / 0, int:
    try:
        print(total(0, -1, leaf))
    except ZeroDivisionError as error:
        print(error)
