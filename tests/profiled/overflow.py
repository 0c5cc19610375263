def digest(turns):
    x = 1
    for turn in range(turns):
        low = x & 255
        x = x * 31 + low + turn
    return x % 1000


print(digest(20_000))
