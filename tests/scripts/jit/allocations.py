# Objects that compiled code never made are rebuilt with their identities and cycles.
class Node:
    def __init__(self, value):
        self.value = value
        self.link = self


def cycles():
    for turn in range(3000):
        one, other = Node(turn), Node(turn * 0.5)
        one.link, other.link = other, one
        pair = (one, one, [other])
        if turn == 2900:
            return pair[0] is pair[1], one.link.link is one, pair[2][0] is other, vars(other)["value"]


print(cycles())


class Point:
    __slots__ = ("x", "y")

    def __init__(self, x, y):
        self.x, self.y = x, y

    def __add__(self, other):
        return Point(self.x + other.x, self.y + other.y)


def carried():
    point, kept = Point(0, 0.0), []
    for turn in range(5000):
        previous, point = point, point + Point(1, 0.25 if turn < 4000 else 2**70)
        if turn % 1500 == 0:
            kept += [previous, point, point]
    return point.x, point.y, [it.x for it in kept], kept[-1] is kept[-2]


print(carried())


def escapes_late():
    kept = None
    for turn in range(3000):
        items = [turn, turn + 1]
        items[0] += 1
        method = items.append
        numbers = range(turn, turn + 2)
        pairs = enumerate(zip(numbers, items))
        for index, (number, item) in pairs:
            if turn == 2900 and index == 0:
                kept = items, numbers, list(pairs), method
    kept[3](None)
    return kept[:3]


print(escapes_late())


def old_holds_young():
    holders, big = [Node(None) for _ in range(50)], [None] * 20_000
    for turn in range(40_000):
        holders[turn % 50].value = (turn, [turn])
        big[turn * 7 % 20_000] = turn * 1e200 if turn % 2 else Node(turn)
    return sum(it.value[1][0] for it in holders), sum(it.value for it in big if type(it) is Node), max(it for it in big if type(it) is float)


print(old_holds_young())
