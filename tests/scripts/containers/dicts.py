from _check import show_each

show_each(r"""
d = dict([(1, 2)], a=3); d.update({2.0: 0}, b=1); d |= [(2, 5)]
d, d.get(9, 0), d.setdefault(9, []), d.pop("a"), d.popitem(), list(reversed(d.items())), d | {1: 0}, dict.fromkeys("ab")
d.keys() & {1, 7}, d.keys() - [1, "b"], {1: []}.items() ^ {1: []}.items(), d.keys() == set(d), (1, 2) in d.items(), d.values()
d[0] = d; d[1] = d.values()
d
d["missing"]
d[[]]
dict([(1, 2, 3)])
dict([1])
dict(1, 2)
{}.popitem()
for key in d: d[key, key] = 0
class Default(dict): __missing__ = lambda self, key: [key]
Default()[1], Default().get(1), type(Default().copy())
deep = [((index, (index,)), 0, 1, 2, 3) for index in range(6000)]; places = {key: index for index, key in enumerate(deep)}
all(places[key] == places[((index, (index,)), 0, 1, 2, 3)] == index for index, key in enumerate(deep))
queue = dict.fromkeys(range(1000))
[queue.pop(next(iter(queue))) for _ in range(998)] and queue
""")
