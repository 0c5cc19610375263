from _check import show_each

show_each(r"""
bytes(3), bytes([1, 255]), bytes("é", "utf-8"), bytes(range(3)), bytearray(b"'"), b"'\"\n\xff", bytes.fromhex("0a ff")
b"a b\x1cc".split(), b"a,b".partition(b","), b"abc".find(98), 97 in b"a", b"\xe9a".upper(), b"\xe9".isalpha(), b"abc"[::-2]
b"-".join([b"a", bytearray(b"b"), memoryview(b"c")]), b"abc".translate(bytes.maketrans(b"a", b"z"), b"b"), b"abcde".hex(":", 2)
b"a" + bytearray(b"b"), bytearray(b"a") + b"b", b"a" == bytearray(b"a"), b"a" == "a", b"ab" < b"b", list(b"ab"), b"a".center(3, b"*")
bytes("a")
bytes(-1)
bytes([256])
bytes(1.5)
b"a" + "b"
b"a"[1]
b"a".find("a")
b"a".split("a")
bytes.fromhex("0g")
b"".join(["a"])
""")
