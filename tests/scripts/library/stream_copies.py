import copy
import zlib

from _check import attempt

text = b"".join(b"%d," % (number * number) for number in range(90_000))
head, tails = text[:400_000], [text[400_000:], b"another end"]
for duplicate in (lambda it: it.copy(), copy.copy, copy.deepcopy):
    original = zlib.compressobj()
    start = original.compress(head)
    for stream, tail in zip([duplicate(original), original], tails):
        print(zlib.decompress(start + stream.compress(tail) + stream.flush()) == head + tail)
    attempt(duplicate, original)

    packed, original = zlib.compress(text), zlib.decompressobj()
    start = original.decompress(packed, 1000)
    for stream in [duplicate(original), original]:
        print(start + stream.decompress(stream.unconsumed_tail) + stream.flush() == text, stream.eof)
    attempt(duplicate, original)

fresh = zlib.compressobj(zdict=b"abcabc").copy()
print(zlib.decompressobj(zdict=b"abcabc").copy().decompress(fresh.compress(b"abc") + fresh.flush()))
