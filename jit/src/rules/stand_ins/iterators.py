"""Stand-ins for the `__next__` of native iterators that wrap others, so that a whole pipeline becomes one loop.

They keep all their state in the iterator, so they can take turns with the native method, and they leave the rare
steps to it. A `for` that returns in its first turn takes one item, with no exception at the end.
"""

from collections.abc import Iterator
from typing import Any

from _support import END, EXHAUSTED, function, latest, second_source, source, step, stop, taken, wanted


def next_of_map(self: Iterator[Any]) -> Any:
    for item in source[self]:
        return function[self](item)
    return END


def next_of_binary_map(self: Iterator[Any]) -> Any:
    for first in source[self]:
        for second in second_source[self]:
            return function[self](first, second)
        break
    return END


def next_of_starmap(self: Iterator[Any]) -> Any:
    for item in source[self]:
        return function[self](*tuple(item))
    return END


def next_of_filter(self: Iterator[Any]) -> Any:
    predicate = function[self]
    for item in source[self]:
        if item if predicate is None else predicate(item):
            return item
    return END


def next_of_filterfalse(self: Iterator[Any]) -> Any:
    predicate = function[self]
    for item in source[self]:
        if not (item if predicate is None else predicate(item)):
            return item
    return END


def next_of_takewhile(self: Iterator[Any]) -> Any:
    for item in source[self]:
        if function[self](item):
            return item
        source[self] = EXHAUSTED
        break
    return END


def next_of_enumerate(self: Iterator[Any]) -> Any:
    for item in source[self]:
        index = latest[self]
        latest[self] = index + 1
        return index, item
    return END


def next_of_zip(self: Iterator[Any]) -> Any:
    for first in source[self]:
        for second in second_source[self]:
            return first, second
        break
    return END


def next_of_chain(self: Iterator[Any]) -> Any:
    for item in source[self]:
        return item
    source[self] = EXHAUSTED
    return next(self, END)


def next_of_accumulate(self: Iterator[Any]) -> Any:
    if latest[self] is END:
        return next(self, END)
    for item in source[self]:
        combine = function[self]
        latest[self] = total = latest[self] + item if combine is None else combine(latest[self], item)
        return total
    return END


def next_of_count(self: Iterator[Any]) -> Any:
    following = latest[self] + step[self]
    number = latest[self]
    latest[self] = following
    return number


def next_of_repeat(self: Iterator[Any]) -> Any:
    remaining = wanted[self]
    if remaining > 0:
        wanted[self] = remaining - 1
    return latest[self] if remaining else END


def next_of_islice(self: Iterator[Any]) -> Any:
    index = taken[self]
    if index != wanted[self] or index >= stop[self]:
        return next(self, END)
    try:
        for item in source[self]:
            taken[self] = index + 1
            wanted[self] = min(index + step[self], stop[self])
            return item
    except BaseException:
        source[self] = EXHAUSTED
        raise
    source[self] = EXHAUSTED
    return END


def next_of_pairwise(self: Iterator[Any]) -> Any:
    first = latest[self]
    if first is END:
        return next(self, END)
    try:
        for second in source[self]:
            latest[self] = second
            return first, second
    except BaseException:
        latest[self], source[self] = END, EXHAUSTED
        raise
    latest[self], source[self] = END, EXHAUSTED
    return END
