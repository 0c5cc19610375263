from _check import show_each

show_each(r"""
complex(1, 2) * 2j, (1 + 2j) / (3 - 4j), 1 / 2j, 2 - 1j, -0j, (1 + 1j) ** 2, 2 ** 1j, abs(3 + 4j), (1e16 + 1e-7j)
complex("1+2j"), complex(" (j) "), complex("-1e3"), complex(real=1, imag=2.5), complex(), complex(True)
complex("1+")
complex([])
complex(1, "2")
1j / 0
0j ** -1
1j < 2j
(1 + 0j) == 1, 1j != 1, complex(2**53, 0) == 2**53 + 1, bool(0j), (1 + 2j).conjugate().imag
format(1.5 - 2j, "10.2f"), format(2j, "+"), format(1 + 1j, "*^12")
""")
