"""Digits of pi, primes and hailstones: long integers, and division that floors."""


def pi_digits(count):
    digits = ""
    q, r, t, k = 1L, 0L, 1L, 1L
    while len(digits) < count:
        digit = (3 * q + r) / t
        if digit == (4 * q + r) / t:
            digits = digits + str(digit)
            q, r = 10 * q, 10 * (r - digit * t)
        else:
            q, r, t, k = q * k, (2 * q + r) * (2 * k + 1), t * (2 * k + 1), k + 1
    return digits


def primes(limit):
    is_prime = [1] * limit
    for n in xrange(2, limit):
        if is_prime[n] and n <= limit / n:
            for multiple in xrange(n * n, limit, n):
                is_prime[multiple] = 0
    return filter(lambda n, table=is_prime: table[n], range(2, limit))


def hailstones(n):
    steps = 0
    while n <> 1:
        if n % 2:
            n = 3 * n + 1
        else:
            n = n / 2
        steps = steps + 1
    return steps


def main():
    print pi_digits(2000)[-20:]
    found = primes(3000000)
    print len(found), found[-1]
    longest = 0
    for n in xrange(1, 500000):
        longest = max(longest, hailstones(n))
    print longest


main()
