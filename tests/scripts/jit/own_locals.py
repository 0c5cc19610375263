# `locals()` sees variables that the function never reads again.
def last_seen():
    for turn in range(3000):
        half, pair = turn / 2, (turn, turn)
    return locals()


print(last_seen())
