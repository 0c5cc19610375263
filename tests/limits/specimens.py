"""The values that arguments.py passes, each made afresh from its source text."""

import importlib

#: The receiver and the arguments of the call under way.
VICTIMS = []


def sabotage(result):
    """A method that empties everything else in the call before it answers."""

    def method(self, *arguments):
        for victim in VICTIMS:
            for name in ("clear", "release", "close"):
                if not isinstance(victim, type) and hasattr(type(victim), name):
                    try:
                        getattr(victim, name)()
                    except Exception:
                        pass
        return result()

    return method


class Saboteur:
    __index__ = __len__ = __hash__ = __call__ = sabotage(lambda: 2)
    __eq__ = __lt__ = __gt__ = __bool__ = sabotage(lambda: True)
    __float__ = sabotage(lambda: 2.0)
    __iter__ = sabotage(lambda: iter([1, 2]))
    __buffer__ = sabotage(lambda: memoryview(b"ab"))
    __repr__ = __str__ = sabotage(lambda: "ab")


class Liar:
    """Claims to be enormous, and gives answers of the wrong type."""

    def __len__(self):
        return 2**62

    def __getitem__(self, index):
        return [None, "a", 1][index]

    __length_hint__ = __index__ = __len__
    __repr__ = __hash__ = __float__ = __buffer__ = __fspath__ = __reduce__ = __call__ = lambda *arguments: []
    read = readline = readinto = write = keys = tell = seek = readable = writable = seekable = lambda *arguments: 2**40


def holding_itself(container):
    container[0] = container
    return container


def nested(depth):
    value = ()
    for _ in range(depth):
        value = (value,)
    return value


def done(value, action):
    action(value)
    return value


def generator():
    yield 1
    yield 2


async def coroutine():
    await Liar()


async def async_generator():
    yield 1


def traceback():
    try:
        raise KeyError(1)
    except KeyError as error:
        return error.__traceback__


MODULES = """_ast _contextvars _csv _json _pickle _queue _random _struct _thread _tokenize array collections decimal
    bz2 datetime functools hashlib io itertools lzma mmap operator os re select sys time types weakref zlib"""
NAMES = globals() | {name: importlib.import_module(name) for name in MODULES.split()}

