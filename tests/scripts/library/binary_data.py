from _check import show_each

show_each(r"""
import array, base64, binascii, gzip, hashlib, hmac, pickle, struct, zlib
a = array.array("h", [1, -2]); a.append(3); a.extend(range(2)); a[1:3] = array.array("h", [9]); a.reverse()
a, a[::2], a * 2, a.tobytes(), a.pop(), a.index(9), array.array("f", [0.1]), array.array("w", "a→"), pickle.loads(pickle.dumps(a))
a.append(40000)
a[9]
array.array("B", [-1])
array.array("i", [1.5])
struct.pack("<bHi3s?xd", -1, 2, 3, b"abcd", 5, 0.5), struct.unpack(">2hef", bytes(range(10))), struct.calcsize("bqh0l"), struct.pack("4p", b"ab")
list(struct.iter_unpack("!H", b"abcd")), struct.Struct("<I").unpack_from(b"abcdef", -4)
struct.pack("b", 128)
struct.pack("i", 1.0)
struct.pack("ii", 1)
struct.unpack("i", b"a")
struct.pack("<f", 1e100)
struct.calcsize("z")
base64.b64encode(b"abcd"), base64.b64decode("YW Jj\nZA=="), binascii.hexlify(b"ab", "-"), binascii.b2a_uu(b"ab"), binascii.b2a_qp(b"\xe9 \n"), binascii.crc_hqx(b"ab", 0)
base64.b64decode("YWJjZA")
base64.b64decode("YW Jj", validate=True)
zlib.crc32(b"abc"), zlib.adler32(b"abc"), zlib.decompress(zlib.compress(b"ab" * 50000)) == b"ab" * 50000, gzip.decompress(gzip.compress(b"abc"))
stream = zlib.decompressobj()
stream.decompress(zlib.compress(b"abcdef") + b"tail", 4), stream.flush(), stream.unused_data, stream.eof
zlib.decompress(b"nonsense")
[hashlib.new(name, b"abc").hexdigest()[:16] for name in "md5 sha1 sha224 sha256 sha512 sha3_256 blake2b blake2s".split()]
hashlib.shake_128(b"").hexdigest(4), hashlib.blake2b(b"a", digest_size=4, key=b"k").hexdigest()
hashlib.md5("text")
hashlib.pbkdf2_hmac("sha256", b"secret" * 20, b"salt", 50, 40).hex(), hmac.new(b"key", b"text", "md5").hexdigest()
hmac.digest(b"key", b"text", hashlib.sha3_256).hex(), hmac.compare_digest(b"a", b"b")
""")
