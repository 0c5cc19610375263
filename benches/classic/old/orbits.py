"""Planets in orbit: old-style classes, operators and float arithmetic."""

import math


class Vector:
    def __init__(self, x, y, z):
        self.x, self.y, self.z = x, y, z

    def __add__(self, other):
        return Vector(self.x + other.x, self.y + other.y, self.z + other.z)

    def __sub__(self, other):
        return Vector(self.x - other.x, self.y - other.y, self.z - other.z)

    def __mul__(self, factor):
        return Vector(self.x * factor, self.y * factor, self.z * factor)

    def __div__(self, divisor):
        return Vector(self.x / divisor, self.y / divisor, self.z / divisor)

    def length(self):
        return math.sqrt(self.x * self.x + self.y * self.y + self.z * self.z)


class Body:
    SOFTENING = 0.05

    def __init__(self, mass, place, speed):
        self.mass, self.place, self.speed = mass, place, speed

    def attract(self, other, step):
        offset = other.place - self.place
        distance = max(offset.length(), Body.SOFTENING)
        pull = offset / (distance * distance * distance / step)
        self.speed = self.speed + pull * other.mass
        other.speed = other.speed - pull * self.mass


class Planet(Body):
    def __init__(self, radius):
        Body.__init__(self, 0.0001, Vector(radius, 0.0, 0.01), Vector(0.0, 1 / math.sqrt(radius), 0.0))


def main():
    bodies = [Body(1.0, Vector(0.0, 0.0, 0.0), Vector(0.0, 0.0, 0.0))] + map(Planet, [1.0, 1.7, 2.9, 5.2])
    for turn in xrange(600000):
        for i in range(len(bodies)):
            for j in range(i + 1, len(bodies)):
                bodies[i].attract(bodies[j], 0.001)
        for body in bodies:
            body.place = body.place + body.speed * 0.001
    for body in bodies:
        print "%.6f" % body.place.length()


main()
