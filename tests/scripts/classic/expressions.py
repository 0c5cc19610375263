# Expressions, from arithmetic conversions to the order of the operators.

print 1 + 2L, 1 + 2.0, 1 + 1j, (1), (1,), [1, 2,], {1: 2, 1: 3,}, {1, 2}, {x: x * x for x in range(3)}
print `1`, `'a'`, `1, 'b'`, `[`1`]`, `"it's"`
print [x * y for x in 1, 2 for y in range(3) if y], x, y, list(z for z in 'ab')
def leaks():
    [(a, b) for a, b in [(1, 2)]]
    return a, b
print leaks()
print 'abc'.upper(), 'abc'[-1], range(10)[2:8:3], 'abcdef'[-100:2], (1, 2, 3)[1:]

def call(a, b=2, *rest, **named): return a, b, rest, named
print call(1), call(b=1, a=2), call(1, 2, 3, c=4), call(*(1, 2, 3), **{'d': 4}), apply(call, (1,), {'b': 5})

print 2 ** 3 ** 2, -2 ** 2, 2 ** -1, +1, -(-1), ~5
print 7 / 2, -7 / 2, 7 / -2, 7. / 2, 7 / 2., 7L / 2, 10 ** 30 / 7, 7 // 2., -7 % 3, 7.5 % 2, divmod(-7, 2), True / 1
def divide(x, y): return x / y
print [divide(*pair) for pair in (7, 2), (7., 2), (7, 2.), (1j, 2)], 'ab' * 2, [1] + [2]
print sum([divide(n, 3) for n in range(3000)] + [divide(1., 4)])
try:
    divide(1, 0)
except ZeroDivisionError:
    print 'by zero'
third = 1 / 3.
print '%s %r %5.2f %d%% %-4s|%*s' % (third, third, third, 2.9, 'a', 16, third), '%s' % [third], '%s' % (2 ** 70,)
print '%(a)s %(b)r' % {'a': third, 'b': '\xe9'}, '%s' % {1: 2}, 'none' % ()
print 1 << 70, -9 >> 1, 12 & 10, 12 | 10, 12 ^ 10

print None < -1e300, 1 < 'a', 'a' < (), [] < 'a', {} < [], 5 < [], None <= None, [1, None] < [1, 0], (1, 'a') > (1, 2)
print {1: 2} < {1: 3}, {1: 2} < {0: 0, 1: 1}, cmp({}, {}), cmp('a', 'b'), cmp(2, 1.5), cmp(None, 0)
mixed = ['b', 2, None, (1,), [0], 1.5, 'a', {}]
mixed.sort()
print mixed, min(mixed), max(mixed), max(None, 0), min('a', 1, []), max(['x', None], key=lambda item: item)
def noisy(value):
    print 'evaluated',
    return value
print None < noisy(1) < 'a', 1 < 2 < 3 > None, 2 < noisy(1) < noisy(3), 1 < 2 in [2], None < abs(2) in [2], 1 is not None, 'a' not in 'bc'

print 0 or 'a', 1 and [], not '', 1 if 0 else 2, (lambda: 1)(), (lambda (a, (b, c)), d=4: a + b + c + d)((1, (2, 3)))
print 1 + 2 * 3 ** 2 << 1 & 255 | 1, not 1 == 2 and 3 or 4
