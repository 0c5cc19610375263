"""`sys.monitoring`: hands the interpreter's events to the tools that have asked for them."""

from types import CodeType, SimpleNamespace

import _hotloop

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

DEBUGGER_ID, COVERAGE_ID, PROFILER_ID, OPTIMIZER_ID = 0, 1, 2, 5
DISABLE, MISSING = object(), object()

_NAMES = """PY_START PY_RESUME PY_RETURN PY_YIELD CALL LINE INSTRUCTION JUMP BRANCH_LEFT BRANCH_RIGHT STOP_ITERATION
RAISE EXCEPTION_HANDLED PY_UNWIND PY_THROW RERAISE C_RETURN C_RAISE BRANCH""".split()

events = SimpleNamespace(NO_EVENTS=0, **{name: 1 << bit for bit, name in enumerate(_NAMES)})

_UNSUPPORTED = "CALL C_RETURN C_RAISE BRANCH BRANCH_LEFT BRANCH_RIGHT EXCEPTION_HANDLED RERAISE".split()
# The events that can be turned on for one code object, and off for one place in it.
_LOCAL_EVENTS: int = events.RAISE - 1 | events.BRANCH


class _Tool:
    def __init__(self) -> None:
        self.name: str | None = None
        self.clear()

    def clear(self) -> None:
        self.callbacks: dict[int, Callable[..., object] | None] = {}
        self.events = 0
        # Code is keyed by identity, since equal code objects are watched apart. Holding it keeps the identity its own.
        self.local_events: dict[int, tuple[CodeType, int]] = {}
        self.disabled: dict[tuple[int, int, int], CodeType] = {}
        # Every event that has been asked for in any code object, so that few changes need a search of them all.
        self.any_local_events = 0

    def events_in(self, code: CodeType) -> int:
        return self.local_events.get(id(code), (code, 0))[1]


_tools = [_Tool() for _ in range(6)]


def _dispatch(event: int, offset: int, code: CodeType, *details: object) -> None:
    for tool in reversed(_tools):
        callback = tool.callbacks.get(event)
        if callback is None or not event & (tool.events | tool.events_in(code)):
            continue
        place = id(code), offset, event
        if place in tool.disabled or callback(code, *details) is not DISABLE:
            continue
        if not event & _LOCAL_EVENTS:
            tool.callbacks[event] = None
            raise ValueError(f"Cannot disable {_NAMES[event.bit_length() - 1]} events. Callback removed.")
        tool.disabled[place] = code


def _update() -> None:
    wanted = 0
    for tool in _tools:
        wanted |= tool.events | tool.any_local_events
    _hotloop.set_monitor(_dispatch, wanted)


def _tool(tool_id: int) -> _Tool:
    if not 0 <= tool_id < len(_tools):
        raise ValueError(f"invalid tool {tool_id} (must be between 0 and 5)")
    return _tools[tool_id]


def _tool_for(tool_id: int, event_set: int) -> _Tool:
    """The tool, provided that it is in use and can be given these events."""
    tool = _tool(tool_id)
    if not 0 <= event_set < 1 << len(_NAMES):
        raise ValueError(f"invalid event set {event_set:#x}")
    if tool.name is None:
        raise ValueError(f"tool {tool_id} is not in use")
    for name in _UNSUPPORTED:
        if event_set & getattr(events, name):
            raise NotImplementedError(f"hotloop does not report {name} events; see docs/compatibility.md")
    return tool


def _check_code(code: object) -> None:
    if not isinstance(code, CodeType):
        raise TypeError("code must be a code object")


def use_tool_id(tool_id: int, name: str, /) -> None:
    tool = _tool(tool_id)
    if not isinstance(name, str):
        raise ValueError("tool name must be a str")
    if tool.name is not None:
        raise ValueError(f"tool {tool_id} is already in use")
    tool.name = name


def clear_tool_id(tool_id: int, /) -> None:
    _tool(tool_id).clear()
    _update()


def free_tool_id(tool_id: int, /) -> None:
    clear_tool_id(tool_id)
    _tool(tool_id).name = None


def get_tool(tool_id: int, /) -> str | None:
    return _tool(tool_id).name


def register_callback(tool_id: int, event: int, func: Callable[..., object] | None, /) -> Callable[..., object] | None:
    callbacks = _tool(tool_id).callbacks
    if event.bit_count() != 1:
        raise ValueError("The callback can only be set for one event at a time")
    previous, callbacks[event] = callbacks.get(event), func
    return previous


def get_events(tool_id: int, /) -> int:
    return _tool(tool_id).events


def set_events(tool_id: int, event_set: int, /) -> None:
    _tool_for(tool_id, event_set).events = event_set
    _update()


def get_local_events(tool_id: int, code: CodeType, /) -> int:
    _check_code(code)
    return _tool(tool_id).events_in(code)


def set_local_events(tool_id: int, code: CodeType, event_set: int, /) -> None:
    _check_code(code)
    tool = _tool_for(tool_id, event_set)
    if event_set & ~_LOCAL_EVENTS:
        raise ValueError(f"invalid local event set {event_set:#x}")
    dropped = tool.events_in(code) & ~event_set
    tool.local_events[id(code)] = code, event_set
    tool.any_local_events |= event_set
    if dropped:
        tool.any_local_events = 0
        for _, wanted in tool.local_events.values():
            tool.any_local_events |= wanted
    _update()


def restart_events() -> None:
    for tool in _tools:
        tool.disabled.clear()
