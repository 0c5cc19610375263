from _check import note, show


class Counter:
    total = 1

    def __iadd__(self, other):
        print("in place", other)
        return self


items = alias = [1]
items += [2]
text = other = "a"
text += "b"
print(alias, other)
note(items)[note(0)] += note(5)
counter = Counter()
counter += 1
counter.total *= 3
print(counter.total, Counter.total)
n = 100
for op in "+ - * // % ** >> << & ^ | /".split():
    exec(f"n {op}= 3")
    print(op, n)
pair = ([],)
show("pair[0] += [1]", pair=pair)
print(pair)
for source in ["a, b += 1", "x += 1", "def f(): x += 1\nf()", "x = 1; x @= 2"]:
    show(source)
