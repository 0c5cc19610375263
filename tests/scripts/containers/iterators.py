from _check import show_each

show_each(r"""
import copy, pickle, operator
list(enumerate("ab", 2**63)), list(zip("ab", range(5), [1, 2], (3, 4))), list(map(pow, [2, 3], [3, 2])), list(filter(None, [0, 1]))
list(zip("ab", "c", strict=True))
list(map(max, "a", "b", "cd", strict=True))
sources = lambda: [[1, 2, 3], (1, 2, 3), "abc", b"abc", range(3), range(2**70, 2**70 + 3), {1: 2, 3: 4}.items(), {1, 2}]
started = lambda: [iter(s) for s in sources()] + [reversed([1, 2]), reversed("ab"), enumerate("abc"), zip(range(3), "abc"), map(abs, [1, -2]), filter(None, (1, 0, 2))]
[(type(it).__name__, next(it), operator.length_hint(it), list(pickle.loads(pickle.dumps(it))), list(it)) for it in started()]
grown = [1]; it = map(abs, grown); list(it); grown.append(2)
list(it), list(iter([1, 2, 3].pop, 1)), next(iter(()), "end")
reversed({1})
next([])
min([3, 1.0, 1]), max("a", "bb", key=len), max([], default=0), min(2, True), any(x > 1 for x in [1, 2]), all([]), sum([[1]], [])
min([])
max(1)
max(1, 2, default=0)
sum(["a"], "")
""")
