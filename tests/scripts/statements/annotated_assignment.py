import sys

from _check import note, show

x: note("lazy") = 1
if x == 2:
    skipped: int
(parenthesised): int = 2
note([0])[note(0)]: note("never")
print("defined")
print(sys.modules[__name__].__annotations__)


class C:
    Alias = int
    __private: Alias
    later: "C" = None
    if x:
        taken: str


def f(a: int, /, b: str = "", *c: *tuple[int], d: C, **e: 1) -> None:
    local: undefined
    return local


print(C.__annotations__, f.__annotations__)
show("f(1, d=2)", f=f)
for source in ["a, b: int", "f(): int", "def f():\n global x\n x: int", "x: (yield)", "x: (y := 1)"]:
    show(source)
