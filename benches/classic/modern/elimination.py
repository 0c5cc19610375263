"""Linear equations and heat flow: nested loops over lists of floats."""

from operator import mul


def solve(rows):
    size = len(rows)
    for column in range(size):
        best = column
        for i in range(column + 1, size):
            if abs(rows[i][column]) > abs(rows[best][column]):
                best = i
        rows[column], rows[best] = rows[best], rows[column]
        pivot = rows[column]
        if pivot[column] == 0:
            raise ValueError("singular matrix")
        for row in rows[column + 1:]:
            factor = row[column] / pivot[column]
            for j in range(column, size + 1):
                row[j] = row[j] - factor * pivot[j]
    answer = []
    for i in range(size - 1, -1, -1):
        known = sum(map(mul, rows[i][i + 1:size], answer))
        answer.insert(0, (rows[i][size] - known) / rows[i][i])
    return answer


def relax(size, turns):
    plate = [[100.0 * (i == 0)] * size for i in range(size)]
    for turn in range(turns):
        for i in range(1, size - 1):
            above, row, below = plate[i - 1], plate[i], plate[i + 1]
            for j in range(1, size - 1):
                row[j] = (above[j] + below[j] + row[j - 1] + row[j + 1]) / 4
    return plate[size // 2][size // 2]


def main():
    size = 500
    rows = [[(i * j * 7 + i) % 23 + 50.0 * (i == j) for j in range(size + 1)] for i in range(size)]
    print("%.8f" % sum(solve(rows)))
    print("%.8f" % relax(120, 2500))


main()
