import sys
import traceback


def poke():
    caller = sys._getframe(1)
    caller.f_locals["x"] += 1
    caller.f_locals["shared"] = "changed"
    caller.f_locals["extra"] = 0
    return caller.f_code.co_name, caller.f_lineno, caller.f_back.f_code.co_name


def host(x):
    shared = None
    print(poke(), x, (lambda: shared)(), sorted(locals()))
    locals()["x"] = "ignored"
    raise KeyError(x)


try:
    host(1)
except KeyError as error:
    dead = error.__traceback__.tb_next.tb_frame
    print(error, dead.f_locals["x"], dead.f_lineno, [(f.name, f.lineno, f.colno) for f in traceback.extract_tb(error.__traceback__)])
    dead.clear()
    print(dict(dead.f_locals))
