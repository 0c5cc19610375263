from _check import show


def order(x):
    return x + (x := 10) + x, (x, x := 1, x), [(x, x := x + i) for i in range(3)], x


print(order(1), [last := n for n in range(3)], last, any((found := n) > 1 for n in range(9)), found)
for source in ["x := 1", "(a.b := 1)", "[i := 0 for i in x]", "[0 for i in (j := x)]", "class C: [y := 1 for x in z]"]:
    show(source)
