import sys

from _check import attempt

monitoring, events = sys.monitoring, sys.monitoring.events
TOOL = monitoring.COVERAGE_ID


def work(n):
    if n:
        return 1
    raise KeyError


def on_line(code, line):
    print("line", line - code.co_firstlineno, sys._getframe(1).f_code is code)
    return monitoring.DISABLE


attempt(monitoring.set_events, TOOL, events.LINE)
monitoring.use_tool_id(TOOL, "test")
attempt(monitoring.use_tool_id, TOOL, "other")
attempt(monitoring.get_tool, 6)
monitoring.register_callback(TOOL, events.LINE, on_line)
monitoring.register_callback(TOOL, events.PY_RETURN, lambda code, offset, value: print("return", value))
monitoring.register_callback(TOOL, events.PY_UNWIND, lambda code, offset, error: print("unwind", repr(error)))
monitoring.set_local_events(TOOL, work.__code__, events.LINE | events.PY_RETURN)
work(1)
work(1)
monitoring.restart_events()
monitoring.set_events(TOOL, events.PY_UNWIND)
attempt(work, 0)
print(monitoring.get_events(TOOL), monitoring.get_local_events(TOOL, work.__code__))
monitoring.free_tool_id(TOOL)
print(work(1), monitoring.get_tool(TOOL))
