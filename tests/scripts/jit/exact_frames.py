"""Frames that compiled code never built have every local and their real callers, whenever they are looked at."""

import sys
import weakref


def story(error):
    entries, entry = [], error.__traceback__
    while entry:
        frame = entry.tb_frame
        numbers = {name: value for name, value in frame.f_locals.items() if type(value) in (int, float, tuple)}
        entries.append((frame.f_code.co_name, entry.tb_lineno, numbers, frame.f_back.f_code.co_name))
        entry = entry.tb_next
    return entries


def fail(n):
    unread, pair = n * 0.5, (n, 2**70 + n)
    raise KeyError(n)


def pass_on(n):
    before = n + 1
    fail(n)


def catch(n):
    mine = -n
    try:
        pass_on(n)
    except KeyError as error:
        kept = error
    mine = n * 3
    return kept


def collect(count):
    return [catch(n) for n in range(count)]


errors = collect(3000)
for error in errors[0], errors[1500], errors[-1]:
    print(story(error))
print(len({id(error.__traceback__.tb_frame) for error in errors}))


def descend(n, depth):
    here = (n, depth)
    if depth == 0:
        return 1 // (n % 2)
    return descend(n, depth - 1) + 1


def recursive(count):
    for n in range(count):
        try:
            descend(n, 6)
        except ZeroDivisionError as error:
            latest = error
    return story(latest)[1:]


print(recursive(3000))


def look(n, last):
    return dict(sys._getframe(1).f_locals) if n == last else None


def dead_in_a_loop(count):
    for n in range(count):
        half, row, wide = n / 2, [n, (n, 1.5)], n << 80
        same = row
        if n % 3:
            sometimes = -n
        seen = look(n, count - 1)
    return seen["half"], seen["row"], seen["wide"], seen["same"] is seen["row"], seen["sometimes"]


print(dead_in_a_loop(3001))


def makes(count):
    for n in range(count):
        made, unread = [n], n * 1.5
        yield made


def suspended(count):
    for n in range(count):
        generator = makes(5)
        for item in generator:
            if item[0] == 2:
                break
    frame = generator.gi_frame
    return frame.f_locals["made"] is item, frame.f_locals["unread"], frame.f_lineno


print(suspended(3000))


def tolerant(count, errors):
    for n in range(count):
        try:
            fail(n)
        except KeyError as error:
            errors[0] = error
        yield n
    finished = 1


errors = [None]
for _ in range(400):
    total = sum(tolerant(8, errors))
print(total, sorted(errors[0].__traceback__.tb_frame.f_locals), errors[0].__traceback__.tb_next.tb_frame.f_locals)


class Token:
    pass


def holds(count):
    alive = 0
    for n in range(count):
        token = Token()
        reference = weakref.ref(token)
        litter = [[k] for k in range(20)]
        alive += reference() is not None
    return alive


print(holds(20_000))


def quietly(table, n, seen):
    try:
        return table[n]
    except KeyError:
        if n % 1000 == 999:
            seen.append(sys.exception())


class Sliced:
    def __getitem__(self, index):
        raise IndexError


def through_native_code(count):
    seen, sliced = [], Sliced()
    for n in range(count):
        quietly({}, n, seen)
        try:
            slice_of(sliced)
        except IndexError as error:
            latest = error
    return [story(error) for error in seen], story(latest)[1:]


def slice_of(items):
    return items[:3]


print(through_native_code(3000))
