from _check import show_each

show_each(r"""
import random; from bisect import *; from heapq import *
rng = random.Random(7); heap = [rng.randrange(50) for _ in range(20)]; heapify(heap)
list(heap), heappop(heap), heappush(heap, 3), heapreplace(heap, 40), heappushpop(heap, 1), heap
pairs = [(rng.random() // 0.25, name) for name in "abcdefg"]; heapify_max(pairs)
heappop_max(pairs), pairs, nsmallest(3, heap), list(merge([1, 4], [2, 3]))
heappop([])
heappush([(1, 1)], (1, "a"))
row = [1, 2, 2, 5]; insort(row, 3); insort_left(row, 2.0)
row, bisect_left([1, 2, 2], 2), bisect([1, 2, 2], 2), bisect([1, 2, 2], 0, 1), bisect_left(range(100), 50, key=lambda x: x * x)
bisect(row, 1, -1)
""")
