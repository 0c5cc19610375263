from _check import show

GROUP = "ExceptionGroup('g', [KeyError(1), ExceptionGroup('h', [ValueError(2), OSError(3)])])"
for action in "pass", "raise", "raise TypeError(4)":
    try:
        exec(f"try: raise {GROUP}\nexcept* KeyError as e: print(repr(e))\nexcept* ValueError: {action}")
    except Exception as error:
        print(repr(error))
try:
    raise KeyError(5)
except* KeyError as group:
    print(repr(group))
show("try: 1 / 0\nexcept* ExceptionGroup: pass")
show("try: 1 / 0\nexcept* KeyError: pass")
