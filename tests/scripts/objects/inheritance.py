from _check import attempt


class A:
    def who(self):
        return ["A"]

    @classmethod
    def make(cls):
        return cls.__name__


class B(A):
    def who(self):
        return ["B", *super().who()]


class C(A):
    def who(self):
        return ["C", *super(C, self).who()]

    @classmethod
    def make(cls):
        return super().make() + "!"


class D(B, C):
    pass


d = D()
print(d.who(), D.make(), super(B, d).who(), repr(super(B, d)))
D.__bases__ = C, B
print(d.who())
d.__class__ = B
print(d.who())
attempt(setattr, d, "__class__", int)
attempt(setattr, A, "__bases__", (D,))
attempt(super, B, 1)
attempt(lambda: super())
