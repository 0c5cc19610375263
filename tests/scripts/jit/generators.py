def count(limit):
    total = 0
    for n in range(limit):
        total += n
        if n % 3:
            yield n
        else:
            yield total
    return total


def chain(limit):
    result = yield from count(limit)
    yield result
    yield from (n * 0.5 for n in count(3))


print(sum(chain(4000)), sum(sum(chain(n % 7)) for n in range(2000)))
print(max(chain(2000)), min(-n for n in chain(2000)), any(n < 0 for n in chain(2000)), all(n >= 0 for n in chain(2000)))
print(len(set(n % 100 for n in count(3000))), tuple(count(4)), sorted(-n for n in count(900))[:2])
print(len(",".join(str(n) for n in count(2000))))


def abandoned():
    for turn in range(3000):
        numbers = count(10)
        for n in numbers:
            if n > turn % 5:
                break
        if turn == 2900:
            return numbers.gi_suspended, list(numbers), numbers.gi_frame


print(abandoned())


def shared():
    numbers, pairs = count(5000), []
    for first in numbers:
        pairs.append((first, next(numbers, None)))
    return len(pairs), pairs[-1]


print(shared())


def reentrant():
    def numbers():
        for n in range(3000):
            yield n if n < 2900 else next(own)

    own = numbers()
    try:
        for n in own:
            pass
    except ValueError as error:
        return n, error


print(reentrant())


async def fibonacci(n):
    return n if n < 2 else await fibonacci(n - 1) + await fibonacci(n - 2)


try:
    fibonacci(17).send(None)
except StopIteration as stop:
    print(stop.value)


class Countdown:
    def __init__(self, left):
        self.left = left

    def __iter__(self):
        return self

    def __next__(self):
        if not self.left:
            raise StopIteration
        self.left -= 1
        return self.left


print(sum(n for size in range(80) for n in Countdown(size)))


def flattened(groups):
    for group in groups:
        result = yield from group
        assert result is None


def drain(n, late):
    growing = [n]
    groups = [[n, 1], (), (2.5,), range(n % 3), growing, {n: 0}, reversed([n, 2]), late if n > 850 else [0]]
    total = 0
    for item in flattened(groups):
        total += item
        if len(growing) < 3:
            growing.append(1)
    return total


for late in b"ab", {4}, map(abs, [-1]), (item for item in [5]), 7, [None]:
    try:
        print(sum(drain(n, late) for n in range(900)))
    except TypeError as error:
        print(error)


def send_late():
    source = flattened([range(2000)])
    try:
        for n in range(900):
            source.send(n if n == 850 else None)
    except AttributeError as error:
        print(n, error, list(source))


send_late()


class Countdown:
    def __init__(self, left):
        self.left = left

    def __iter__(self):
        return self

    def __next__(self):
        self.left -= 1
        if self.left < 0:
            raise StopIteration(self.left)
        return 6 // (self.left - 7)

    def send(self, value):
        return value


def guarded(n):
    try:
        raise KeyError(n)
    except KeyError:
        yield from map(abs, [n])
        yield 2


def relay(n):
    result = yield from Countdown(n % 4 if n < 880 else 9)
    yield result
    yield from map(lambda item: item + n, (1, 2))
    yield from guarded(n)


def relayed():
    total = 0
    try:
        for n in range(900):
            total += sum(relay(n))
            for item in relay(n):
                total += item
            source = relay(3)
            total += next(source) + source.send(n)
    except ZeroDivisionError:
        print(n, total)


relayed()
