"""Hot loops over dicts and sets that have gaps, are namespaces, or change on the way."""
from collections import OrderedDict, defaultdict, deque


def walk(table):
    total = 0
    for key in table:
        total += len(str(key))
    for value in table.values():
        total += value if type(value) is int else 1
    for index, (key, value) in enumerate(table.items()):
        total += index * (key == value)
    return total


class Thing:
    def __init__(self):
        self.a, self.b = 1, 2


full = {n: n for n in range(900)}
gapped = dict(full)
for n in [0, 1, 450, 898, 899]:
    del gapped[n]
emptied = {1: 1}
emptied.pop(1)
reordered = OrderedDict(full)
reordered.move_to_end(5)
for table in full, {}, gapped, emptied, vars(Thing()), defaultdict(int, full), reordered, full:
    print(walk(table))


def disturb(container, change):
    seen = 0
    try:
        for _ in container:
            seen += 1
            if seen == 800:
                change(container)
    except RuntimeError as error:
        return seen, str(error)
    return seen


print(disturb(dict(full), lambda table: table.clear()))
print(disturb(dict(full), lambda table: table.update(extra=1)))
print(disturb(dict(full), lambda table: (table.pop(0), table.update(extra=1))))
print(disturb(dict(full), lambda table: table.update(dict.fromkeys(table))))
print(disturb(set(full), lambda members: members.add(-1)), disturb(set(full), len), disturb(frozenset(full), len))
print(disturb(deque(full), lambda queue: queue.rotate()), disturb(deque(full), len))


def rewrite_values():
    table = dict(full)
    for key, value in table.items():
        if key < 899:
            table[key + 1] = value + 2
    return table[899]


def resume_elsewhere():
    items = iter(full.items())
    for key, _ in items:
        if key == 890:
            break
    return items.__length_hint__(), list(items)[:2], next(items, None)


def compare_sets():
    small, hits = frozenset({1, 2}), []
    for n in range(900):
        other = {1, n % 5, 3} if n < 880 else {1, 2.0} if n < 890 else {1: 0, 2: 0}.keys()
        hits.append((small <= other) + 2 * (small == other) + 4 * (other > small) + 8 * (small != other))
    return sum(hits), hits[-25::6]


def build_and_delete():
    total = 0
    for n in range(900):
        table = {"a": n, n if n < 850 else (n,): 1, "a": 2}
        del table["a"]
        try:
            total += table.pop(n) + len(table)
        except KeyError:
            total += 100
    return total


print(rewrite_values(), resume_elsewhere(), compare_sets(), build_and_delete())


class Loud:
    calls = 0

    def __hash__(self):
        return 5

    def __eq__(self, other):
        Loud.calls += 1
        return True


def compound_keys(make, late):
    table, seen, total = {make(n): n for n in range(5)}, set(), 0
    for n in range(900):
        key = make(n % 7) if n < 850 else late()
        total += table.get(key, 100) + ((key, 1) in seen) + (key == make(2))
        seen.add((key, 1))
    return total, len(seen)


for late in lambda: 2, lambda: 2.0, lambda: complex(2, -0.0), lambda: complex("nan"), lambda: "2":
    print(compound_keys(lambda n: complex(n, n % 2), late))
for late in lambda: frozenset([2.0, (0, True)]), lambda: frozenset([Loud(), (0, 1)]), lambda: frozenset():
    print(compound_keys(lambda n: frozenset([n + 1, (0, 1)]), late), Loud.calls > 0)
