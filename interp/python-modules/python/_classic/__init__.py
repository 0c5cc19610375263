"""What classic code runs on: its built-ins, and the helpers that the crate `hotloop-classic` lowers it to.

The frames of this package are hidden, as a native function's are. They are in no traceback, and `globals()`, `locals()`
and `sys._getframe()` called from here see the classic caller.
"""
