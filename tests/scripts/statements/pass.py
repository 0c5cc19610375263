class Empty:
    pass


def nothing(): pass


for _ in range(2):
    pass
print(nothing(), Empty.__doc__)
