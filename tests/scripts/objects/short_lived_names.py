"""Names and classes die and others take their place, while caches and compiled code live on."""

import gc
import sys


def read(item):
    return item.value


def write(item, value):
    item.value = value


def total(item):
    result = 0
    for _ in range(60):
        result += item.value
    return result


class Base:
    def __getattr__(self, name):
        return "absent"


def one_class(number):
    padding = [f"padding_{number}_{index}" for index in range(number % 4)]
    members = {"__slots__": (*padding, "value")} if number % 3 == 0 else {}
    item = type(f"Class{number}", (Base,), {f"constant_{number}": number, **members})()
    for name in padding:
        setattr(item, name, -1)
    write(item, number)
    assert read(item) == number and total(item) == 60 * number
    assert getattr(item, f"constant_{number}") == number
    assert getattr(item, f"constant_{number + 1}") == "absent"
    return type(item)


kept, survivor = [], Base()
for number in range(120):
    made = one_class(number)
    if number % 25 == 0:
        kept.append(made)
    # A dead name's address goes to the next one, and `Base` keeps its version.
    assert getattr(survivor, f"unknown_{number}") == "absent"
    setattr(survivor, f"known_{number}", number)
    assert getattr(survivor, f"known_{number}") == number
    if number % 3 == 0:
        gc.collect()
print([it.__name__ for it in Base.__subclasses__() if it in kept])

name = sys.intern("".join(["still", "_", "held"]))
code = compile("def late(only_in_code): return locals()", "<late>", "exec")
exec(code)
late(0)  # noqa: F821
for _ in range(3):
    gc.collect()
print(sys.intern("still_" + "held".lower()) is name, late(**{"only_in_" + "code".lower(): 1}))  # noqa: F821

First, Second = (type(title, (), {"__slots__": ["shared_" + "slot".lower()]}) for title in "AB")
item = First()
setattr(item, First.__slots__[0], 5)
gc.collect()
item.__class__ = type("C", (), {"__slots__": First.__slots__})
print(getattr(item, Second.__slots__[0]))
