"""Times a compute-heavy map in one process and in a pool of two, under each start method.

    hotloop tools/pool_speedup.py

The pool's time includes starting and stopping it. Each figure is the median of three runs.
"""

import multiprocessing
import statistics
import time
from collections.abc import Callable
from functools import partial

SLICES = [range(start, start + 125_000) for start in range(1, 8_000_000, 125_000)]


def longest_chain(starts: range) -> int:
    """The most steps that any of these numbers takes to reach 1 under the Collatz rule."""
    longest = 0
    for n in starts:
        steps = 0
        while n != 1:
            n = n // 2 if n % 2 == 0 else 3 * n + 1
            steps += 1
        longest = max(longest, steps)
    return longest


def in_pool(method: str) -> list[int]:
    with multiprocessing.get_context(method).Pool(2) as pool:
        return pool.map(longest_chain, SLICES, chunksize=1)


def measure(work: Callable[[], list[int]]) -> tuple[float, list[int]]:
    times = []
    for _ in range(3):
        start = time.perf_counter()
        results = work()
        times.append(time.perf_counter() - start)
    return statistics.median(times), results


def main() -> None:
    alone, expected = measure(lambda: list(map(longest_chain, SLICES)))
    print(f"one process  {alone:5.2f} s")
    for method in "fork", "forkserver", "spawn":
        together, results = measure(partial(in_pool, method))
        if results != expected:
            raise SystemExit(f"the pool's results differ under {method}")
        print(f"{method:12} {together:5.2f} s  {alone / together:.2f}x")


if __name__ == "__main__":
    main()
