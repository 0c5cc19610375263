"""`sys.monitoring`. Debuggers need its constants in order to be imported, but no event can be monitored."""

from types import SimpleNamespace

DEBUGGER_ID, COVERAGE_ID, PROFILER_ID, OPTIMIZER_ID = 0, 1, 2, 5
DISABLE, MISSING = object(), object()

_EVENTS = """PY_START PY_RESUME PY_RETURN PY_YIELD CALL LINE INSTRUCTION JUMP BRANCH_LEFT BRANCH_RIGHT STOP_ITERATION
RAISE EXCEPTION_HANDLED PY_UNWIND PY_THROW RERAISE C_RETURN C_RAISE BRANCH"""

events = SimpleNamespace(NO_EVENTS=0, **{name: 1 << bit for bit, name in enumerate(_EVENTS.split())})


def get_tool(tool_id: int, /) -> None:
    """No tool is ever in use."""


def use_tool_id(*arguments: object) -> None:
    raise NotImplementedError("hotloop does not support sys.monitoring; see docs/compatibility.md")


register_callback = set_events = set_local_events = use_tool_id
