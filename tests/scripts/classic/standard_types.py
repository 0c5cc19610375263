# Data model: objects, and the standard type hierarchy.
import sys, types
from types import *

a = []; b = a
print a is b, a is [], id(a) == id(b), type(a) is ListType
print None, Ellipsis, type(None) is NoneType, type(1), type(''), type([]), type(1.5), ValueError
print sys.maxint, sys.maxint + 1, `sys.maxint + 1`, `-sys.maxint - 1`, [2 ** 64], 2L ** 100
print isinstance(2 ** 70, long), isinstance(1, (int, long)), isinstance('', basestring), isinstance(u'', StringTypes)
print 0.1 + 0.2, `0.1 + 0.2`, 1 / 3., 1e11, 1e12, 123456789012.0, 99999999999.99, 1e-4, 1e-5, 100.0, -0.0, 1e999, [1 / 3.]
print 1j / 3, 1 + 2j / 3, (1 + 2j).real, -1j, 1e12 + 0j
print 'abc'[1], 'abc'[-2:], (1,), (), [1, 'two', (3.0,)], {1: 'one'}, set([1]), frozenset()
print xrange(5), xrange(1, 5), xrange(0, 10, 3), list(xrange(3))
a.append(a); d = {}; d[1] = d
print a, d

d = {1: 'a', 2: 'b'}
keys = d.keys(); keys.reverse()
print keys, d.values() + ['c'], d.items()[0], d.has_key(1), d.has_key(3)
print list(d.iterkeys()), list(d.itervalues()), d.iteritems().next(), d.viewkeys() & set([1]) == set([1])
for key in d.keys():
    del d[key]
print d

def function(x, y=2):
    "Its text."
    return x + y
print function.func_name, function.func_doc, function.func_defaults, function.func_globals is globals()
function.func_defaults = (10,)
code = function.func_code
print function(1), code.co_name, code.co_argcount, code.co_varnames, code.co_firstlineno, type(code) is CodeType

class Base:
    "A class."
    shared = 1
    def method(self): return 'base'
class Left(Base): pass
class Right(Base):
    def method(self): return 'right'
class Both(Left, Right): pass
class New(Left, Right, object): pass
item = Both()
print item.method(), Both, Base.__bases__, Both.__bases__ == (Left, Right), Base.__doc__, Base.__module__, New
print item.method.im_self is item, item.method.im_func is Base.method.im_func, item.method.im_class, Base.method(item)
item.shared = 2; Left.shared = 3
print item.__dict__, Base.shared, Both.shared, item.__class__ is Both, Base.__dict__.has_key('method')
print type(Base) is ClassType, type(item) == InstanceType, type(1) == InstanceType, isinstance(item, InstanceType)
print `item`.split()[:3], `Both`.split()[:2], str(item) == `item`
print len.__name__, type(len) is BuiltinFunctionType, a.append.__self__ is a
print types.__name__, type(sys) is ModuleType, sys.__dict__['maxint'] == sys.maxint

try:
    1 / 0
except:
    traceback = sys.exc_traceback
    print traceback.tb_lineno, traceback.tb_next, traceback.tb_frame.f_code.co_name, traceback.tb_frame.f_back
print slice(1, 2, 3).stop, type(sys.stdout) is FileType

class Meta(type):
    def __init__(cls, name, bases, names): cls.label = name.lower()
class Made(object):
    __metaclass__ = Meta
    def __init__(self): super(Made, self).__init__()
class Mixed(Base, Made): pass
print Made().label, Mixed.label, Mixed().method()
