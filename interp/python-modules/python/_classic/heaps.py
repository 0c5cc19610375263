"""`heapq`'s functions in the classic order, in which entries such as `(cost, node)` may tie on their first part."""

from _classic.ordering import less

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def rise(heap: list[Any], item: Any, hole: int, top: int) -> None:
    """Puts the item in the hole or above it, but no higher than `top`."""
    while hole > top and less(item, heap[parent := (hole - 1) // 2]):
        heap[hole], hole = heap[parent], parent
    heap[hole] = item


def settle(heap: list[Any], item: Any, top: int) -> None:
    """Puts the item in the place of `heap[top]`. Going down to a leaf first leaves ties in the order that 2.7 does."""
    hole = top
    while (child := 2 * hole + 1) < len(heap):
        if child + 1 < len(heap) and not less(heap[child], heap[child + 1]):
            child += 1
        heap[hole], hole = heap[child], child
    rise(heap, item, hole, top)


def heappush(heap: list[Any], item: Any, /) -> None:
    heap.append(item)
    rise(heap, item, len(heap) - 1, 0)


def heapreplace(heap: list[Any], item: Any, /) -> Any:
    least = heap[0]
    settle(heap, item, 0)
    return least


def heappop(heap: list[Any], /) -> Any:
    last = heap.pop()
    return heapreplace(heap, last) if heap else last


def heappushpop(heap: list[Any], item: Any, /) -> Any:
    return heapreplace(heap, item) if heap and less(heap[0], item) else item


def heapify(heap: list[Any], /) -> None:
    for top in range(len(heap) // 2 - 1, -1, -1):
        settle(heap, heap[top], top)
