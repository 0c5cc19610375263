"""A deterministic profiler with the interface of CPython's, over `sys.setprofile`.

Profiled code leaves the JIT, so the counts are right but the times are those of a slow interpreter.
"""

import marshal
import profile
import sys
import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from types import FrameType
    from typing import Any, Self

    # A file, a line and a name, as `pstats` identifies a function.
    type Label = tuple[str, int, str]

__all__ = ["Profile", "run", "runctx"]


class _Totals:
    """The calls of one function, or those that one caller made of it."""

    def __init__(self) -> None:
        self.calls = self.outermost_calls = self.depth = 0
        self.own_time = self.whole_time = 0.0

    def leave(self, own_time: float, whole_time: float) -> None:
        self.depth -= 1
        self.calls += 1
        self.own_time += own_time
        # The time of a recursive call is part of the outer one's.
        if not self.depth:
            self.outermost_calls += 1
            self.whole_time += whole_time


class _Call:
    def __init__(self, label: Label, totals: list[_Totals], start: float) -> None:
        self.label, self.totals, self.start, self.callees_time = label, totals, start, 0.0
        for each in totals:
            each.depth += 1


def _native_label(function: Any) -> Label:
    owner, _, name = function.__qualname__.rpartition(".")
    if owner:
        return "~", 0, f"<method '{name}' of '{owner}' objects>"
    return "~", 0, f"<built-in method {function.__module__}.{name}>"


class Profile:
    """Counts and times the calls that this thread makes between `enable` and `disable`."""

    def __init__(
        self,
        timer: Callable[[], float] | None = None,
        timeunit: float = 0.0,
        subcalls: bool = True,
        builtins: bool = True,
    ) -> None:
        self._timer, self._unit = timer or time.perf_counter, timeunit or 1.0
        self._notes_callers, self._notes_builtins = subcalls, builtins
        self.clear()

    def clear(self) -> None:
        self._functions: dict[Label, _Totals] = {}
        self._callers: dict[Label, dict[Label, _Totals]] = {}
        self._stack: list[_Call] = []

    def _on_event(self, frame: FrameType, event: str, argument: Any) -> None:
        code = frame.f_code
        if event == "call":
            self._enter((code.co_filename, code.co_firstlineno, code.co_name))
        elif event == "c_call" and self._notes_builtins:
            self._enter(_native_label(argument))
        elif self._stack and (event == "return" or self._notes_builtins):
            self._leave()

    def _enter(self, label: Label) -> None:
        totals = [self._functions.setdefault(label, _Totals())]
        if self._stack and self._notes_callers:
            totals.append(self._callers.setdefault(label, {}).setdefault(self._stack[-1].label, _Totals()))
        self._stack.append(_Call(label, totals, self._timer()))

    def _leave(self) -> None:
        call = self._stack.pop()
        elapsed = (self._timer() - call.start) * self._unit
        for totals in call.totals:
            totals.leave(elapsed - call.callees_time, elapsed)
        if self._stack:
            self._stack[-1].callees_time += elapsed

    def enable(self, subcalls: bool | None = None, builtins: bool | None = None) -> None:
        self._notes_callers = self._notes_callers if subcalls is None else subcalls
        self._notes_builtins = self._notes_builtins if builtins is None else builtins
        sys.setprofile(self._on_event)

    def disable(self) -> None:
        if sys.getprofile() == self._on_event:
            sys.setprofile(None)
        while self._stack:
            self._leave()

    def __enter__(self) -> Self:
        self.enable()
        return self

    def __exit__(self, *details: object) -> None:
        self.disable()

    def create_stats(self) -> None:
        """Stops, and leaves the results in `stats`, where `pstats` looks for them."""
        self.disable()
        self.stats = {}
        for label, totals in self._functions.items():
            callers = {
                caller: (each.calls, each.outermost_calls, each.own_time, each.whole_time)
                for caller, each in self._callers.get(label, {}).items()
            }
            self.stats[label] = totals.outermost_calls, totals.calls, totals.own_time, totals.whole_time, callers

    def print_stats(self, sort: Any = -1) -> None:
        import pstats

        stats: Any = pstats.Stats
        stats(self).strip_dirs().sort_stats(*sort if isinstance(sort, tuple) else [sort]).print_stats()

    def dump_stats(self, file: str) -> None:
        self.create_stats()
        with open(file, "wb") as output:
            marshal.dump(self.stats, output)

    def runcall(self, func: Callable[..., Any], /, *args: Any, **kw: Any) -> Any:
        with self:
            return func(*args, **kw)

    def runctx(self, cmd: Any, globals: dict[str, Any], locals: dict[str, Any] | None) -> Self:
        self.runcall(exec, cmd, globals, locals)
        return self

    def run(self, cmd: Any) -> Self:
        return self.runctx(cmd, vars(sys.modules["__main__"]), None)


_shortcuts = vars(profile)["_Utils"](Profile)


def run(statement: str, filename: str | None = None, sort: Any = -1) -> None:
    """Profile a statement in `__main__`, and print the results or save them."""
    _shortcuts.run(statement, filename, sort)


def runctx(statement: str, globals: Any, locals: Any, filename: str | None = None, sort: Any = -1) -> None:
    """Like run(), in the namespaces that are given."""
    _shortcuts.runctx(statement, globals, locals, filename, sort)


if __name__ == "__main__":
    # The command line is that of `profile`, which calls this by name.
    vars(profile)["runctx"] = runctx
    vars(profile)["main"]()
