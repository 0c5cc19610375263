# Compound statements, with those that 2.x added.

for n in range(3):
    if n == 0: print 'zero',
    elif n == 1: print 'one',
    else: print 'many'
while n:
    n = n - 1
else:
    print 'while ended'
items = [1, 2, 3, 4]
for item in items:
    items.remove(item)
else:
    print items, item
for a, (b, c) in [(1, (2, 3))]:
    print a, b, c

class Box: pass
box = Box()
for divisor in 0, 1:
    try:
        1 / divisor
    except KeyError as error:
        print 'wrong'
    except ArithmeticError, box.error:
        print box.error.__class__.__name__
    else:
        print 'no error'
    finally:
        print 'finally'

def distance((x1, y1), (x2, y2)=(0, 0)):
    "Its text."
    return abs(x1 - x2) + abs(y1 - y2)
def remembers(item, seen=[]):
    seen.append(item)
    return seen
remembers(1)
print distance((1, 2)), distance([1, 2], (2, 2)), distance.__doc__, remembers(2)

def twice(function): return lambda x: function(function(x))
@twice
def halve(x): return x / 2
print halve(9)

def pairs(source):
    while 1:
        received = yield source.next(), source.next()
        if received: print received,
generator = pairs(iter(range(7)))
print generator.next(), generator.send('sent'), list(generator)

class Manager:
    def __enter__(self): return 'entered'
    def __exit__(self, *details): print 'left'
with Manager() as state:
    print state,

class Counter:
    total = 0
    for step in 1, 2:
        total = total + step
    def __init__(self): Counter.total = Counter.total + 1
    @staticmethod
    def plain(): return 'static'
    double = property(lambda self: self.total * 2)
print Counter().double, Counter.plain()
