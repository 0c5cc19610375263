from _check import show_each

show_each(r"""
import math, cmath
[f(0.7) for f in (math.sqrt, math.exp, math.log, math.sin, math.tan, math.asinh, math.erf, math.gamma, math.lgamma)]
math.gamma(-3.5), math.gamma(150.5), math.lgamma(-2.5), math.log(10**400), math.log(8, 2), math.log2(2**2000), math.frexp(12), math.modf(-2.5)
math.floor(-0.5), math.ceil(1e20), math.trunc(2.9), math.fsum([0.1] * 10), math.hypot(1, 2, 3), math.dist((1, 2), (4, 6.1)), math.prod([2, 2.5])
math.gcd(2**100 * 3**50, 6**70), math.lcm(4, 6, -10), math.isqrt(10**41), math.factorial(25), math.comb(200, 100), math.perm(20, 3), math.comb(3, 5)
math.sumprod([0.1] * 10, [3] * 10), math.nextafter(1, 2), math.ulp(1), math.ldexp(1, -1074), math.remainder(5, 2), math.fma(2, 3, 4), math.isclose(1, 1 + 1e-10)
math.sqrt(-1)
math.log(0)
math.log(-1.5)
math.acos(2)
math.sin(math.inf)
math.gamma(0)
math.exp(1000)
math.pow(-1, 0.5)
math.factorial(-1)
math.sqrt("a")
math.gcd(1.0, 2)
[f(1.5 - 0.5j) for f in (cmath.sqrt, cmath.exp, cmath.log, cmath.sin, cmath.acos, cmath.atanh, cmath.tanh, cmath.polar)]
cmath.log(0)
""")
