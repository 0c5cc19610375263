from _check import note

note(1), note(2) + note(3) * (note(4) - note(5))
note(max)(note(6), *note([7]), key=note(None), **note({}))
note({})[note(8)], note([0])[note(0)] = note(9), note(10)
print(1 + 2 * 3**2 << 1 & 63 | 64 ^ 1, not 1 == 2 or 0 and 0, -2**2, (lambda: 1 if 0 else 2)())


@note(staticmethod)
def f(a=note("default"), *, b=note("keyword default")): ...
