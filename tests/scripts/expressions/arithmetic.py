from _check import show

two, seven = 2, 7
print(-two**two, two**-1, two**two**3, (-8) ** 0.5 != 0, -seven, +seven, ~seven)
print(seven / two, seven // two, -seven // two, seven % -two, 7.5 % two, two * "ab", [0] * -1, "%d" % two, (1,) + (2,))
print(-seven >> 1, seven << 70, -seven & 0xFF, seven | 8, seven ^ two, 10**9 + 7, 2**64 - 1, -7 // 2, 1 - 0.0)


class Base:
    def __matmul__(self, other):
        return "left"

    def __rsub__(self, other):
        return "reflected"


class Derived(Base):
    def __rmatmul__(self, other):
        return "subclass first"


print(Base() @ Base(), Base() @ Derived(), 1 - Base())
for source in ["1 / 0", "1 % 0", "0 ** -1", "1 << -1", "1.0 << 1", "-'a'", "~1.0", "1 + 'a'", "'a' + 1", "[] * 1.0", "2.0 ** 9999"]:
    show(source)
