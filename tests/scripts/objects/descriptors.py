from _check import attempt


class Slotted:
    __slots__ = ("x", "__y")

    @property
    def double(self):
        "Twice x."
        return 2 * self.x

    @double.setter
    def double(self, value):
        self.x = value // 2

    @staticmethod
    def static():
        return "static"


class Lazy:
    def __get__(self, instance, owner):
        return "descriptor", instance is None


class Open(Slotted):
    lazy = Lazy()


s, o = Slotted(), Open()
attempt(lambda: s.x)
s.double = 8
print(s.x, s.double, Slotted.double.__doc__, Slotted.x, Slotted._Slotted__y.__name__, s.static(), Open.lazy, o.lazy)
o.lazy = "own"
print(o.lazy, vars(o), str.upper, str.__add__, dict.__dict__["fromkeys"], len, [].append.__qualname__)
attempt(setattr, s, "z", 1)
attempt(delattr, s, "double")
attempt(Slotted.x.__get__, 1)
