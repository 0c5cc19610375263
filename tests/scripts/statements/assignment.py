from _check import note, show

a = b = [0, 1]
i = 0
i, a[i] = 1, 2
print(a, a is b)
note(a)[note(0)] = note(a)[note(1)] = note("value")
first, *middle, last = "abcd"
[(x, y), *rest] = (1, 2), 3
() = []
print(first, middle, last, x, y, rest)
a[1:1] = "xy"
a[::2] = 7, 8
print(a)


def locals_too(p, q):
    p, q = q, p
    p, r = s = p, q
    p, q = t = s
    (p, q), r = (q, p), p
    return p, q, r, s, t


print(locals_too(1, 2))
for source in ["a, b = 1", "a, b = 1, 2, 3", "a, b = iter('abc')", "a, b, c = 'a'", "a, *b, c = [1]", "*a = 1", "*a, *b = 1",
               "f() = 1", "None = 1", "__debug__ = 1", "(1).x = 2", "(1,)[0] = 2", "[1][1] = 2", "[1, 2][::2] = 1, 2"]:
    show(source)
