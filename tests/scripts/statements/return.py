from _check import attempt, show


def through_finally(x):
    try:
        try:
            return x
        finally:
            x = "changed"
            print("inner")
    finally:
        print("outer", x)


def from_handler():
    try:
        1 / 0
    except ZeroDivisionError as error:
        return error


def from_generator():
    yield 1
    return *"ab", 3


print(through_finally("kept"), repr(from_handler()))
generator = from_generator()
next(generator)
attempt(next, generator)
for source in ["return", "class C: return", "async def f():\n yield\n return 1"]:
    show(source)
