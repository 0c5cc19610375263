from _check import show_each

show_each(r"""
import operator; from functools import *
reduce(operator.mul, range(1, 6)), partial(pow, Placeholder, 2)(5), partial(partial(max, 1), key=abs), partial(int, base=2)("11")
square = lru_cache(2)(lambda x, **rest: x * x)
[square(x) for x in (1, 2, 1, 3, 2, 1.0)], square(2, unused=1), square.cache_info()
fib = cache(lambda n: n if n < 2 else fib(n - 1) + fib(n - 2))
fib(90), fib.cache_info(), fib.cache_clear(), fib.cache_info()
square([])
reduce(max, [])
operator.itemgetter(1, 0)("ab"), operator.attrgetter("real.imag")(1), operator.methodcaller("split", sep=",")("a,b"), operator.itemgetter("a")
operator.iadd([1], [2]), operator.and_(6, 3), operator.mod(7, 4), operator.contains("ab", "a"), operator.indexOf("ab", "b")
""")
