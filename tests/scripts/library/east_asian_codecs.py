"""The Chinese, Japanese and Korean encodings: samples of each table, faults, and streams that come in pieces."""

import codecs
import io
import zlib

from _check import show_each

NAMES = """big5 big5hkscs cp932 cp949 cp950 euc_jis_2004 euc_jisx0213 euc_jp euc_kr gb18030 gb2312 gbk hz iso2022_jp
    iso2022_jp_1 iso2022_jp_2 iso2022_jp_2004 iso2022_jp_3 iso2022_jp_ext iso2022_kr johab shift_jis shift_jis_2004
    shift_jisx0213""".split()


def plane(number):
    """Made without a loop over the characters, which would take minutes with a collection at each turn."""
    units = bytearray(4 << 16)
    units[0::4] = bytes(range(256)) * 256
    units[1::4] = b"".join([bytes([high]) * 256 for high in range(256)])
    units[2::4] = bytes([number]) * (1 << 16)
    return units.decode("utf-32-le", "surrogatepass")


CHARACTERS = plane(0) + plane(2)
ROW = b"".join([b"?%c\n" % trail for trail in range(0x40, 0x100, 3)])
PAIRS = b"".join([ROW.replace(b"?", bytes([lead])) for lead in range(0x81, 0x100, 5)])

for name in NAMES:
    encoded = CHARACTERS.encode(name, "ignore")
    read_back, pairs = encoded[0x200:].decode(name, "replace"), PAIRS.decode(name, "replace")
    print(name, len(encoded), zlib.crc32(encoded), zlib.crc32(read_back.encode()), zlib.crc32(pairs.encode()))


def in_pieces(text, name):
    encoder, decoder = codecs.getincrementalencoder(name)(), codecs.getincrementaldecoder(name)()
    encoded = b"".join(map(encoder.encode, text)) + encoder.encode("", True)
    return encoded, "".join(decoder.decode(bytes([byte])) for byte in encoded) == text


def second_line(text, name):
    file = io.TextIOWrapper(io.BytesIO(text.encode(name)), name)
    file.readline()
    place = file.tell()
    file.read()
    file.seek(place)
    return file.readline()


show_each(
    r"""
in_pieces("aか゚かb", "euc_jis_2004")
in_pieces("Ê̄Ê", "big5hkscs")
in_pieces("日本 ¥ 語", "iso2022_jp")
in_pieces("한\n글", "iso2022_kr")
in_pieces("똠", "euc_kr")
in_pieces("中~文", "hz")
in_pieces("€\x80😀", "gb18030")
second_line("一\n二\n三\n", "iso2022_jp")
codecs.getreader("shift_jis")(io.BytesIO("一\n二".encode("shift_jis"))).readlines()
"a€".encode("gb2312")
"日€本".encode("iso2022_jp", "xmlcharrefreplace")
b"a\xd6".decode("gbk")
b"a\xd6 b".decode("gbk")
b"a\xd6 b".decode("gbk", "surrogateescape")
b"\x1b$Z".decode("iso2022_jp")
b"\x1b.F\x1bNa".decode("iso2022_jp_2")
""",
    **globals(),
)
