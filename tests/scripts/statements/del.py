from _check import attempt, note, show

items = list(range(8))
del note(items)[0], (items[0], [items[::2]])
print(items)


def deleted_local():
    x = 1
    del x
    return x


def deleted_cell():
    x = 1
    inner = lambda: x
    del x
    return inner()


attempt(deleted_local)
attempt(deleted_cell)
for source in ["del x", "x = 1; del x; x", "del {}[1]", "del object().x", "del f()", "del *x", "del __debug__"]:
    show(source)
