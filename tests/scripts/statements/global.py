from _check import show


def define():
    global x, Made, sys
    import sys

    x = 1

    class Made:
        global y
        y = x + 1

    return lambda: x


print(define()(), y, Made.__qualname__, sys.__name__)
for source in ["def f(x):\n global x", "def f():\n x = 1\n global x", "def f():\n print(x)\n global x"]:
    show(source)
