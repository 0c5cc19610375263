"""A guard that fails after a call or a store must not have it done again."""
import itertools

log = []


def noted(value):
    log.append(value)
    return value


class Tally:
    def __init__(self):
        self.reads = self.total = 0

    @property
    def level(self):
        self.reads += 1
        return self.reads if self.reads < 850 else self.reads / 2


def effects_then_guards(values):
    tally, counts, stack, numbers = Tally(), {0: 0}, [], itertools.count()
    for value in values:
        stack.append(value)
        counts[0] += 1
        tally.total += noted(value) * 2 + tally.level + next(numbers)
        stack[-1] += stack.pop() if len(stack) > 1 and value == 2**62 else 1
    return tally.reads, tally.total, counts, len(stack), len(log), next(numbers)


def zipped(first, second):
    """The first iterator loses an item when the second ends, and only one."""
    first = iter(first)
    return sum(a * b for a, b in zip(first, second)), next(first)


print(effects_then_guards([1] * 800 + [2**61, 2**63, 0.5, True] + [1] * 99))
print(zipped(range(2000), [2] * 800 + [0.5] * 99))
