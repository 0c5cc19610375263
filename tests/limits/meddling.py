"""A container that its own members change, in the middle of an operation, stays usable."""

import bisect
import collections
import heapq


class Meddler:
    """Changes the container at the nth call of one of its methods."""

    countdown = 0

    def meddle(self, result):
        Meddler.countdown -= 1
        if Meddler.countdown == 0:
            Meddler.change(container)
        return result

    def __hash__(self):
        return self.meddle(1)

    def __eq__(self, other):
        return self.meddle(False)

    def __lt__(self, other):
        return self.meddle(True)


def grow(container):
    if isinstance(container, (dict, set)):
        container.update(dict.fromkeys(range(50)))
    else:
        container.extend([1.5] * 50)


SEQUENCE = "c.remove(m); c.index(m); c.count(m); m in c; c == twin; c < twin"
OPERATIONS = {
    list: SEQUENCE + "; c.sort(); c.sort(key=hash); max(c); heapify(c); heappush(c, m); insort(c, m)",
    collections.deque: SEQUENCE,
    dict.fromkeys: "c[m]; c.setdefault(m); c.pop(m); c.update(twin); c == twin; c | twin; c.items() ^ twin.items()",
    collections.OrderedDict.fromkeys: "c.move_to_end(m); c.copy(); c == twin",
    set: "c.add(m); c.discard(m); c == twin; c <= twin; c & twin; c - twin; c.symmetric_difference_update(twin)",
}

for make, operations in OPERATIONS.items():
    for operation in operations.split("; "):
        code = compile(operation, "<test>", "eval")
        for change in (lambda it: it.clear(), grow):
            for moment in (1, 2, 5):
                Meddler.countdown = 0
                container, twin = (make([Meddler() for _ in range(4)]) for _ in range(2))
                Meddler.change, Meddler.countdown = change, moment
                try:
                    eval(code, vars(heapq) | vars(bisect) | {"twin": twin, "c": container, "m": Meddler()})
                except (RuntimeError, ValueError, LookupError, TypeError):
                    pass
                Meddler.countdown = 0
                assert len(container) == len(list(container)), operation
print("sound")
