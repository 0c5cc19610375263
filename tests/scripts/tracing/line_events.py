from _events import show_trace


def branches(n):
    if n > 1:
        kind = "many"
    elif n:
        kind = "one"
    else:
        kind = "none"
    return kind


def loops():
    total = 0
    for i in range(2):
        total += i
    while total < 3:
        total += 1
    for i in range(2): total += i
    return total


def jumps():
    for i in range(3):
        if i == 0:
            continue
        if i == 1:
            break
    return i


def handlers():
    try: 1 / 0
    except KeyError:
        result = 1
    except ZeroDivisionError:
        result = 2
    finally:
        last = 3
    return result


def fails():
    raise KeyError(1)


def passes_on():
    fails()


def counts():
    yield 1
    yield 2
    return 0


def consumes():
    items = counts()
    first = next(items)
    for item in counts():
        first += item
    return first + sum(items)


def closes_over(x):
    def inner():
        return x

    return inner()


class Point:
    def __init__(self, x):
        self.x = x

    @property
    def double(self):
        return 2 * self.x

    def __enter__(self):
        return 1

    def __exit__(self, *details):
        return None


def objects():
    with Point(1) as one:
        two = Point(one).double
    return two


for n in range(3):
    show_trace(branches, n)
for function in loops, jumps, handlers, passes_on, consumes, objects:
    show_trace(function)
show_trace(closes_over, 5)
