"""A local that is never read again keeps its object until the function ends."""


class Guard:
    def __init__(self, state):
        self.state = state

    def __del__(self):
        self.state["held"] = False


def work(count):
    state = {"held": True}
    guard = Guard(state)
    rows = []
    for n in range(count):
        rows.append([n] * 50)
    return state["held"]


for _ in range(600):
    work(3)
print([work(15_000) for _ in range(4)])
