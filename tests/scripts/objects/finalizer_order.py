"""Of objects that die together, one that holds another is finalised first."""
import gc
import weakref


class Named:
    def __init__(self, name, *held):
        self.name = name
        self.held = held

    def __del__(self):
        print(self.name)


def inner_is_older():
    Named("outer", Named("middle", Named("inner")))


def inner_is_newer():
    outer = Named("outer")
    outer.held = {"key": [Named("inner")]}


def shared():
    common = Named("common")
    Named("top", Named("between", common), common)


for make in inner_is_older, inner_is_newer, shared:
    make()
    gc.collect()


class Watched:
    def __del__(self):
        print("a weak reference still leads here:", reference() is self)


reference = weakref.ref(watched := Watched())
del watched
gc.collect()
print(reference())
