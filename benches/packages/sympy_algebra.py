"""Symbolic algebra with sympy: polynomials, calculus, equations and matrices. Needs `sympy` on the path."""

from sympy import Matrix, Rational, cos, diff, exp, expand, factor, integrate, log, simplify, sin, solve, symbols

x, y, z = symbols("x y z")


def polynomials(k):
    product = expand((x + k * y + z + 1) ** 9 * (x - y + k) ** 3)
    return len(product.args), factor(expand((x**2 + k * y) ** 3 * (x - z + k) ** 2))


def calculus(k):
    derivative = diff(exp(k * x) * sin(x * y) / (1 + x**2), x, 4)
    series = (sin(k * x) * exp(x) / cos(x)).series(x, 0, 7).removeO()
    integrals = (
        integrate(x**2 * exp(k * x) * sin(x), x),
        integrate((x + k) / (x**3 + x), x),
        integrate(x**k * log(x), x),
    )
    return derivative.count_ops(), series.subs(x, 1), [integral.count_ops() for integral in integrals]


def equations(k):
    identity = simplify((sin(k * x) ** 2 + cos(k * x) ** 2) * (x**2 - k**2) / (x - k))
    return identity, len(solve([x**2 + y**2 - 25 * k**2, x - y - k], [x, y]))


def matrices(k):
    hilbert = Matrix(8, 8, lambda i, j: Rational(1, i + j + k))
    symbolic = Matrix(4, 4, lambda i, j: x ** ((i * j) % 3) + k * i * y - j)
    return hilbert.inv().trace(), len(expand(symbolic.det()).args)


for k in range(1, 11):
    for task in polynomials, calculus, equations, matrices:
        print(k, task.__name__, task(k))
