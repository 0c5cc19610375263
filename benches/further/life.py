"""Conway's Life, on a grid of lists and on a set of live cells."""
from collections import Counter

SIZE = 128
AROUND = [(dx, dy) for dx in (-1, 0, 1) for dy in (-1, 0, 1) if dx or dy]


def step_grid(grid):
    def next_cell(x, y):
        count = sum(grid[(y + dy) % SIZE][(x + dx) % SIZE] for dx, dy in AROUND)
        return 1 if count == 3 or (count == 2 and grid[y][x]) else 0

    return [[next_cell(x, y) for x in range(SIZE)] for y in range(SIZE)]


def step_set(alive):
    counts = Counter((x + dx, y + dy) for x, y in alive for dx, dy in AROUND)
    return {cell for cell, count in counts.items() if count == 3 or (count == 2 and cell in alive)}


grid = [[(x * x + y * 31 + x * y) % 7 // 4 for x in range(SIZE)] for y in range(SIZE)]
for _ in range(100):
    grid = step_grid(grid)
alive = {(1, 0), (2, 0), (0, 1), (1, 1), (1, 2)}
for _ in range(2500):
    alive = step_set(alive)
print(sum(map(sum, grid)), len(alive))
