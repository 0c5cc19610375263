import bz2
import lzma

from _check import attempt

DATA = b"".join(b"line %d\n" % (n % 50) for n in range(400))

for module, compressor, decompressor in (
    (bz2, bz2.BZ2Compressor(1), bz2.BZ2Decompressor()),
    (lzma, lzma.LZMACompressor(preset=0), lzma.LZMADecompressor()),
):
    packed = compressor.compress(DATA[:100]) + compressor.compress(DATA[100:]) + compressor.flush()
    print(packed[:6], len(packed) < len(DATA) // 4, module.decompress(packed * 2) == DATA * 2)
    attempt(compressor.flush)
    print(decompressor.decompress(packed[:5]), decompressor.needs_input)
    print(decompressor.decompress(packed[5:] + b"rest", 7), decompressor.needs_input, decompressor.eof)
    print(decompressor.decompress(b"") == DATA[7:], decompressor.eof, decompressor.unused_data)
    attempt(decompressor.decompress, b"")
    attempt(module.decompress, packed[:-9])
    attempt(module.decompress, b"not compressed at all, whatever the format")

print(decompressor.check == lzma.CHECK_CRC64)
chain = [{"id": lzma.FILTER_DELTA, "dist": 7}, {"id": lzma.FILTER_X86}, {"id": lzma.FILTER_LZMA2, "preset": 0}]
print(lzma.decompress(lzma.compress(DATA, lzma.FORMAT_RAW, filters=chain), lzma.FORMAT_RAW, filters=chain) == DATA)
print(lzma.decompress(lzma.compress(DATA, lzma.FORMAT_ALONE, preset=0)) == DATA)
attempt(lzma.compress, DATA, filters=[{"id": lzma.FILTER_LZMA2, "typo": 1}])
print(lzma._decode_filter_properties(lzma.FILTER_LZMA1, lzma._encode_filter_properties({"id": lzma.FILTER_LZMA1})))
