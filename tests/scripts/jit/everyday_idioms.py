"""Small idioms that have fast paths, with operands that change once the loop is hot."""

from _check import run


def codes(text):
    total = ord(text[-1]) + len({*text})
    for character in text:
        total += ord(character) + (character == "θ") + character.isalpha() + len(character.encode(errors="replace"))
    return total + sum(map(ord, reversed(text)))


for early in "aθb", "é😀θ", "abc":
    for late in "abc", "θ\u07b8\ud800", "😀é", "":
        print(run(lambda n: codes(early if n < 850 else late)))


def paired(left, right, strict=True):
    return sum(a * b for a, b in zip(left, right, strict=strict))


for late in [1], [1, 2, 3], [], (1.5, 2), iter([1, 2]):
    print(run(lambda n: paired([n, 1], [2, 3] if n < 850 else late)), run(lambda n: paired([n, 1], [2], n >= 850)))
for late in 2**70, -1, True, 1.5:
    print(run(lambda n: sum(index for index, _ in enumerate("ab", start=1 if n < 850 else late))))

for late in range(0, 900, 2), range(2**70), range(5, 0), range(-(2**62), 2**62):
    print(run(lambda n: n in (range(100, 870) if n < 850 else late)))
for late in 101.0, True, 2**70, "a":
    print(run(lambda n: (n if n < 850 else late) not in range(1, 200)))


class Everything(dict):
    def __contains__(self, key):
        return True


table = dict.fromkeys(range(0, 900, 3), 1)
for late in Everything().keys(), table.values(), table.items():
    print(run(lambda n: n in (table.keys() if n < 850 else late)))
print(run(lambda n: (n if n < 850 else []) in table.keys()))


def shapes(change):
    class Base:
        def __init__(self, *, size=1):
            self.size = size

        @classmethod
        def label(cls, *extra):
            return len(cls.__name__) + len(extra)

    class Shape(Base):
        def __init__(self, *args, **keywords):
            super().__init__(*args, **keywords)
            setattr(self, "area", self.size**2)  # noqa: B010

        @classmethod
        def label(cls, *extra):
            return super().label(*extra)

    def body(n):
        if n == 850:
            change(Shape)
        shape = Shape(size=n)
        return shape.area + len(shape.__class__.__name__) + shape.label(n)

    return run(body)


print(shapes(lambda cls: setattr(cls, "__name__", "Renamed")))
print(shapes(lambda cls: setattr(cls, "__setattr__", lambda self, name, value: object.__setattr__(self, name, 1))))
print(shapes(lambda cls: setattr(cls.__base__, "__init__", lambda self, size: setattr(self, "size", -1))))
print(shapes(lambda cls: setattr(cls.__base__, "label", classmethod(max))))


def shorten(n, index):
    items = [n, 1, 2] + [0.5] * (n % 3)
    del items[index]
    return sum(items) + (items == [n, 1])


for late in 0, 3, -9, True, slice(1):
    print(run(lambda n: shorten(n, -1 if n < 850 else late)))


def lineage(change):
    class Root:
        pass

    class Left(Root):
        pass

    class Right(Root):
        pass

    class Leaf(Left):
        pass

    classes = [Leaf, Right, Left]

    def body(n):
        if n == 850:
            change(classes)
        return issubclass(classes[n % 2], classes[2])

    return run(body)


class Lenient(type):
    def __subclasscheck__(cls, other):
        return True


print(lineage(lambda classes: setattr(classes[0], "__bases__", (classes[1],))))
print(lineage(lambda classes: classes.__setitem__(2, Lenient("Any", (), {}))))
print(lineage(lambda classes: classes.__setitem__(0, 5)))
