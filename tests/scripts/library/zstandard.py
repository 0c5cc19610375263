"""`compression.zstd`. The compressed bytes depend on the library's version, and are not shown."""

import io
import tarfile
from compression import zstd
from compression.zstd import CompressionParameter, ZstdCompressor, ZstdDecompressor

from _check import show_each

DATA = b"".join(b"line %d of the text\n" % number for number in range(3000))
SAMPLES = [b'{"name": "user %d", "city": "town %d"}' % (number, number % 7) for number in range(400)]


def through_tar():
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w:zst") as archive:
        member = tarfile.TarInfo("text")
        member.size = len(DATA)
        archive.addfile(member, io.BytesIO(DATA))
    with tarfile.open(fileobj=io.BytesIO(file.getvalue())) as archive:
        return archive.extractfile("text").read() == DATA


show_each(
    r"""
packed = zstd.compress(DATA)
zstd.decompress(packed + packed) == DATA * 2, len(packed) < len(DATA) / 5
zstd.get_frame_info(packed).decompressed_size, zstd.get_frame_size(packed + b"more") == len(packed)
zstd.decompress(bytes.fromhex("28b52ffd2005290000") + b"hello")
zstd.decompress(packed[:-3])
zstd.decompress(b"not a frame")
reader = ZstdDecompressor()
reader.decompress(packed + b"rest", 10), reader.needs_input, reader.eof
len(reader.decompress(b"")), reader.eof, reader.unused_data
reader.decompress(b"")
writer = ZstdCompressor(options={CompressionParameter.checksum_flag: 1})
ZstdDecompressor().decompress(writer.compress(b"so far", writer.FLUSH_BLOCK)), writer.last_mode
writer.set_pledged_input_size(3)
zstd.decompress(zstd.compress(DATA, options={CompressionParameter.nb_workers: 2})) == DATA
ZstdCompressor(level=1000)
ZstdCompressor(options={CompressionParameter.window_log: 100})
ZstdCompressor(options={9999: 1})
words = zstd.train_dict(SAMPLES, 2000)
small = zstd.compress(SAMPLES[5], zstd_dict=words.as_digested_dict)
zstd.decompress(small, zstd_dict=words), zstd.get_frame_info(small).dictionary_id == words.dict_id
zstd.decompress(small)
before = zstd.ZstdDict(DATA, is_raw=True).as_prefix
zstd.decompress(zstd.compress(DATA, zstd_dict=before), zstd_dict=before) == DATA
through_tar()
""",
    **globals(),
)
