# Each operator gets hot on small operands, and then meets every edge.
import operator

EDGES = [sign * (2**bits + nudge) for bits in (0, 31, 53, 62, 63, 64) for nudge in (-1, 0, 1) for sign in (1, -1)]
SOURCES = ["a + b", "a - b", "a * b", "a // b", "a % b", "a & b", "a | b", "a ^ b", "a < b", "a == b", "a / b", "-a", "~a"]
SOURCES += ["abs(a)", "min(a, b)", "divmod(a, b)", "a << (b % 70)", "a >> (b % 70)", "a * 3", "a // 7", "a % 8", "a // -4"]
SOURCES += ["(a * b + a) & 0xFFFFFFFFFFFFFFFF", "(a * b) % 1_000_000_007", "(a * b - a) % b", "(a * b) >> 61", "a < b + 0.0"]
SOURCES += ["((a << 13) ^ b) & 0xFFFFFFFF", "(a * b) % 2**64 > 2**63", "(a & 0xFFFFFFFFFFFFFFFF) // 3", "float(a)"]

for source in SOURCES:
    scope = {}
    exec(
        f"""
def run(pairs):
    results = []
    for a, b in pairs:
        try:
            results.append({source})
        except ZeroDivisionError:
            results.append(0)
    return results
""",
        scope,
    )
    pairs = [(turn, 3) for turn in range(600)] + [(a, b) for a in EDGES for b in EDGES]
    digest = 0
    for result in scope["run"](pairs):
        digest = operator.mod(operator.mul(digest, 31) + hash(result), 2**61 - 1)
    print(source, digest)


def factorial(n):
    product = 1
    for factor in range(1, n):
        product = product * (factor % 3 == 0 and factor > 900 and factor or 1)
    return product


print(factorial(1000))
print([n for n in range(2**62 - 2, 2**62 + 2)], sum(range(-(2**63), -(2**63) + 1000)))
