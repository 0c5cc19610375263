# Simple statements, but for import.
import sys
from StringIO import StringIO

1 + 1; pass
try:
    assert 1 == 2, 'the message'
except AssertionError, error:
    print error, __debug__

a = b = [0, 1, 2]
(c, [d, e]), f = (1, 'xy'), 2
a[0], a[1:] = 9, [8]
print a, b, c, d, e, f
class Box: pass
box = Box(); box.value = 7
def noisy(value):
    print 'once',
    return value
noisy(box).value /= 2; a[noisy(0)] /= 2; f /= 2.; c += 1; c **= 3; c %= 5
print box.value, a, f, c
del a[0], box.value, (c, d)
print a, hasattr(box, 'value'), 'c' in globals()

print
print 1, 2,
print 3
print 'line\n', 'tab\t', 'space ', '', 'end'
print 'open',
sys.stdout.write('written\n')
print 'first', noisy('second')
print ('one'), ('a', 'tuple')
print >>sys.stdout, 'named',
print >>None, 'default'
stream = StringIO()
print >>stream, 1, 2.5,
print >>stream
class Collector:
    pieces = []
    def write(self, text): self.pieces.append(text)
saved, sys.stdout = sys.stdout, Collector()
print 'a', 1
sys.stdout = saved
print `stream.getvalue()`, Collector.pieces

def returns(count):
    try:
        if count: return 1, 2
        return
    finally:
        print 'finally',
print returns(0), returns(1)

for value in None, 'text', (1, 2), KeyError('derived'):
    try:
        raise LookupError, value
    except LookupError, error:
        print `error`
def fails(): raise ValueError('first')
try:
    try:
        fails()
    except ValueError:
        raise KeyError, 'second', sys.exc_info()[2]
except KeyError:
    print sys.exc_info()[2].tb_next is not None
def again(): raise
try:
    try:
        fails()
    except ValueError:
        pass
    again()
except ValueError, error:
    print 'again', error
try:
    raise 1
except TypeError:
    print 'not an exception'

for n in range(9):
    try:
        if n == 1: continue
        if n == 3: break
    finally:
        print n,
print

def sets_global():
    global counter, other
    counter = other = 1
sets_global()
print counter, other

exec 'print 7 / 2'
scope, inner = {}, {}
exec 'x = 1' in scope
exec 'y = x + 1' in scope, inner
exec('z = 3', scope)
exec open('_executed.py') in {'name': 'opened'}
print scope['x'], inner, scope['z'], scope.has_key('__builtins__')
def runs(text):
    known = 1
    exec text
    return known, fresh
print runs('known = known + 1; fresh = 5')
for n in range(300):
    outcome = runs('known = fresh = %d' % n)
print outcome
