def tally(values):
    total = 0
    for value in values:
        total = total + value
        if total > 1000:
            total = int(total) % 7
    return total


print(tally([1, 2, 3, 0.5, 4, 5] * 500_000))
