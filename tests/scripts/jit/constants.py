# What compiled code took for a constant is replaced in the middle of the loop, even by a callee.
SCALE = 2


def rebind(turn):
    global SCALE
    if turn == 2500:
        SCALE = 0.5


def scaled():
    total = 0
    for turn in range(3000):
        rebind(turn)
        total += SCALE
    return total


print(scaled())


def shadowed():
    total = 0
    for turn in range(3000):
        total += len("abc")
        if turn == 2000:
            globals()["len"] = lambda _: 1000
        if turn == 2500:
            del globals()["len"]
    return total


print(shadowed())


class Shape:
    sides = 3

    def area(self):
        return 1


class Other:
    sides = 9

    def area(self):
        return 100


def tamper(shape, turn):
    if turn == 1500:
        Shape.area = lambda self: 2
    elif turn == 1800:
        Shape.sides = 4
    elif turn == 2100:
        shape.area = lambda: 10
    elif turn == 2400:
        del shape.area
        shape.__class__ = Other
    elif turn == 2700:
        Other.sides = property(lambda self: -1)


def measure(shape):
    total = 0
    for turn in range(3000):
        tamper(shape, turn)
        total += shape.area() + shape.sides
    return total


print(measure(Shape()))


def step(x, by=1, *, times=1):
    return x + by * times


def swapped():
    x = 0
    for turn in range(4000):
        x = step(x)
        if turn == 2000:
            step.__defaults__ = (10,)
        elif turn == 2500:
            step.__kwdefaults__["times"] = 3
        elif turn == 3000:
            step.__code__ = (lambda x, by=0, *, times=0: x - 1).__code__
    return x


print(swapped())

code = compile("def run():\n    return sum(K for _ in range(2000))\nresult = run()", "twice", "exec")
scopes = [{"K": 1}, {"K": 7}, {"K": 0.25}]
for scope in scopes:
    exec(code, scope)
print([scope["result"] for scope in scopes], [scope["run"]() for scope in scopes])


def adder(amount):
    return lambda x, twice=amount: x + amount + twice


print(sum(adder(turn % 5)(turn) for turn in range(4000)))


class Counter:
    made = 0

    def __init__(self):
        Counter.made += 1


for _ in range(3000):
    Counter()
print(Counter.made, Counter().made)
