import sys

from _check import attempt


def work(n):
    doubled = 2 * n
    return doubled


def changes_locals(frame, event, argument):
    if event == "line" and "doubled" in frame.f_locals:
        frame.f_locals["doubled"] += 100
    return changes_locals


sys.settrace(changes_locals)
result, hook = work(1), sys.gettrace()
sys.settrace(None)
print(result, hook is changes_locals, sys.gettrace())


def raises(frame, event, argument):
    raise KeyError(event)


for install, read in (sys.settrace, sys.gettrace), (sys.setprofile, sys.getprofile):
    try:
        install(raises)
        work(1)
    except KeyError as error:
        print(repr(error), read())


def without_lines(frame, event, argument):
    print(event, dict(frame.f_locals))
    frame.f_trace_lines = False
    return without_lines


sys.settrace(without_lines)
work(2)
sys.settrace(None)

events = []


def profile(frame, event, argument):
    events.append((event, argument.__name__ if event.startswith("c_") else frame.f_code.co_name))


def profiled():
    [].append(work(len("ab")))
    try:
        divmod(1, 0)
    except ZeroDivisionError:
        pass


sys.setprofile(profile)
profiled()
sys.setprofile(None)
print(events)
attempt(setattr, sys._getframe(), "f_lineno", 1)
