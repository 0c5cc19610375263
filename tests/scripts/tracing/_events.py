"""Prints the events of a call, with lines counted from the function's first."""

import sys


def show_trace(function, *arguments):
    events = []

    def hook(frame, event, argument):
        detail = argument[0].__name__ if event == "exception" else "" if argument is None else repr(argument)
        line = frame.f_lineno - frame.f_code.co_firstlineno
        events.append(str(line) if event == "line" else f"{event}:{frame.f_code.co_name}:{line}:{detail}")
        return hook

    sys.settrace(hook)
    try:
        function(*arguments)
    except Exception as error:
        events.append(repr(error))
    finally:
        sys.settrace(None)
    print(function.__name__, *events)
