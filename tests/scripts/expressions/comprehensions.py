from _check import attempt, show

x = "outer"
print([x for x in x], x, {(a, b) for a in range(3) if a for b in range(a) if b < 1} == {(1, 0), (2, 0)})


class Body:
    x = "class"
    seen = [(x, c) for c in x[:1]]


def scopes(x):
    late = [lambda: x for x in range(2)]
    try:
        [1 / x for x in (1, 0)]
    except ZeroDivisionError:
        pass
    return x, [f() for f in late], [[x for x in range(x)] for x in range(3)], sorted(locals())


def unbound():
    return [y for _ in "a" for z in [y] for y in "b"]


print(Body.seen, scopes("argument"))
attempt(unbound)
show("[x async for x in y]")
