# The classic built-ins and modules.
import collections, cPickle, exceptions, heapq, itertools, math, operator, os, random, string, struct, sys, tempfile, time
from StringIO import StringIO

print range(3), range(5, 0, -2), zip('ab', [1, 2, 3]), map(str, [1 / 3.]), map(None, 'ab', [1]), map(pow, [2], [3])
print filter(None, [0, 1]), filter(str.isalpha, 'a1b'), filter(lambda n: n % 2, (1, 2, 3)), reduce(operator.mul, [2, 3], 4)
print filter(None, range(3)), map(None, range(2)), (lambda map: map(None, range(2)))(lambda f, items: items)
print long('12L'), long(3.9), long('ff', 16), int('12'), intern('a'), unichr(65), unicode(1.5), str(), str(1e-7 / 3)
print oct(8), oct(0), oct(-8), hex(255), hex(2 ** 64), sum([0.1] * 10), `sum([0.1] * 10)`, sum([[1], [2]], [])
print round(0.5), round(2.5), round(-1.5), round(0.49999999999999994), round(7), round(0.125, 2), round(2.675, 2), round(25, -1)
words = ['bb', 'a', 'ccc']
words.sort(lambda x, y: len(y) - len(x))
print words, sorted(words, cmp, len, True), sorted(words, key=len), sorted(words, cmp=lambda x, y: cmp(y, x))
class Deck:
    def sort(self, how): return how
    def keys(self): return 'own keys'
print Deck().sort('own sort'), Deck().keys(), len(str(7 ** 9000))

print string.split('a b  c'), string.join(['a', 'b']), string.joinfields(['a', 'b'], '-'), string.splitfields('a:b', ':')
print string.atoi('12'), string.atoi('017', 0), string.atol('12'), string.atof('1.5'), string.zfill(7, 3), string.upper('a')
print string.find('abc', 'c'), string.replace('aaa', 'a', 'b', 2), `string.strip(' a ')`, `string.rjust('a', 3)`
print string.letters[:3], string.uppercase[-1], string.digits, string.capwords('a b'), string.count('aba', 'a')
table = string.maketrans('ab', 'xy')
print string.translate('abc', table), 'abc'.translate(table, 'c'), 'abc'.translate(None, 'a')
print `u'\xe9'.encode('utf-8')`, len('\xc3\xa9'.decode('utf-8')), 'ab'.encode('hex'), '6162'.decode('hex'), `u'\u20ac'`

print math.floor(2.5), math.ceil(2.5), math.ceil(-0.5), math.sqrt(2), operator.div(7, 2), time.clock() >= 0
random.seed(42)
deck = range(10); random.shuffle(deck)
print random.random(), random.randint(1, 100), random.randrange(0, 50, 5), random.choice('abcdef'), deck, random.sample(deck, 3)
print list(itertools.izip('ab', itertools.imap(abs, [-1, -2]))), itertools.count(5).next(), exceptions.KeyError
print random.randint(1.0, 6.0), math.factorial(4.0), operator.__add__(1, 2), isinstance([], collections.Iterable)
heap = [(2, 'b'), (1, ()), (1, None), (1, 1.0), (1, 'a')]
heapq.heapify(heap); heapq.heappush(heap, (1, 1))
print heap, heapq.heappushpop(heap, (3, 0)), heapq.heapreplace(heap, (0, 0)), [heapq.heappop(heap) for entry in heap[:]]
print `struct.pack('<H2s', 511, 'ab')`, struct.unpack('<H2s', '\xff\x01ab'), cPickle.loads(cPickle.dumps([1, 'a']))

descriptor, path = tempfile.mkstemp()
os.close(descriptor)
out = open(path, 'w')
print >>out, 'caf\xe9', 1
out.writelines(['two\r\n', 'three'])
out.close()
source = file(path)
print `source.readline()`, source.tell(), source.readlines(), source.closed, source.mode
source.seek(-3, 2)
print source.read(), list(open(path, 'rU'))[1:], isinstance(source, file)
os.remove(path)

sys.stdin = StringIO('a line\n7 / 2, words[0]\n')
print raw_input('Say: '), input()
try:
    raw_input()
except EOFError:
    print 'no more'
