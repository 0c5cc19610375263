# The import statement.
import sys, _package.inner.leaf, _package.user as user
from _package import string as own_string, absolute
from _package.user import (half, sibling,)

print _package.__name__, _package.inner.leaf.where, user.half, half, sibling.__name__, own_string.marker
print absolute.half, absolute.string.__name__, absolute.sibling is sibling
print sys.modules.has_key('_package.sibling'), __import__('_package.inner').__name__
sibling.count = 10
print reload(sibling).count

def star():
    from math import *
    return floor(pi)
print star()
try:
    import no_such_module
except ImportError:
    print 'missing'

# The library is modern, and works for classic callers.
import os, re, fractions, collections
print os.path.join('a', 'b'), re.sub('a+', '-', 'baac'), fractions.Fraction(1, 2) / 2, os.environ.has_key('NO SUCH')
print collections.OrderedDict([(2, 1), (1, 2)]).keys(), collections.defaultdict(int).has_key(1)
