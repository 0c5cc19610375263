"""The docstring may come first."""
from __future__ import annotations, division

import __future__

from _check import show


def f(a: list[int | None], *b: lambda x, /, y=1: -x ** 2) -> f"{a!r:>{b}}": ...


class C:
    x: {"a": (1, 2.0)}[b"x"][1:2, ...] if not y else None


exec("y: undefined.name")
print(f.__annotations__, C.__annotations__, __annotations__, annotations is __future__.annotations)
for source in ["x = 1\nfrom __future__ import division", "from __future__ import nothing", "from __future__ import braces"]:
    show(source)
