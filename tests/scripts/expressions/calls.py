from _check import note, show


def f(a, b=2, /, c=3, *rest, d, e=5, **more):
    return a, b, c, rest, d, e, more


def g(a, b, /, c, *, d): ...


print(f(1, d=4), f(*"abcd", *"e", d=0, a=1), f(1, **{"d": 1}, c=2, **{"z": 3}))
print(note(1).__class__(note("11"), base=note(2)), f(d=note("keyword"), *note("p")))
for source in ["g()", "g(1, 2, 3)", "g(1, 2, 3, 4)", "g(1, 2, 3, c=1)", "g(1, b=2, c=3, d=4)", "g(1, 2, 3, d=4, zz=5)", "g(*1)",
               "g(**1)", "g(**{1: 2})", "g(d=1, **{'d': 2})", "g(d=1, d=2)", "g(d=1, 2)", "g(1=2)", "x = 1; x()"]:
    show(source, g=g)
