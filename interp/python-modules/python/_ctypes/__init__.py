"""What the library's `ctypes` stands on. Raw memory and the calls themselves are in the native `_ctypes_core`.

`data` has what all C objects share, `scalars`, `arrays`, `pointers`, `structures` and `functions` have one kind of type
each, and `convention` describes them to libffi.
"""

from os import RTLD_GLOBAL, RTLD_LOCAL

from _ctypes_core import dlclose, dlopen, dlsym

from .arrays import Array
from .data import addressof, alignment, buffer_info, byref, resize, sizeof
from .functions import (
    FUNCFLAG_CDECL,
    FUNCFLAG_PYTHONAPI,
    FUNCFLAG_USE_ERRNO,
    FUNCFLAG_USE_LASTERROR,
    MAX_ARGUMENTS,
    ArgumentError,
    CFuncPtr,
    get_errno,
    set_errno,
)
from .pointers import _Pointer, cast, memoryview_at, string_at, wstring_at
from .scalars import _SimpleCData
from .structures import CField, Structure, Union

__all__ = [
    "FUNCFLAG_CDECL", "FUNCFLAG_PYTHONAPI", "FUNCFLAG_USE_ERRNO", "FUNCFLAG_USE_LASTERROR", "RTLD_GLOBAL", "RTLD_LOCAL",
    "ArgumentError", "Array", "CField", "CFuncPtr", "Structure", "Union", "_Pointer", "_SimpleCData", "addressof",
    "alignment", "buffer_info", "byref", "dlclose", "dlopen", "dlsym", "get_errno", "resize", "set_errno", "sizeof",
]  # fmt: skip
__version__ = "1.1.0"

SIZEOF_TIME_T = 8
CTYPES_MAX_ARGCOUNT = MAX_ARGUMENTS

_memmove_addr, _memset_addr = dlsym(0, "memmove"), dlsym(0, "memset")
# `ctypes` wraps these in prototypes as if they were addresses. They take and return objects, so they stay in Python.
_cast_addr, _string_at_addr, _wstring_at_addr, _memoryview_at_addr = cast, string_at, wstring_at, memoryview_at
