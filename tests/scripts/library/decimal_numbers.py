from _check import show_each

show_each(r"""
from decimal import *; from fractions import Fraction
D = Decimal
D("1.10") + D("2.205"), D(1) / 7, D("1.00") / 4, D("-7.5") % 2, D("-7.5") // 2, D("1.05") ** 12, D(2).sqrt(), -D("0.0"), D("1e30") + 1
D("2.675").quantize(D("0.01")), D("2.665").quantize(D("0.01"), ROUND_UP), round(D("2.5")), round(D("1.005"), 2), D("1200").normalize()
D(" 1_0e-9 "), D("0.000001"), D(0.1), D((1, (1, 2), -1)), D("-sNaN7"), D(10**30), int(D("-9.9")), float(D("1e-3")), D("1.50").as_tuple()
D(1).exp(), D(2).ln(), D(2) ** D("0.5"), divmod(D(7), 2), D("inf") - 1, f"{D('1234.565'):,.2f}", D("0.125").as_integer_ratio()
D("1.0") == 1, D("0.1") < 0.1, D("0.5") == Fraction(1, 2), D("-inf") < D(0), D("nan") != D("nan"), hash(D("1.5")) == hash(1.5)
D(1) / 0
D(0) / 0
D("one")
D("9e999999") * 10
D(1) + 0.5
context = Context(prec=3, rounding=ROUND_FLOOR, traps=[])
context.divide(-2, 3), context.create_decimal("12345"), context.multiply(D("1e-999999"), D("1e-9")), context
context.traps[Inexact] = True; context.divide(1, 3)
with localcontext(prec=50): third = D(1) / 3
third, getcontext().prec
""")
