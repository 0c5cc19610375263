from _check import show_each

show_each(r"""
import codecs
[("aé→😀").encode(name) for name in ("utf-8", "utf-16", "utf-16-be", "utf-32-le", "utf-7", "unicode_escape", "raw_unicode_escape")]
["aé→\udc80".encode("ascii", errors) for errors in ("ignore", "replace", "backslashreplace", "xmlcharrefreplace", "namereplace")]
[b"a\xe2\x82z\xff".decode("utf-8", errors) for errors in ("ignore", "replace", "backslashreplace", "surrogateescape")]
"\ud800".encode("utf-8", "surrogatepass").decode("utf-8", "surrogatepass"), "€".encode("cp1252"), b"\xc1".decode("koi8-r")
b"\xfe\xff\x00a".decode("utf-16"), rb"\N{DIGIT ONE}\x41\u00e9\101".decode("unicode_escape"), str(b"a", "ascii"), codecs.encode("a", "rot13")
"é→→".encode("latin-1")
"\ud800".encode()
"→".encode("cp1252")
b"a\xe2\x82".decode()
b"\x80".decode("ascii")
b"a".decode("utf-16")
"a".encode("nothing")
"é".encode("ascii", "nothing")
"a".encode("hex")
codecs.register_error("mark", lambda error: ("<%d>" % error.start, error.end))
"aéb".encode("ascii", "mark"), b"ab\xff".decode("ascii", "mark")
decoder = codecs.getincrementaldecoder("utf-8")()
[decoder.decode(bytes([byte])) for byte in "a→".encode()]
""")
