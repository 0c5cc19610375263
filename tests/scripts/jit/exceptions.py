# Exceptions out of inlined frames reach the right handler, with the right lines, and no effect runs twice.
import traceback

log = []


def inner(x):
    log.append(x)
    return 10 // (2500 - x)


def middle(x):
    try:
        return inner(x) + 1
    finally:
        log.append(-1)


def outer():
    total = 0
    for x in range(3000):
        total += middle(x)


def lines(error):
    return [(frame.name, frame.lineno) for frame in traceback.extract_tb(error.__traceback__)]


try:
    outer()
except ZeroDivisionError as error:
    print(lines(error), len(log), log[-2:])


def numbers():
    for x in range(3000):
        yield 1 // (2900 - x)


def relay():
    yield from numbers()


try:
    sum(x for x in relay())
except ZeroDivisionError as error:
    print(lines(error))


def leaks():
    for x in range(3000):
        yield x if x < 2900 else next(iter(()))


try:
    list(leaks())
except RuntimeError as error:
    print(error, type(error.__cause__).__name__)


def often():
    caught = 0
    for x in range(5000):
        try:
            if x % 3 == 0:
                raise KeyError(x)
            caught += {1: 1}[x % 2]
        except KeyError as error:
            caught += error.args[0]
    return caught


print(often())


class Picky:
    def __init__(self, x):
        return 1 if x == 2900 else None

    def __add__(self, other):
        return NotImplemented if other == 2800 else 1


try:
    for x in range(3000):
        try:
            Picky(x) + x
        except TypeError as error:
            print(x, error)
finally:
    print("done")


def depth(n):
    return 0 if n == 0 else 1 + depth(n - 1)


print(sum(depth(20) for _ in range(500)), depth(900))
try:
    depth(2000)
except RecursionError as error:
    print(error)
