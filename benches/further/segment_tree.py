"""Range updates and range sums in a recursive segment tree with lazy propagation."""
SIZE = 1 << 16
sums, pending = [0] * (2 * SIZE), [0] * (2 * SIZE)


def push(node, width):
    if pending[node]:
        for child in (2 * node, 2 * node + 1):
            sums[child] += pending[node] * (width // 2)
            pending[child] += pending[node]
        pending[node] = 0


def add(node, low, high, start, stop, amount):
    if start <= low and high <= stop:
        sums[node] += amount * (high - low)
        pending[node] += amount
    elif start < high and low < stop:
        push(node, high - low)
        middle = (low + high) // 2
        add(2 * node, low, middle, start, stop, amount)
        add(2 * node + 1, middle, high, start, stop, amount)
        sums[node] = sums[2 * node] + sums[2 * node + 1]


def total(node, low, high, start, stop):
    if stop <= low or high <= start:
        return 0
    if start <= low and high <= stop:
        return sums[node]
    push(node, high - low)
    middle = (low + high) // 2
    return total(2 * node, low, middle, start, stop) + total(2 * node + 1, middle, high, start, stop)


seed, digest = 1, 0
for turn in range(200_000):
    seed = seed * 48271 % 2147483647
    start, stop = sorted((seed % SIZE, (seed >> 15) % SIZE))
    if turn % 2:
        add(1, 0, SIZE, start, stop, seed % 100)
    else:
        digest ^= total(1, 0, SIZE, start, stop)
print(digest)
