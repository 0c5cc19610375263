# Data model: special method names.
import sys

class Version:
    def __init__(self, number): self.number = number
    def __repr__(self): return 'Version(%d)' % self.number
    def __str__(self): return 'v%d' % self.number
    def __cmp__(self, other): return cmp(self.number, getattr(other, 'number', other))
    def __nonzero__(self): return self.number
one, two = Version(1), Version(2)
print one, `one`, [one], one < two, one >= two, one == Version(1), one <> two, 3 > two, cmp(two, one), not Version(0)
print sorted([two, one]), max(one, two), two in [Version(2)]
try:
    hash(one)
except TypeError:
    print 'unhashable'
class Hashed(Version):
    def __hash__(self): return self.number
class Equal(object):
    def __eq__(self, other): return 1
print {Hashed(1): 'found'}[Hashed(1)], len({Equal(): 1})

class Failing:
    def __cmp__(self, other): raise TypeError, 'my own'
try:
    Failing() < 1
except TypeError, error:
    print error

class Proxy:
    def __init__(self, target): self.__dict__['target'] = target
    def __getattr__(self, name): return getattr(self.target, name)
    def __setattr__(self, name, value): print 'set', name, value
    def __delattr__(self, name): print 'del', name
proxy = Proxy([3, 4])
proxy.x = 1; del proxy.x
proxy.append(5); proxy[0] = 2
print len(proxy), proxy[1], proxy, list(proxy), not Proxy([]), 4 in proxy, proxy + [6]

class Adder:
    def __call__(self, x, y=1): return x + y
print Adder()(1), callable(Adder()), callable(one)

class Sequence:
    def __len__(self): return 10
    def __getitem__(self, key):
        if key == 3: raise IndexError
        return key
    def __setitem__(self, key, value): print 'setitem', key, value
    def __delitem__(self, key): print 'delitem', key
    def __getslice__(self, i, j): return 'slice', i, j == sys.maxint and 'end' or j
    def __setslice__(self, i, j, value): print 'setslice', i, j, value
    def __delslice__(self, i, j): print 'delslice', i, j
s = Sequence()
print list(s), s[-1], s[1:2], s[:], s[-3:-1], s[-20:20], s[1:2:3], s[..., 1:2]
s[1] = 2; s[1:2] = 'x'; s[::2] = 'y'
del s[1], s[:-1]

class Stack(list):
    def __getslice__(self, i, j): return Stack(list.__getslice__(self, i, j))
print type(Stack('abc')[1:]).__name__, Stack('abc')[-2:], Stack('abc')[0]

class Countdown:
    def __init__(self, start): self.left = start
    def __iter__(self): return self
    def next(self):
        if not self.left: raise StopIteration
        self.left -= 1
        return self.left
print list(Countdown(3))

class Number:
    def __div__(self, other): return 'div'
    def __rdiv__(self, other): return 'rdiv'
    def __idiv__(self, other): return 'idiv'
    def __rsub__(self, other): return 'rsub'
    def __mod__(self, other): return 'mod'
    def __pow__(self, other, modulus=None): return 'pow', modulus
    def __neg__(self): return 'neg'
    def __int__(self): return 1
    def __long__(self): return 2L
    def __float__(self): return 3.0
    def __oct__(self): return 'oct'
    def __hex__(self): return 'hex'
n = Number()
print n / 1, 1 / n, n / 2.0, 1 - n, n % 1, pow(n, 1, 2), -n, int(n), long(n), float(n), oct(n), hex(n)
n /= 2
print n

class Ratio:
    def __init__(self, top, bottom=1): self.top, self.bottom = top, bottom
    def __repr__(self): return '%d/%d' % (self.top, self.bottom)
    def __coerce__(self, other):
        if isinstance(other, Ratio): return self, other
        if isinstance(other, int): return self, Ratio(other)
        if isinstance(other, float): return float(self.top) / self.bottom, other
    def __add__(self, other): return Ratio(self.top * other.bottom + other.top * self.bottom, self.bottom * other.bottom)
    __radd__ = __add__
    def __div__(self, other): return Ratio(self.top * other.bottom, self.bottom * other.top)
    def __cmp__(self, other): return cmp(self.top * other.bottom, other.top * self.bottom)
class Loud(Ratio):
    def __add__(self, other): return 'loud', Ratio.__add__(self, other)
half = Ratio(1, 2)
print half + 1, 1 + half, half + 0.25, 2.0 - half, half / 2, half < 1, 0.75 > half, Loud(1) + 1
print coerce(half, 2), coerce(2, half), coerce(1, 2.5), coerce(1, 2j)
try:
    half * 2
except TypeError:
    print 'no product'
