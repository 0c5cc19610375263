from _check import show_each

show_each(r"""
from itertools import *
list(islice(count(1.5, 2), 1, 6, 2)), list(islice(cycle("ab"), 5)), list(repeat(1, 2)), count(3), repeat("a", 2)
list(chain("ab", [1])), list(chain.from_iterable([[1], [], [2]])), list(accumulate([1, 2, 3], initial=10)), list(accumulate([3, 1, 4], max))
list(compress("abc", [1, 0, 1])), list(takewhile(bool, [1, 0, 1])), list(dropwhile(bool, [1, 0, 1])), list(filterfalse(None, [0, 1]))
[(key, list(run)) for key, run in groupby("aabccc")], list(pairwise("abc")), list(batched("abcde", 2)), list(zip_longest("ab", "c"))
list(map("".join, permutations("abcd", 2))), list(map("".join, combinations("abcd", 3))), list(permutations([])), list(combinations("a", 2))
list(map("".join, combinations_with_replacement("abc", 2))), list(product("ab", repeat=2)), list(product()), list(product("a", []))
[sum(branch) for branch in tee(range(200), 3)], list(starmap(pow, [(2, 3)]))
islice("a", -1)
list(batched("abc", 2, strict=True))
combinations("a", -1)
""")
