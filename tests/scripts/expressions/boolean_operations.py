from _check import note, show


class Loud:
    def __bool__(self):
        print("asked")
        return False


def reuse(x, y):
    x = y and x
    y = x or y
    return x, y


print(note(0) and note(1), note("") or note([]), not "a", Loud() and 1 or 2, reuse(1, 2), reuse(0, 2))
if not (Loud() or Loud()) and (note(1) if Loud() else note(2)):
    print("taken")
print(note("yes") if note(0) else note("no"))
show("not C()", C=type("C", (), {"__bool__": lambda self: 1}))
show("not C()", C=type("C", (), {"__len__": lambda self: -1}))
