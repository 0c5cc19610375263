# A variable changes its type long after the loop has been compiled.
def accumulate(items):
    total = 0
    for item in items:
        total += item
    return total


print(accumulate([1] * 3000 + [0.5] + [2] * 3000))
print(accumulate([True] * 2000), accumulate([2**70, 1] * 1000), accumulate([1j, 2.0, 3] * 1000))


def flip(count):
    value, seen = 0, []
    for turn in range(count):
        value = (None, 1, 2.5, "s", (1,), [2], True, 1e300, 2**64)[turn // 500 % 9]
        if turn % 499 == 0:
            seen.append(value)
    return seen


print(flip(9000))


class Celsius(int):
    def __add__(self, other):
        return "subclass"


print([x + 1 for x in [1] * 2000 + [Celsius(1), False]][-3:])
print([x & y for x, y in [(3, 1)] * 2000 + [(True, True), (True, 3)]][-3:])
print([b**e for b, e in [(2, 3)] * 2000 + [(2, -1), (-8, 0.5), (2.0, 2), (0, 0), (2, 64)]][-6:])
