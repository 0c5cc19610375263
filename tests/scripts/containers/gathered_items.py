"""Native code gathers many new objects while the collector runs between them, and then drops them all."""


def fresh():
    while True:
        yield [0]


sources = [fresh() for _ in range(12)]
print(sum(len(next(zip(*sources))) for _ in range(300)))
