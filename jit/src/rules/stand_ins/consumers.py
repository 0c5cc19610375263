"""Stand-ins for the built-ins that consume an iterator, so that their loops can be traced."""

from collections.abc import Callable, Iterable
from typing import Any

from _support import END


def sum_of(items: Iterable[Any], total: Any = 0) -> Any:
    if type(total) is int:
        for item in items:
            total = total + item
            if type(item) is not int and type(item) is not bool:
                break
            if not -1 << 61 < total < 1 << 61:
                # Floats are compensated later on only if every integer before them has fitted 64 bits.
                if -1 << 63 <= min(item, total) and max(item, total) < 1 << 63:
                    return sum(items, start=total)
                break
        else:
            return total
    if type(total) is float:
        # What the additions round away is kept, and added at the end.
        lost = 0.0
        for item in items:
            if type(item) is not float and not issubclass(type(item), int):
                total = (total + lost if lost and lost - lost == 0.0 else total) + item
                break
            term = item if type(item) is float else int.__float__(item)
            rounded = total + term
            kept = rounded - total
            lost += (total - (rounded - kept)) + (term - kept)
            total = rounded
        else:
            return total + lost if lost and lost - lost == 0.0 else total
    if type(total) is complex:
        return sum(items, start=total)
    for item in items:
        total = total + item
    return total


def any_of(items: Iterable[Any]) -> bool:
    for item in items:
        if item:
            return True
    return False


def all_of(items: Iterable[Any]) -> bool:
    for item in items:
        if not item:
            return False
    return True


def min_of(items: Iterable[Any]) -> Any:
    for best in items:
        for item in items:
            if item < best:
                best = item
        return best
    return min(())


def max_of(items: Iterable[Any]) -> Any:
    for best in items:
        for item in items:
            if item > best:
                best = item
        return best
    return max(())


def list_of(items: Iterable[Any]) -> list[Any]:
    return [item for item in items]


def tuple_of(items: Iterable[Any]) -> tuple[Any, ...]:
    return (*[item for item in items],)


def set_of(items: Iterable[Any]) -> set[Any]:
    return {item for item in items}


def sorted_of(items: Iterable[Any]) -> list[Any]:
    found = [item for item in items]
    found.sort()
    return found


def join_of(separator: str, items: Iterable[Any]) -> str:
    return str.join(separator, [item for item in items])


def extend_of(target: list[Any], items: Iterable[Any]) -> None:
    for item in items:
        list.append(target, item)


def min_by(items: Iterable[Any], key: Callable[[Any], Any]) -> Any:
    best = best_rank = END
    for item in items:
        rank = key(item)
        if best is END or rank < best_rank:
            best, best_rank = item, rank
    return min(()) if best is END else best


def max_by(items: Iterable[Any], key: Callable[[Any], Any]) -> Any:
    best = best_rank = END
    for item in items:
        rank = key(item)
        if best is END or rank > best_rank:
            best, best_rank = item, rank
    return max(()) if best is END else best
