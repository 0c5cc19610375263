"""A physics step: Verlet integration of particles joined by springs."""
import math


class Particle:
    def __init__(self, x, y, pinned):
        self.x, self.y, self.old_x, self.old_y, self.pinned = x, y, x, y, pinned

    def move(self, gravity):
        if not self.pinned:
            self.x, self.old_x = self.x + (self.x - self.old_x) * 0.99, self.x
            self.y, self.old_y = self.y + (self.y - self.old_y) * 0.99 + gravity, self.y

    def shift(self, dx, dy):
        if not self.pinned:
            self.x += dx
            self.y += dy


def relax(one, other, length):
    dx, dy = other.x - one.x, other.y - one.y
    distance = math.hypot(dx, dy)
    pull = (distance - length) / distance / 2
    one.shift(dx * pull, dy * pull)
    other.shift(-dx * pull, -dy * pull)


SIDE = 40
cloth = {(x, y): Particle(float(x), float(y), y == 0 and x % 8 == 0) for x in range(SIDE) for y in range(SIDE)}
springs = [(cloth[x, y], cloth[near], 1.0) for x, y in cloth for near in ((x + 1, y), (x, y + 1)) if near in cloth]
for _ in range(400):
    for particle in cloth.values():
        particle.move(0.01)
    for _ in range(5):
        for spring in springs:
            relax(*spring)
print(f"{max(particle.y for particle in cloth.values()):.3f}")
