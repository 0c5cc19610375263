"""Takes a random walk, and prints how far it got and a checksum of its path."""


class Point:
    def __init__(self, x, y):
        self.x = x
        self.y = y

    def moved(self, dx, dy):
        return Point(self.x + dx, self.y + dy)


def walk(steps):
    here, seed, farthest, checksum = Point(0, 0), 1, 0, 0
    for _ in range(steps):
        seed = (seed * 1103515245 + 12345) % 2**31
        here = here.moved((seed >> 16) % 3 - 1, (seed >> 20) % 3 - 1)
        farthest = max(farthest, abs(here.x) + abs(here.y))
        checksum = checksum * 31 + here.x
    return farthest, checksum % 1_000_000_007


print(*walk(150_000))
