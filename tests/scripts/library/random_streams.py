from _check import show_each

show_each(r"""
import random
[random.Random(seed).random() for seed in (0, -5, 2**32, 2**100, 1.5, "text", b"bytes")]
rng = random.Random(42)
[rng.getrandbits(bits) for bits in (0, 1, 32, 33, 64, 100)], rng.randrange(10**30), rng.randint(1, 6), rng.gauss(0, 1), rng.randbytes(3)
state = rng.getstate(); deck = list(range(10)); rng.shuffle(deck); rng.setstate(state)
deck, rng.sample(range(100), 4), rng.choices("abc", [1, 2, 3], k=5)
""")
