from _check import note, show

print((), (1), (1,), [*"ab", 1], (*"ab", *[1]), {*[3, 1], 2}, {1: 2, **{1: 3, 4: 5}, 4: 6})
print({note("k1"): note("v1"), note("k2"): note("v2")}, {note(k): note(0) for k in "a"})
print(len(eval("[" + "len, " * 40000 + "]")), len(eval("{" + "".join(f"{i}: -{i}.5," for i in range(40000)) + "}")))
for source in ["[*1]", "{**1}", "{[]}", "{[]: 1}", "{1: 2, 3}", "[*x for x in y]"]:
    show(source)
