import decimal
import inspect
import itertools
import math
import operator
import zlib

from _check import attempt

functions = [sum, format, enumerate, float, list, tuple, set, frozenset, filter, zip, str.encode, str.center, list.index]
functions += [int.to_bytes, open, math.prod, itertools.count, itertools.cycle, zlib.crc32, decimal.Decimal]
for function in [*functions, operator.itemgetter, operator.attrgetter, operator.methodcaller]:
    print(function.__name__, inspect.signature(function))

print(all(cls.__doc__ for cls in (object, type, int, float, str, bytes, list, dict, set, range, super)))
attempt((1).__add__)
attempt((1).__neg__, 1)
attempt((1).__pow__)
