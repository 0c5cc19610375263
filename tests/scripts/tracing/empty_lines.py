"""Statements that need no instructions still have their lines listed and traced."""

import sys


def sample(items):
    try:
        pass
    except ValueError:
        pass
    for item in items:
        if item:
            pass
        else:
            ...
    while True:
        if items.pop() == 0:
            break
    pass


def trace(frame, event, argument):
    if event == "line":
        seen.append(frame.f_lineno - first)
    return trace


first, seen = sample.__code__.co_firstlineno, []
sys.settrace(trace)
sample([0, 1])
sys.settrace(None)
print(seen)
print(sorted({line - first for *_, line in sample.__code__.co_lines() if line}))
