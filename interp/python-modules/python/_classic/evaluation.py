"""Compiling and running classic source: files, `exec`, `eval` and their kin."""

import builtins
import sys

from _classic_core import compile_source

from _classic.files import file, raw_input

TYPE_CHECKING = False
if TYPE_CHECKING:
    from types import CodeType
    from typing import Any

FUTURES = "division", "print_function", "unicode_literals"
BYTE_ORDER_MARK = b"\xef\xbb\xbf"

# The module `__builtin__`, which `session` fills.
classic_builtins = type(sys)("__builtin__", "The built-ins of classic Python.")


def compile_file(source: bytes, filename: str) -> CodeType:
    text = source.removeprefix(BYTE_ORDER_MARK).decode("latin-1")
    if not text.isascii() or filename.startswith("<"):
        # A traceback could not read these lines, or would take them for UTF-8.
        lines = [line + "\n" for line in text.replace("\r\n", "\n").replace("\r", "\n").split("\n")]
        __import__("linecache").cache[filename] = len(source), None, lines, filename
    return compile_source(text, filename, "exec")


def imported_feature(name: str, scope: dict[str, Any]) -> bool:
    return type(scope.get(name)).__module__ == "__future__"


def compile(source: str, filename: str, mode: str, flags: int = 0, dont_inherit: bool = False) -> CodeType:
    """Compile classic source into code for exec or eval()."""
    futures = [name for name in FUTURES if not dont_inherit and imported_feature(name, globals())]
    if flags:
        futures += [name for name in FUTURES if flags & getattr(__import__("__future__"), name).compiler_flag]
    return compile_source(source, filename, mode, *futures)


def provide_builtins(scope: dict[str, Any]) -> None:
    """Code that is given built-ins of the program's choice still needs the helpers."""
    given = scope.setdefault("__builtins__", classic_builtins)
    names = vars(given) if isinstance(given, type(sys)) else given or {}
    if "<divide>" not in names:
        helpers = {name: each for name, each in vars(classic_builtins).items() if name.startswith(("<", "__build"))}
        scope["__builtins__"] = helpers | names


def run(source: Any, mode: str, scope: Any, local_scope: Any) -> Any:
    if scope is None:
        scope, local_scope = globals(), locals() if local_scope is None else local_scope
    if not isinstance(scope, dict):
        raise TypeError("globals must be a dict")
    provide_builtins(scope)
    return builtins.eval(compile(source, "<string>", mode) if isinstance(source, str) else source, scope, local_scope)


def execute(source: Any, scope: Any = None, local_scope: Any = None) -> None:
    """The `exec` statement."""
    if isinstance(source, tuple) and scope is None and len(source) in (2, 3):
        execute(*source)
    else:
        code = compile(source.read(), source.name, "exec") if isinstance(source, file) else source
        run(code, "exec", scope, local_scope)


def execute_in_function(source: Any, made: dict[str, Any], variables_of_caller: Any) -> None:
    """A bare `exec` in a function. Names that the function's own text does not bind are kept in `made`."""
    if isinstance(source, tuple):
        return execute(source)
    frame, before = sys._getframe(), variables_of_caller() | made
    execute(source, globals(), after := dict(before))
    own = frame.f_code.co_varnames + frame.f_code.co_cellvars
    for name, value in after.items():
        if name not in before or before[name] is not value:
            (frame.f_locals if name in own else made)[name] = value
    for name in made.keys() - after.keys():
        del made[name]


def eval(source: Any, scope: Any = None, local_scope: Any = None, /) -> Any:
    """Evaluate a classic expression, or a code object."""
    return run(source, "eval", scope, local_scope)


def execfile(filename: str, scope: Any = None, local_scope: Any = None, /) -> None:
    """Run a file of classic source."""
    with file(filename) as stream:
        code = compile_file(stream.buffer.read(), filename)
    run(code, "exec", scope, local_scope)


def input(prompt: object = "", /) -> Any:
    """Read a line, and evaluate it."""
    return eval(raw_input(prompt))
