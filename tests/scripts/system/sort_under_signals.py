"""A signal handler may empty a list at any moment of its being sorted."""

import signal

items = []
signal.signal(signal.SIGALRM, lambda *_: items.clear())
for size, turns in (3, 100), (20_000, 200), (40_000, 40):
    numbers, outcomes = list(range(size, 0, -1)), set()
    expected = numbers[::-1]
    for turn in range(turns):
        signal.setitimer(signal.ITIMER_REAL, (1 + turn % 40) / 1e6)
        items[:] = numbers
        items.sort()
        outcomes.add(items[:] in ([], expected))
    signal.setitimer(signal.ITIMER_REAL, 0)
    print(size, outcomes)
