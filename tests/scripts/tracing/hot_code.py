"""Tracing that starts in the middle of compiled code misses nothing, in the running frames or in compiled callees."""

import sys

seen = []


def hook(frame, event, argument):
    seen.append((frame.f_code.co_name, event, frame.f_lineno - frame.f_code.co_firstlineno))
    return hook


def square(n):
    return n * n


def numbers():
    for _ in range(9999):
        yield 1


def maybe_start(i, start):
    if i == start:
        sys._getframe(1).f_trace = hook
        sys.settrace(hook)


def loop(start):
    total, ones = 0, numbers()
    for i in range(start + 2):
        maybe_start(i, start)
        total += square(i) + next(ones)
    sys.settrace(None)
    return total


for start in 0, 1, 2, 3, 5, 1500:
    seen.clear()
    print(loop(start), len(seen), seen if start in (0, 1500) else hash(tuple(line for _, _, line in seen)))
