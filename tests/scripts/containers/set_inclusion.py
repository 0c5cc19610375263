"""Inclusion agrees with membership, whatever a set has been through."""
import random

random.seed(5)
sets = [set() for _ in range(6)]
included = 0
for turn in range(1500):
    one, other = random.choice(sets), random.choice(sets)
    item = random.choice([0, 1, 2, 64, 65, 130, -3, 2.5])
    match random.randrange(9):
        case 0 | 1 | 2:
            one.add(item)
        case 3:
            one.discard(item)
        case 4 if one:
            one.pop()
        case 5:
            one &= other
        case 6:
            one.clear()
            one.update(other)
        case 7:
            one ^= {item, 7}
        case 8:
            one -= {item, 7}
    for part, whole in (one, other), (frozenset(other), one), (other - {item}, one.copy()):
        expected = all(member in whole for member in part)
        assert (part <= whole) == part.issubset(whole) == whole.issuperset(part) == expected
        included += expected
    if one:
        assert (min(one), max(one)) == (min(list(one)), max(list(one)))
print(included, [sorted(one) for one in sets])
print(bytes([0, 255]), bytes([]), bytearray([7]), bytes([True]))
for wrong in [256], [1, -1]:
    try:
        bytes(wrong)
    except ValueError as error:
        print(error)


class Touchy:
    def __hash__(self):
        return 1

    def __eq__(self, other):
        raise ValueError("compared")


for part, whole in ({Touchy(), 2}, {1, 3}), ({1, 2}, {Touchy(), 3}):
    try:
        print(part <= whole)
    except ValueError as error:
        print(error)
