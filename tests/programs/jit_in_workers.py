"""Has workers run `crunch` until the JIT's log, which each keeps in a file of its own, shows it compiled there."""

import multiprocessing
import os
import sys
import time
from pathlib import Path


def crunch(n):
    total = 0
    for i in range(n):
        total += i * i % 7
    return total


def crunch_until_compiled():
    log = Path(f"{os.getpid()}.log")
    os.dup2(os.open(log, os.O_WRONLY | os.O_CREAT), 2)
    deadline = time.monotonic() + 60
    while not any("compiled" in line and "in crunch" in line for line in log.read_text().splitlines()):
        assert time.monotonic() < deadline and crunch(20_000) == 39_998


def keep_the_compiler_busy():
    """Makes many functions hot at once, so that their compilations are under way or waiting."""
    for _ in range(20):
        branches = "".join(f"\n        if i % {k + 2}: total += i * {k}" for k in range(12))
        exec(f"def busy():\n    total = 0\n    for i in range(3000):{branches}\nbusy()", {})


if __name__ == "__main__":
    method = sys.argv[1]
    context = multiprocessing.get_context(method)
    if method == "fork":
        keep_the_compiler_busy()
    else:
        # A fresh process takes CPython's options from its parent, and those of the JIT from this.
        wrapper = Path("logging-hotloop").absolute()
        wrapper.write_text(f'#!/bin/sh\nexec "{sys.executable}" --jit-log "$@"\n')
        wrapper.chmod(0o755)
        context.set_executable(wrapper)
    workers = [context.Process(target=crunch_until_compiled) for _ in range(2)]
    for worker in workers:
        worker.start()
    for worker in workers:
        worker.join()
    print([worker.exitcode for worker in workers])
