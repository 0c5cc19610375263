from _check import show


class Point:
    __match_args__ = ("x", "y")

    def __init__(self, x, y):
        self.x, self.y = x, y


def describe(subject):
    match subject:
        case None | True:
            return "singleton"
        case 0 | -1.5 | 1 + 2j | "text":
            return "literal"
        case int(n) if n > 100:
            return "large", n
        case [x] | [_, x, 0]:
            return "one", x
        case [first, *_, 9]:
            return "ends", first
        case (1, *rest):
            return "rest", rest
        case {"key": Point(0, y=y) as point, **others}:
            return "mapping", y, point.x, others
        case str() | Point():
            return "instance"
    return "nothing"


for subject in None, 1, 1 + 2j, 101, [5], (4, 6, 0), range(10), [1, 2], {"key": Point(0, 3), 1: 2}, "a", b"a":
    print(describe(subject))
for cases in ["x: pass\n case 1", "[x, x]", "[x] | [y]", "{1: a, 1.0: b}", "P(1, 2, 3)", "P(1, x=1)", "len()"]:
    show(f"match P(1, 2):\n case {cases}: pass", P=Point)
