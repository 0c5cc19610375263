from _check import attempt


def echo():
    received = None
    try:
        while True:
            try:
                received = yield received
            except KeyError as error:
                received = error
    except GeneratorExit:
        return "closed"


def outer():
    print("result", (yield from inner()))
    yield from echo()


def inner():
    return (yield "inner")


def stubborn():
    try:
        yield
    except GeneratorExit:
        yield


def leaks():
    yield next(iter(()))


g = echo()
for call in (g.send, 1), (next, g), (g.send, 2), (g.throw, KeyError), (g.throw, 1), (g.close,), (next, g), (g.throw, OSError(3)):
    attempt(*call)
g = outer()
for call in (next, g), (g.send, 5), (g.throw, KeyError(6)), (lambda: (g.gi_yieldfrom.__name__, g.gi_suspended),), (g.close,):
    attempt(*call)
g = stubborn()
next(g)
attempt(g.close)
attempt(next, leaks())
g = (next(g) for _ in "a")
attempt(next, g)
