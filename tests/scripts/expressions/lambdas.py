from _check import show

f = lambda a, /, b=1, *c, d=2, **e: (a, b, c, d, e)
print(f(0), f.__name__, (lambda: lambda: 0)().__qualname__, list((lambda: (yield 1))()), (lambda: "text").__doc__)
print([g() for g in [lambda n=n: n for n in range(3)]])
for source in ["lambda a, a: 0", "lambda a=1, b: 0", "lambda *: 0"]:
    show(source)
