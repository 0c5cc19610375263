"""Native code gathers many new objects while the collector runs between them, and then drops them all."""


def fresh(count):
    for n in range(count):
        yield str(n) * 3


def key(n):
    return [n % 7]


total = 0
for turn in range(60):
    total += len("".join(fresh(9 + turn)))
    total += len(sorted(range(9 + turn), key=key))
    total += len(max(*fresh(9 + turn)))
print(total)
