# What a loop has read is changed through another name.
def shrink(items, alias):
    total = 0
    for index in range(4000):
        if index == 3500:
            alias.clear()
        total += len(items) + (items[3] if items else -1)
    return total


values = list(range(10))
print(shrink(list(values), []), shrink(values, values))


def overwrite(one, other):
    for turn in range(3000):
        one[0] += 1
        other[0] = other[0] * 2 % 1001
        if turn == 2500:
            other[1] = "now general"
    return one[0], other[0]


same = [1, 2]
print(overwrite([1, 2], [1, 2]), overwrite(same, same))


def grow_while_walking(items):
    for item in items:
        if item < 5000:
            items.append(item + 1)
    return len(items)


print(grow_while_walking([0]), grow_while_walking([0.5]))


class Box:
    def __init__(self):
        self.value = 0


def bump(one, other):
    for turn in range(3000):
        one.value += 1
        other.value += one.value % 3
        if turn == 2000:
            vars(other)["value"] = -7
    return one.value, other.value


box = Box()
print(bump(Box(), Box()), bump(box, box))


def rehash(table, alias):
    total = 0
    for turn in range(3000):
        total += table[0]
        alias[turn % 1000 * (turn // 2000)] = turn
    return total


table = {0: 1}
print(rehash({0: 1}, {}), rehash(table, table))


def walk(table):
    try:
        for key, value in table.items():
            if key == 2900:
                table[-1] = value
    except RuntimeError as error:
        return key, error


print(walk(dict.fromkeys(range(3000))))


def out_of_range(items):
    total = 0
    try:
        for index in range(3000):
            total += items[index] + items[-index]
            if index == 2000:
                del items[2100:]
    except IndexError as error:
        return total, index, error


print(out_of_range(list(range(3000))))
