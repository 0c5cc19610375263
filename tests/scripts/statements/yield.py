import sys

from _check import show


def guarded():
    try:
        yield 1
        yield from (2, 3)
    finally:
        print("finally")
        yield 4


def handling():
    try:
        raise KeyError("inner")
    except KeyError:
        yield repr(sys.exception())
        yield repr(sys.exception())
    yield repr(sys.exception())


print(list(guarded()))
for seen in handling():
    print(seen, sys.exception())
for source in ["yield", "class C: yield from x", "async def f(): yield from x", "def f(): [(yield) for x in y]"]:
    show(source)
