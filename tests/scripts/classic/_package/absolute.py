from __future__ import absolute_import, division, print_function
import string
from . import sibling
half = 1 / 2
print(1 / 3, eval('1 / 4'), sep=';')
