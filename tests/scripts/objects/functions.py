import inspect
import types

from _check import attempt


def outer(captured):
    def inner(a, /, b=1, *rest, c: int = 2, **more):
        """Inner.

        Indented.
        """
        local = captured
        return a + b + c + local + len(rest)

    return inner


f = outer(10)
code = f.__code__
print(f.__qualname__, repr(f.__doc__), f.__defaults__, f.__kwdefaults__, inspect.signature(f), inspect.getclosurevars(f).builtins)
print(code.co_varnames, code.co_freevars, outer.__code__.co_cellvars, code.co_argcount, code.co_firstlineno, code.co_flags)
f.__closure__[0].cell_contents = 20
f.__defaults__ = (100,)
print(f(0), types.FunctionType(code.replace(co_name="g"), globals(), None, (0,), (types.CellType(5),), {"c": 0})(1))
method = types.MethodType(f, 3)
print(method(), method.__self__, method.__name__, method == types.MethodType(f, 3), inspect.getsource(outer).count("\n"))
attempt(setattr, f, "__code__", outer.__code__)
attempt(types.FunctionType, code, {})
