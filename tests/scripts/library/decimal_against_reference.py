"""The native arithmetic gives the results and the flags of the pure-Python implementation."""

import _pydecimal
import decimal
import random

rng = random.Random(3)
ROUNDINGS = [name for name in dir(decimal) if name.startswith("ROUND_")]
UNARY = ["plus", "minus", "abs", "normalize", "sqrt"]
BINARY = ["add", "subtract", "multiply", "divide", "divide_int", "remainder", "quantize", "compare"]


def number():
    digits = "".join(rng.choices(rng.choice(["0123456789", "09", "05"]), k=rng.choice([1, 2, 5, 20, 45])))
    return f"{rng.choice('+-')}{digits}E{rng.choice([0, rng.randint(-8, 3), rng.randint(-70, 70)])}"


def outcome(module, settings, name, operands):
    context = module.Context(**settings, traps=[])
    result = getattr(context, name)(*map(module.Decimal, operands))
    return str(result), sorted(signal.__name__ for signal, raised in context.flags.items() if raised)


differences = 0
for _ in range(400):
    settings = dict(prec=rng.choice([1, 3, 9, 28]), rounding=rng.choice(ROUNDINGS), Emin=-60, Emax=60, clamp=rng.randrange(2))
    name = rng.choice(UNARY + BINARY)
    operands = [number() for _ in range(1 if name in UNARY else 2)]
    if outcome(decimal, settings, name, operands) != outcome(_pydecimal, settings, name, operands):
        differences += 1
        print(settings, name, operands)
print(differences, "differences")
