"""Floats pass through a tuple into long-lived objects; at first they are ordinary, and later huge."""


class Reading:
    def __init__(self):
        self.value = 0.0


def update(readings, scale, latest):
    for at in range(len(readings)):
        latest[0] = (at * scale, at)
        value, _ = latest[0]
        if value >= 0:
            readings[at].value = value


readings = [Reading() for _ in range(400)]
wrong = 0
for scale in [1.5] * 40 + [1e100] * 5:
    update(readings, scale, [None])
    fills_the_nursery = bytes(1 << 24)
    other_work = [(number * 1e200,) for number in range(400)]
    wrong += sum(reading.value != at * scale for at, reading in enumerate(readings))
print(wrong)