LIKELY = r"""0; 1; 2; -1; None; 'a'; b'ab'; [1, 2]; (1, 2); 1.5; 2**63 - 1; len; {'a': 1}; Saboteur()""".split("; ")
EXTREME = r"""
    True; 255; 70000; -70000; 0x110000; 2**31 - 1; -2**31; 2**32; 2**40; 2**62; -2**62; -2**63; 2**63; 2**64; -2**64
    10**400; -10**400; -0.0; 1e308; 5e-324; float('inf'); float('nan'); 1e308j; ''; '\0'; '\ud800'; 'é€😀'; 'ab ' * 300
    '9' * 30; '%*d%c'; '{0:{1}}{}'; '9999999999999999999.9999999999f'; '.2147483647f'; '4611686018427387904s'; 'utf-16'
    'i'; 'r+'; '\n'; b''; b'\xff' * 9; b'\0' * 8; b'\x80\x04\x95\xff\xff\xff\xff\xff\xff\xff\x7f'; bytearray(b'abcd')
    memoryview(bytearray(8))[::-2]; done(memoryview(b'a'), memoryview.release); array.array('d', [1.0]); []; ()
    [1.5, 2.5]; ['a', None]; [2**63, -2**63]; (2**31 - 1,) * 9; (None,) * 4; [Saboteur(), Saboteur(), Saboteur()]
    [(1, 2)]; holding_itself([0]); holding_itself({}); nested(300); {}; {Saboteur(): 1}; {1, 2}; range(5); Liar()
    slice(None); slice(2**63, -2**63, -2**63); slice(Saboteur(), None, 2**62); generator(); object(); ...
    type('Fresh', (), {}); int; KeyError; KeyError(1); lambda *arguments: arguments; io.BytesIO(b'a\nb')
    decimal.Decimal('9e999999'); decimal.Decimal('sNaN'); generator.__code__; types.ModuleType('m'); datetime.UTC
    datetime.timedelta.max; datetime.datetime.min; datetime.datetime.max.replace(tzinfo=datetime.timezone.min)
"""
OTHERS = r"""
    frozenset([1]); range(-2**70, 2**70, 3); range(0, -2**63, -2**62); iter(range(3)); iter(range(2**70)); iter([1])
    iter((1,)); iter('a'); iter('é'); iter(b'a'); iter(bytearray(2)); iter({1}); iter({1: 2}); iter({1: 2}.items())
    reversed({1: 2}); reversed([1]); reversed('ab'); iter(int, 1); iter(Liar()); iter(memoryview(b'a')); {1: 2}.keys()
    {1: 2}.values(); {1: 2}.items(); enumerate('ab'); zip('ab', 'c'); map(abs, [1]); filter(None, [1]); NotImplemented
    memoryview(bytearray(12)).cast('h', [2, 3]); memoryview(b'a').cast('B', []); memoryview(bytearray(4)); property(len)
    classmethod(len); staticmethod(len); super(int, 1); coroutine(); coroutine().__await__(); async_generator()
    async_generator().asend(None); async_generator().aclose(); anext(async_generator(), 1); done(generator(), next)
    traceback(); traceback().tb_frame; traceback().tb_frame.f_locals; generator().gi_frame; types.CellType(1)
    types.MethodType(len, 'a'); [].append; str.join; str.__add__; 'a'.__add__; dict.__dict__['fromkeys']; int.real
    types.MappingProxyType({1: 2}); types.SimpleNamespace(a=1); list[int]; int | None; t'{1}a'; t'{1}'.interpolations[0]
    OSError(2, 'a', 'b'); SyntaxError('a', ('b', 1, 2, 'c')); ImportError('a'); StopIteration(1); SystemExit(1)
    UnicodeEncodeError('a', 'bc', 0, 1, 'd'); UnicodeDecodeError('a', b'bc', 0, 1, 'd'); AttributeError(); NameError()
    UnicodeTranslateError('bc', 0, 1, 'd'); ExceptionGroup('a', [KeyError()])
    weakref.ref(Liar); weakref.proxy(generator)
    _ast.Name('a'); collections.deque([1, 2, 3]); collections.deque([Saboteur(), 1], 2); iter(collections.deque([1]))
    collections.OrderedDict(a=1, b=2); collections.defaultdict(list, a=1); collections.namedtuple('P', 'x').x
    array.array('b', [1, 2]); array.array('w', 'ab'); iter(array.array('Q', [1])); functools.partial(max, 1)
    functools.lru_cache(2)(len); functools.cmp_to_key(max); functools.cmp_to_key(max)(1); operator.itemgetter(0, 1)
    operator.attrgetter('a.b'); operator.methodcaller('pop'); itertools.count(2**62); itertools.cycle('a')
    itertools.chain('a', 'b'); itertools.islice('abc', 2); itertools.product('ab', repeat=2); itertools.tee('ab')[0]
    itertools.groupby('aab'); next(itertools.groupby('aab'))[1]; itertools.repeat(1, 2); itertools.batched('abc', 2)
    itertools.permutations('abc'); itertools.combinations('abc', 2); itertools.zip_longest('a', 'bc')
    re.compile('(a)|(?P<b>b)*'); re.compile(b'a*'); re.match('(a)(?P<b>b)?', 'a'); re.match(b'(a+)', bytearray(b'aa'))
    re.compile('a').scanner('aa'); _struct.Struct('<i2s'); _struct.iter_unpack('b', b'ab'); _random.Random(1)
    decimal.Decimal('1.5'); decimal.Decimal('-0'); decimal.Decimal('1e-999999999999999999'); decimal.Context()
    datetime.date(b'\xff\xff\x0c\xff'); datetime.datetime(b'\0\0\x01\0' + b'\xff' * 6); datetime.timedelta.min
    datetime.time(b'\x17' + b'\xff' * 5, datetime.UTC); datetime.tzinfo(); datetime.date.max.isocalendar()
    hashlib.md5(); hashlib.sha3_256(); hashlib.shake_128(); hashlib.blake2b(); hashlib.blake2s(); zlib.compressobj()
    bz2.BZ2Compressor(); bz2.BZ2Decompressor(); lzma.LZMACompressor(preset=0); lzma.LZMADecompressor()
    zlib.decompressobj(); zlib._ZlibDecompressor(); _csv.reader(['a,"b']); _csv.writer(io.StringIO()); _csv.Dialect()
    _pickle.Pickler(io.BytesIO()); _pickle.Unpickler(io.BytesIO(b'N.')); _pickle.PickleBuffer(b'a'); io.StringIO('a\nb')
    io.BufferedReader(io.BytesIO(b'a\nb')); io.BufferedWriter(io.BytesIO()); io.BufferedRandom(io.BytesIO(b'a\nb'))
    io.BufferedRWPair(io.BytesIO(b'a'), io.BytesIO()); io.TextIOWrapper(io.BytesIO(b'a\r\nb'), 'utf-8')
    io.TextIOWrapper(io.BytesIO(b'a\0b\0'), 'utf-16-le'); io.FileIO('file', 'w+')
    io.IncrementalNewlineDecoder(None, True); mmap.mmap(-1, 9); done(mmap.mmap(-1, 9), mmap.mmap.close); select.poll()
    select.epoll()
    _contextvars.ContextVar('a'); _contextvars.copy_context(); _contextvars.ContextVar('a').set(1); _thread.RLock()
    _thread.allocate_lock(); _thread._local(); _queue.SimpleQueue(); time.gmtime(0); os.stat('.'); os.scandir()
    next(os.scandir()); _tokenize.TokenizerIter(io.StringIO('a').readline, extra_tokens=True)
    _json.make_scanner(importlib.import_module('json').JSONDecoder())
    _json.make_encoder({}, str, _json.encode_basestring, None, ':', ',', True, False, True)
"""


def makers(sources):
    return {source: eval(f"lambda: {source}", NAMES) for source in sources}


def listed(text):
    return [source for line in text.strip().splitlines() for source in line.strip().split("; ")]


ARGUMENTS = makers(LIKELY + listed(EXTREME))
# `int` is left out because the receiver of a call can be changed by it.
RECEIVERS = {source: make for source, make in ARGUMENTS.items() if source != "int"} | makers(listed(OTHERS))
