"""Dynamic programming over two strings: edit distance and the longest common subsequence."""


def edit_distance(one, other):
    previous = list(range(len(other) + 1))
    for row, ours in enumerate(one, 1):
        current = [row]
        for column, theirs in enumerate(other, 1):
            current.append(min(previous[column] + 1, current[-1] + 1, previous[column - 1] + (ours != theirs)))
        previous = current
    return previous[-1]


def common_length(one, other):
    table = [[0] * (len(other) + 1) for _ in range(len(one) + 1)]
    for i in range(len(one)):
        for j in range(len(other)):
            if one[i] == other[j]:
                table[i + 1][j + 1] = table[i][j] + 1
            else:
                table[i + 1][j + 1] = max(table[i][j + 1], table[i + 1][j])
    return table[-1][-1]


first = "".join("ACGT"[i * i % 13 % 4] for i in range(2600))
second = "".join("ACGT"[i * i * i % 17 % 4] for i in range(2600))
print(edit_distance(first, second), common_length(first, second))
