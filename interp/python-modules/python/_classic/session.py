"""Sets up a classic run: the module `__builtin__`, `sys` and `__main__`."""

import atexit
import builtins
import sys
from _functools import reduce

from _classic_core import listed, print_item, print_newline

from _classic import additions, classes, errors, evaluation, files, functions, imports, numbers, ordering, text
from _classic.evaluation import classic_builtins

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def members(module: object, names: str) -> dict[str, Any]:
    return {name: getattr(module, name) for name in names.split()}


def helpers() -> dict[str, Any]:
    """What lowered code calls. It knows each by its name in angle brackets."""
    return {
        **members(errors, "catchable exception exception_value last_exception remember"),
        **members(numbers, "divide divide_in_place"),
        **members(ordering, "Ordered greater greater_or_equal less less_or_equal sort"),
        **members(text, "encode modulo repr translate"),
        **{name: getattr(functions, f"for_{name}") for name in ("long", "range", "str", "unicode")},
        "StopIteration": StopIteration,
        "exc_info": lambda function: errors.exc_info if function is sys.exc_info else function,
        "exec": evaluation.execute,
        "exec_in_function": evaluation.execute_in_function,
        "listed": listed,
        "print_item": print_item,
        "print_newline": print_newline,
    }


def changed_builtins() -> dict[str, Any]:
    return {
        **members(evaluation, "compile eval execfile input"),
        **members(files, "file raw_input"),
        **members(functions, "apply filter map print range reload zip"),
        **members(numbers, "coerce hex oct round sum"),
        **members(ordering, "cmp max min sorted"),
        **dict.fromkeys(("basestring", "bytes", "unicode"), str),
        "StandardError": Exception,
        "__build_class__": classes.build_class,
        "__import__": imports.import_module,
        "__name__": "__builtin__",
        "intern": sys.intern,
        "long": int,
        "open": files.file,
        "reduce": reduce,
        "repr": text.repr,
        "unichr": chr,
        "xrange": range,
    }


def display(value: object) -> None:
    if value is not None:
        files.end_line()
        sys.stdout.write(text.repr(value) + "\n")
        vars(classic_builtins)["_"] = value


def finish() -> None:
    if hasattr(sys, "exitfunc"):
        vars(sys).pop("exitfunc")()
    files.end_line()


def start() -> None:
    vars(classic_builtins).update(vars(builtins) | changed_builtins())
    vars(classic_builtins).update({f"<{name}>": helper for name, helper in helpers().items()})
    vars(sys.modules["__main__"])["__builtins__"] = classic_builtins
    vars(sys).update(maxint=sys.maxsize, exc_clear=errors.exc_clear, displayhook=display)
    sys.argv[:] = [text.from_bytes(argument.encode("utf-8", "surrogateescape")) for argument in sys.argv]
    sys.set_int_max_str_digits(0)
    errors.exc_clear()
    additions.install()
    files.replace_standard_streams()
    imports.install()
    atexit.register(finish)


def run_module(name: str, is_named: bool) -> None:
    """`-m`, or the `__main__` of a folder. One from the library or from a zip file is modern."""
    if not imports.is_classic_module(name.partition(".")[0]):
        vars(sys.modules["__main__"])["__builtins__"] = builtins
    __import__("runpy")._run_module_as_main(name, is_named)
