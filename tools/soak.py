"""Keeps defining new functions and classes and making them hot, and fails if the process goes on growing.

    hotloop tools/soak.py [SECONDS]
"""

import os
import sys
import time
from typing import Any

REPORTS = 10
ALLOWED_GROWTH = 1.2
SOURCE = """
class Counter{n}:
    def __init__(self): self.total{n} = 0
    def add(self, value): self.total{n} += value

def numbers(count):
    for i in range(count): yield i * {n} if i % 3 else float(i)

def work(count):
    counter = Counter{n}()
    for value in numbers(count): counter.add(value)
    return counter.total{n}
"""


def resident_megabytes() -> float:
    with open("/proc/self/statm") as file:
        return int(file.read().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def main(seconds: float) -> int:
    start, defined, sizes = time.monotonic(), 0, []
    for report in range(1, REPORTS + 1):
        while time.monotonic() - start < seconds * report / REPORTS:
            scope: dict[str, Any] = {}
            exec(SOURCE.format(n=defined), scope)
            scope["work"](100_000)
            defined += 1
        sizes.append(resident_megabytes())
        print(f"{time.monotonic() - start:5.0f} s  {defined:7} programs  {sizes[-1]:6.1f} MB", flush=True)
    return int(max(sizes[REPORTS // 2 :]) > ALLOWED_GROWTH * max(sizes[: REPORTS // 2]))


if __name__ == "__main__":
    sys.exit(main(float(sys.argv[1]) if len(sys.argv) > 1 else 600))
