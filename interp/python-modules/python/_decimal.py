"""Decimal fixed-point and floating-point arithmetic.

Everything is defined once, in another module, so that a fresh import of this one shares the native types' exceptions.
"""

from _decimal_support import *  # noqa: F403
from _decimal_support import __all__ as __all__
from _decimal_support import __libmpdec_version__ as __libmpdec_version__
from _decimal_support import __version__ as __version__
