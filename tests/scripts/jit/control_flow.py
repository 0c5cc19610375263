def branches(x):
    total = 0
    if x & 1:
        total += 3
    if x & 2:
        total ^= 5
    if x & 4:
        total *= 0.5 if x & 64 else 2
    elif x & 8:
        total = None
    if x & 16 and not x & 32 or x % 7 == 0:
        return total
    return -1


print(sum(branches(x * 48271 % 2147483647) or 0 for x in range(20_000)))


def nested(size):
    found = []
    for a in range(size):
        for b in reversed(range(a)):
            while b % 5:
                b -= 1
                if a == b + 7:
                    break
            else:
                continue
            found.append((a, b))
    return len(found), found[-1]


print(nested(120))


def fib(n):
    return n if n < 2 else fib(n - 1) + fib(n - 2)


def ackermann(m, n):
    if m == 0:
        return n + 1
    return ackermann(m - 1, 1 if n == 0 else ackermann(m, n - 1))


def many(a, b, c, d, e, f, g=7, *rest):
    return a if a > 30 else many(a + 1, c, d, e, f, g, b, *rest[:1]) + many(31, 0, 0, 0, 0, 0, 0, 1, 2) + b


print(fib(21), fib(15.0), ackermann(2, 60), sum(many(n % 30, 1, 2, 3, 4, 5) for n in range(200)))


def hoisted(items, flag):
    total = 0
    for turn in range(1000):
        if flag and turn % 100 == 99:
            total += items[2]
    return total


print([hoisted(*arguments) for arguments in [([1, 2, 3], True), (None, False), ([], False), ((1, 2, 0.5), True)] * 5][-4:])


def classify(value):
    match value:
        case 0 | None:
            return 1
        case [first, *_]:
            return first
        case {"key": found}:
            return found
        case str():
            return len(value)
    return -1


print(sum(classify([0, None, [4], (5, 6), {"key": 7}, "abc", 2.5][n % 7]) for n in range(4000)))
