from _check import show_each

show_each(r"""
0.1 + 0.2, 1e16, 1e15, 1e-5, 0.0001, -0.0, 5e-324, 1.7976931348623157e308, float("-inf"), 123456789.123456789
float(" 1_0.5e1\n"), float("iNfinity"), float(b"1.5"), float("٣.٥"), float(2**70)
float("1_")
float([])
divmod(-7.5, 2), -7.5 % -2, 7 // 0.3, -0.0 % 1, 2.0 ** 0.5, (-8.0) ** (1 / 3), 0.0 ** 0
1.0 / 0
1.0 % 0
0.0 ** -1
10.0 ** 400
round(2.5), round(3.5), round(2.675, 2), round(-0.001, 2), round(1234.5, -2), round(1e300, 400), round(1e22)
round(float("inf"))
(0.1).as_integer_ratio(), (-1e20).as_integer_ratio(), (2.0).is_integer(), (0.1).hex(), (5e-324).hex()
float.fromhex("-0x1.8p1"), float.fromhex("1p-1075"), float.from_number(3)
float.fromhex("0x1p1024")
sum([0.1] * 10), sum([1e100, 1.0, -1e100]), sum(x / 10 for x in range(10)), sum([1, 2.5, 10**20]), sum([1j, 0.1, 2])
""")
