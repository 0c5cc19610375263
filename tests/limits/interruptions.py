"""Interrupts long built-ins with a signal, and prints how many milliseconds of CPU time each took to respond.

    hotloop interruptions.py [--all | TEXT_IN_THE_CASE]

Without an argument it leaves out the cases that need large data.
"""

import os
import signal
import sys
import time

MODULES = "collections decimal functools hashlib heapq itertools json math operator pickle random re zlib"

# What is needed, and the work. None of the work ends by itself before the signal.
CASES = [
    ("", "sum(range(10**12))"),
    ("", "max(itertools.repeat(1))"),
    ("", "0.5 in range(10**12)"),
    ("", "-1 in itertools.count()"),
    ("", "all(iter(object, 0))"),
    ("", "collections.deque(itertools.count(), 0)"),
    ("", "next(filter(None, itertools.repeat(0)))"),
    ("", "next(itertools.islice(itertools.count(), 10**12, None))"),
    ("", "next(itertools.chain.from_iterable(itertools.repeat(())))"),
    ("", "next(itertools.dropwhile(bool, itertools.repeat(1)))"),
    ("", "next(itertools.compress(itertools.count(), itertools.repeat(0)))"),
    ("groups = itertools.groupby(itertools.repeat(0)); next(groups)", "next(groups)"),
    ("", "functools.reduce(operator.add, range(10**12))"),
    ("", "collections.Counter(itertools.repeat(0))"),
    ("", "set(itertools.repeat(0))"),
    ("", "dict(itertools.repeat((0, 0)))"),
    ("", "math.fsum(itertools.repeat(1.0))"),
    ("", "math.prod(itertools.repeat(1))"),
    ("", "math.sumprod(itertools.repeat(1), itertools.repeat(1))"),
    ("", "7**10**8"),
    ("", "pow(3, (1 << 100_000) - 1, (1 << 100_000) + 1)"),
    ("a = random.getrandbits(10**8)", "a * a"),
    ("a, b = random.getrandbits(10**8), random.getrandbits(5 * 10**7)", "a // b"),
    ("a, b = random.getrandbits(10**8), random.getrandbits(5 * 10**7)", "a % b"),
    ("a, b = random.getrandbits(10**7), random.getrandbits(10**7)", "math.gcd(a, b)"),
    ("a, b = random.getrandbits(10**6), random.getrandbits(10**6)", "pow(a, -1, b)"),
    ("a = random.getrandbits(10**8)", "round(a, -10**7)"),
    ("a = random.getrandbits(10**8)", "str(a)"),
    ("a = random.getrandbits(10**8)", "f'{a:,}'"),
    ("a = random.getrandbits(10**8)", "'%5d' % a"),
    ("text = '7' * 10**7", "int(text)"),
    ("a = random.getrandbits(10**8)", "math.isqrt(a)"),
    ("", "math.factorial(10**7)"),
    ("", "math.comb(10**8, 10**7)"),
    ("decimal.getcontext().prec = 10**7", "decimal.Decimal(2).sqrt()"),
    ("decimal.getcontext().prec = 10**7", "decimal.Decimal(1) / 7"),
    ("", "re.match('(a*)*b', 'a' * 99)"),
    ("text = 'a' * 10**6", "re.search('a*[bc]', text)"),
    ("a, b = shared(list), shared(list)", "a == b"),
    ("a, b = shared(tuple), shared(tuple)", "a < b"),
    ("a, b = shared(lambda two: dict(enumerate(two))), shared(lambda two: dict(enumerate(two)))", "a == b"),
    ("a = shared(list)", "repr(a)"),
    ("a = shared(list)", "json.dumps(a)"),
    ("a = shared(tuple, int)", "isinstance('', a)"),
    ("a = ((1 << 10**7,),) * 10**6", "hash(a)"),
    ("a, b = ['a' * 10**6 + 'b'] * 10**6, 'a' * 10**6 + 'c'", "b in a"),
    ("a, b = ['a' * 10**6 + 'b'] * 10**6, 'a' * 10**6 + 'c'", "a.count(b)"),
    ("a = [random.getrandbits(60) for _ in range(10**4)] * 1000", "a.sort()"),
    ("a = [random.random() for _ in range(10**4)] * 1000", "a.sort()"),
    ("a = [str(random.random()) for _ in range(10**4)] * 500", "a.sort()"),
    ("a = [[random.random()] for _ in range(10**4)] * 500", "a.sort()"),
    ("a = [[random.random()] for _ in range(10**4)] * 2000", "heapq.heapify(a)"),
    ("text = 'ab ' * 3 * 10**7", "text.split()"),
    ("text = 'ab\\n' * 3 * 10**7", "text.splitlines()"),
    ("text = 'ab ' * 3 * 10**7", "re.findall('b', text)"),
    ("text = 'ab ' * 3 * 10**7", "re.sub('b', 'c', text)"),
    ("text = '[' + '[1.5],' * 10**7 + '0]'", "json.loads(text)"),
    ("a = [1.5] * 3 * 10**7", "pickle.dumps(a)"),
    ("data = random.randbytes(10**5).hex().encode() * 500", "zlib.compress(data)"),
    ("data = bytes(2 * 10**8)", "hashlib.sha3_512(data)"),
    ("", "hashlib.pbkdf2_hmac('sha256', b'a', b'b', 10**9)"),
    ("", "time.sleep(99)"),
]
DELAY, CPU_LIMIT = 0.03, 10


def shared(container, leaf=0):
    """A tree of 2**60 leaves in 60 objects."""
    for _ in range(60):
        leaf = container([leaf, leaf])
    return leaf


def response(setup, work):
    exec(setup, globals())
    code = compile(work, "<case>", "eval")
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_PROF, CPU_LIMIT)
    start = time.process_time()
    signal.setitimer(signal.ITIMER_REAL, DELAY)
    try:
        eval(code)
        return "finished"
    except KeyboardInterrupt:
        return max(0, round((time.process_time() - start - DELAY) * 1000))


globals().update({name: __import__(name) for name in MODULES.split()})
sys.set_int_max_str_digits(0)
for setup, work in CASES:
    if (sys.argv[1] == "--all" or sys.argv[1] in work) if sys.argv[1:] else "10**" not in setup:
        if not (child := os.fork()):
            print(response(setup, work), work, sep="\t", flush=True)
            os._exit(0)
        if os.waitpid(child, 0)[1]:
            print("never", work, sep="\t", flush=True)
