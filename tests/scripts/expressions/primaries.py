from _check import show


class Echo:
    def __getitem__(self, key):
        return key

    def __getattr__(self, name):
        return name

    def __class_getitem__(cls, key):
        return cls.__name__, key


e = Echo()
print(e.anything, e[1], e[1,], e[:], e[1:2, ::3, ...], e[*"ab"], Echo[int], "abc"[-1], [1, 2, 3][True:])
for source in ["(1).x", "int.x", "x = 1; x[0]", "int[0]", "[0][1]", "x = 'a'; [0][x]", "{}['key']"]:
    show(source)
