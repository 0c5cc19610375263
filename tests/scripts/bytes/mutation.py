from _check import show_each

show_each(r"""
b = bytearray(b"abcdef")
b[0] = 65; b[1:3] = b"xyz"; del b[-1]; b.append(33); b.extend([1, 2]); b.insert(0, 48); b += b"!"
b, b.pop(), b.pop(0), b.remove(1), b.reverse(), b.copy()
b[::2] = bytes(len(b[::2])); del b[::3]; b[1:1] = b; b *= 2
b
del b[:4]; b.resize(20)
b
b[0] = 256
b[99] = 0
b[::2] = b"a"
b[:] = 5
b.extend("a")
bytearray().pop()
hash(b)
""")
