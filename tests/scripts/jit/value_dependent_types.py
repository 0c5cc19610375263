"""Operations whose result has a type that depends on the values, and subclasses that look like numbers."""


class Odd(int):
    def __add__(self, other):
        return "odd"

    __radd__ = __add__


class Wide(float):
    def __mul__(self, other):
        return "wide"


def last_results(source, usual, late):
    scope = {}
    exec(f"def run(pairs):\n    return [{source} for a, b in pairs]", scope)
    return source, scope["run"]([usual] * 700 + late)[700:]


for case in [
    ("a ** b", (2, 3), [(2, -1), (2, 70), (-8, 0.5), (0, 0), (True, True), (2.0, 2)]),
    ("a ** b", (2.0, 0.5), [(-4.0, 0.5), (-4.0, 2.0), (4, 2), (float("inf"), -1.0)]),
    ("a + b", (1, 2), [(True, True), (Odd(1), 2), (1, Odd(2))]),
    ("a & b", (6, 3), [(True, True), (True, 1), (Odd(3), True)]),
    ("a & b", (True, False), [(1, True), (True, True)]),
    ("a * b", (1.5, 2.0), [(Wide(1.5), 2.0), (2.0, Wide(1.5)), (2, "ab")]),
    ("max(a, b)", (1, 2), [(True, 1), (1, True), (1.0, 1), (Odd(5), 2)]),
    ("(+a, abs(b), int(a), round(b))", (1, -2), [(True, True), (Odd(3), Wide(-2.5))]),
    ("[a, b][:]", (1, 2), [(True, 1), (1, 1.0), (Odd(1), 2**62)]),
    ("type({a: 0, b: 1}.popitem()[0]).__name__", (1, 2), [(True, 1), (1.0, 1), (Odd(1), 1)]),
]:
    print(*last_results(*case))
