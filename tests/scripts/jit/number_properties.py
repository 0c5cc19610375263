"""Seeded expressions over integers and floats get hot on one class of operands, and then meet the edges of all."""
import random
import zlib

rng = random.Random(2024)
BINARY = ["+", "-", "*", "//", "%", "/", "&", "|", "^", "<", "<=", "==", "!="]
UNARY = ["-", "~", "abs", "int", "float", "not ", "bool"]
CONSTANTS = ["0", "1", "-1", "2", "-8", "255", "2**31", "2**32 - 1", "2**62", "2**63", "2**64 - 1", "0.0", "-0.0", "0.5"]
SPECIAL_FLOATS = [0.0, -0.0, 0.5, -1.5, 1e-320, 1e-39, 1e39, 1.7e308, 2.0**53, -(2.0**63), float("inf"), float("nan")]


def expression(depth):
    if depth == 0:
        return rng.choice(["a", "b", "a", "b", f"({rng.choice(CONSTANTS)})"])
    left, right = expression(depth - 1), expression(rng.randrange(depth))
    return rng.choice([
        f"({left} {rng.choice(BINARY)} {right})",
        f"({left} {rng.choice(BINARY[:6])} {right})",
        f"({left} {rng.choice(['<<', '>>'])} {rng.choice(['1', '31', '63', '64', '(b & 127)'])})",
        f"({left} ** {rng.choice(['2', '3', '-1', '0'])})",
        f"({rng.choice(UNARY)}({left}))",
        f"{rng.choice(['min', 'max'])}({left}, {right})",
    ])


def edge():
    kind = rng.randrange(8)
    if kind == 0:
        return rng.choice([True, False, rng.uniform(-9, 9)])
    if kind < 3:
        return rng.choice(SPECIAL_FLOATS)
    return rng.choice([1, -1]) * (2 ** rng.choice([0, 1, 31, 32, 53, 62, 63, 64]) + rng.randint(-2, 2))


WARM_UPS = [
    lambda turn: (turn, 3), lambda turn: (-turn, -7), lambda turn: (turn / 8, 2.5), lambda turn: (turn, 0.75),
    lambda turn: (2**63 + turn, 2**40), lambda turn: (2**61 + turn, 2**61),
]
for _ in range(80):
    source, scope = expression(rng.randint(1, 3)), {}
    exec(f"""
def run(pairs, results):
    for a, b in pairs:
        try:
            results.append({source})
        except (ArithmeticError, TypeError, ValueError) as error:
            results.append(type(error).__name__)
    return results
""", scope)
    pairs = [*map(rng.choice(WARM_UPS), range(1, 340)), *[(edge(), edge()) for _ in range(120)]]
    print(source, zlib.crc32(repr(scope["run"](pairs, [])).encode()))
