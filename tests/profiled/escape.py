class Point:
    def __init__(self, x, y):
        self.x = x
        self.y = y


def spin(turns):
    recent, total = [None] * 64, 0
    for turn in range(turns):
        point = Point(turn, 1)
        total += point.x + Point(1, turn).y
        recent[turn & 63] = point
    return total


print(spin(5_000_000))
