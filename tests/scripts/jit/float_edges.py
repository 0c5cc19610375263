import math

EDGES = [0.0, -0.0, 1.5, -2.5, 1e-320, 1e-60, 1e60, 1e308, -1e308, math.inf, -math.inf, math.nan, 2.0**53, 3, 2**53 + 1]
SOURCES = ["a + b", "a - b", "a * b", "a / b", "a // b", "a % b", "a ** 2", "a + 0.0", "0.0 - a", "-a", "a / 4.0", "a * 0"]
SOURCES += ["a < b", "not a >= b", "a != b", "a == b", "bool(a)", "max(a, b)", "min(a, b)", "abs(a)", "int(a)"]
SOURCES += ["math.floor(a)", "math.sqrt(a)", "math.log(a)", "math.exp(a)", "complex(a, b) * complex(b, 1)"]

for source in SOURCES:
    scope = {"math": math}
    exec(
        f"""
def run(pairs):
    results = []
    for a, b in pairs:
        try:
            results.append({source})
        except (ArithmeticError, ValueError) as error:
            results.append(type(error).__name__)
    return results
""",
        scope,
    )
    results = scope["run"]([(turn / 7 + 1, 0.3) for turn in range(600)] + [(a, b) for a in EDGES for b in EDGES])
    digest = 0
    for character in repr(results):
        digest = (digest * 31 + ord(character)) % 1_000_000_007
    print(source, digest)

print(sum(0.1 for _ in range(5000)), sum(x for x in [1e100, 1.0, -1e100, 1] * 500), sum((x for x in [1j] * 900), 2))
