"""Attributes and construction of classes that extend a built-in type, which change once the loop is hot."""
from collections import deque

from _check import run


def family(base):
    class Node(base):
        weight = 1

        def __init__(self, size):
            self.size = size
            self.double = 2 * size

        def total(self):
            return self.size + self.double + self.weight

    return Node


CHANGES = [
    lambda node: setattr(node, "weight", 50),
    lambda node: setattr(node, "total", lambda: -1),
    lambda node: delattr(node, "size"),
    lambda node: node.__dict__.update(size=0.5),
    lambda node: node.__dict__.update({1: 2, "weight": 9}),
    lambda node: setattr(node, "__dict__", {"size": 1, "double": 2}),
    lambda node: [setattr(node, f"extra{number}", number) for number in range(120)],
    lambda node: setattr(type(node), "size", property(lambda self: 7, lambda self, value: None)),
    lambda node: setattr(type(node), "__init__", lambda self, size: size),
    lambda node: setattr(type(node), "__new__", staticmethod(lambda cls, size: size)),
]

for base in dict, list, Exception, deque, set:
    for change in CHANGES:
        Node = family(base)
        kept = Node(3)

        def body(n):
            if n == 850:
                change(kept)
            kept.double += 1
            return kept.total() + Node(n).total()

        print(base.__name__, run(body), run(body, 20))


class Number(int):
    pass


class Row(tuple):
    pass


def tag(n):
    first, second = Number(n << n % 200), Row(range(n % 20))
    alias = second if n % 2 else Row()
    first.tag = n
    second.tag = 1
    alias.tag = 2
    return first.tag + second.tag + hasattr(Number(n), "tag")


print(run(tag))


def counted(n):
    counted.calls += 1
    return counted.calls


counted.calls = 0
print(run(counted), vars(counted))


class Cached:
    def __new__(cls, n):
        if n == 850:
            cls.__init__ = lambda self, n: setattr(self, "n", -n)
        return super().__new__(Other if n == 820 else cls)

    def __init__(self, n):
        self.n = n


class Other(Cached):
    def __init__(self, n):
        self.n = 1_000_000


print(run(lambda n: Cached(n).n))


class Meta(type):
    def __init__(cls, *args):
        cls.size = len(cls.__module__)


print(run(lambda n: Meta("Made", (), {}).size, 300))
print(run(lambda n: type((int if n < 850 else Number).from_bytes(b"ab")) is Number))
print(run(lambda n: len(({} if n < 850 else family(dict)(1)).fromkeys("ab"))))


def bound_methods(n, items):
    add, size = items.append, items.__len__
    add(n)
    return size() + (len(repr(type(add)) + repr(type(size)) + add.__name__) + (add.__self__ is items) if n > 870 else 0)


for late in [], deque(), bytearray(), family(list)(1), ():
    print(run(lambda n: bound_methods(n, [] if n < 850 else late)))
