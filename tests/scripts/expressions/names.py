from _check import attempt, show


class _Outer:
    __hidden = 1
    __dunder__ = 2

    def method(self, __argument=3):
        self.__field = __argument
        return vars(self), [self.__hidden for _ in "a"], sorted(locals())

    class __Nested:
        __deeper = 4


def early():
    print(x)
    x = 1


print(_Outer().method(), _Outer._Outer__Nested.__name__, _Outer._Outer__Nested._Nested__deeper, _Outer.__static_attributes__)
attempt(early)
ﬁ = "normalised"
print(fi)
show("missing")
show("class _: __x = 1\nprint(_.__x)")
