from _check import show_each

show_each(r"""
a = list(range(10))
a[2:5] = "xy"; del a[::4]; a[::-2] = [0.5, None, 1]; a.insert(-99, 7); a += (8,); a.remove(8)
a, a.index("x"), a.count(1), a.pop(1), a[::-1], a * 0, [1.5] + [2], [1, 2] < [1, 2.5], [[]] == [[]], 2.0 in [1, 2]
a.append(a); a[1:2] = a
a
[1][1]
[1].__getitem__(1.0)
[1].index(2)
[].pop()
[1].pop(5)
a[::2] = [1]
a[:] = 1
[1] + (2,)
[1] < ["a"]
[0] * 2**62
list(1, 2)
t = (1, 2, 3)
t + (4,), t * 2, t[::-2], t.index(3), (1,), t < (1, 3), tuple("ab"), tuple(t) is t
t.index(9)
t[0] = 1
slice(1, None, -2).indices(10), slice(10**30).indices(10**31), slice(1, 2) < slice(1, 3), slice(5)
r = range(10, -20, -7)
list(r), len(r), r[-1], r[1::2], 3 in r, r.index(-4), list(reversed(r)), range(0) == range(2, 1), range(10**20)[-1], 3.0 in r
range(1, 2, 0)
range(1.0)
len(range(10**20))
""")
