from _check import note, show

lazy = (note(x) * factor for x in note([1, 2]))
factor = 10
print(lazy.__name__, next(lazy), list(lazy), list(lazy), sum(x for x in range(4)))
for source in ["(x for x in 1 / 0)", "f(x for x in y, 1)"]:
    show(source)
