"""What machine code holds the address of survives a collection, even once the program has dropped it."""
import gc

TEMPLATE = """
class Scale:
    factor = {n} * 2**70
    def of(self, x):
        return x * self.factor % 1009
def step(x, label=("text %d" % {n},)):
    return Scale().of(x) + len(label[0])
def run(turns, midway):
    total = 0
    for turn in range(turns):
        total += step(turn)
        if turn == turns - 50:
            midway()
    return total
"""


def churn():
    gc.collect()
    return [[str(n), (n, 2**70 + n)] for n in range(500)]


def replace_code(scope):
    scope["step"].__code__ = (lambda x: -1).__code__
    scope["Scale"].factor = scope["step"].__defaults__ = None
    churn()


for n in range(4):
    scope = {}
    exec(TEMPLATE.format(n=n + 1), scope)
    print(scope["run"](700, churn), scope["run"](700, lambda: replace_code(scope)))
