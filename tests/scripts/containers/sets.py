from _check import show_each

show_each(r"""
a = set(range(0, 400, 13)); b = {x * x for x in range(30)}
a | b, a & b, a - b, b - a, a ^ b
a.union([1000], [3]), a.intersection(range(50)), a.difference([0], [13]), a.symmetric_difference([0, 1])
{(x, y) for x in range(3) for y in range(3)}, {0.5, 2**70, -1, 8, 16}, frozenset([9, 1]), set(), hash(frozenset([1, 2]))
a ^= b; a -= set(range(100)); a &= set(range(500)); a |= {7}
a, a.pop(), a.pop(), {1} < {1, 2}, {1} >= {2}, {1}.isdisjoint([2]), {1}.issubset(range(3)), {1} in {frozenset([1])}
set().pop()
{1}.remove(2)
{[]}
{1} | [2]
for member in a: a.add(-member)
""")
