import sys

from _check import show

for i in range(3):
    try:
        raise KeyError(i)
    except KeyError as error:
        continue
    finally:
        print("finally", i, sys.exception(), "error" in globals())
else:
    print("else")
for source in ["continue", "while 1:\n class C: continue"]:
    show(source)
