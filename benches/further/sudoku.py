"""Backtracking over a grid, with bit masks and the most constrained cell first."""
PUZZLES = [
    "800000000003600000070090200050007000000045700000100030001000068008500010090000400",
    "100007090030020008009600500005300900010080002600004000300000010040000007007000300",
    "000000012000000003002300400001800005060070800000009000008500000900040500470006000",
]
BOX = [row // 3 * 3 + column // 3 for row in range(9) for column in range(9)]


def solve(grid, rows, columns, boxes):
    best, fewest, choices = -1, 10, 0
    for cell, digit in enumerate(grid):
        if not digit:
            free = ~(rows[cell // 9] | columns[cell % 9] | boxes[BOX[cell]]) & 0x3FE
            if free.bit_count() < fewest:
                best, fewest, choices = cell, free.bit_count(), free
    if best < 0:
        return True
    row, column = divmod(best, 9)
    for digit in range(1, 10):
        if choices >> digit & 1:
            mark(grid, rows, columns, boxes, row, column, digit)
            if solve(grid, rows, columns, boxes):
                return True
            mark(grid, rows, columns, boxes, row, column, digit)
    return False


def mark(grid, rows, columns, boxes, row, column, digit):
    grid[row * 9 + column] ^= digit
    rows[row] ^= 1 << digit
    columns[column] ^= 1 << digit
    boxes[BOX[row * 9 + column]] ^= 1 << digit


for puzzle in PUZZLES * 8:
    state = [0] * 81, [0] * 9, [0] * 9, [0] * 9
    for cell, text in enumerate(puzzle):
        if text != "0":
            mark(*state, cell // 9, cell % 9, int(text))
    solve(*state)
print("".join(map(str, state[0])))
