from _check import show


def outer():
    count = 0

    def middle():
        def inner():
            nonlocal count
            count += 1

        return inner

    class Body:
        nonlocal count
        count += 10

    middle()()
    return count, hasattr(Body, "count")


print(outer())
for source in ["nonlocal x", "def f():\n nonlocal x", "def f(x):\n def g(x):\n  nonlocal x",
               "def f(x):\n def g():\n  global x\n  nonlocal x", "def f[T]():\n nonlocal T"]:
    show(source)
