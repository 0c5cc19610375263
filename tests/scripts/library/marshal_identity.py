"""`marshal` keeps shared objects shared, rebuilds cycles, and refuses what it could not read back."""

import marshal
import sys

from _check import show_each

again = lambda value, version=5: marshal.loads(marshal.dumps(value, version))

show_each(
    r"""
text = "ab" * int("20"); one, other = again([text, text])
one is other, again(sys.intern(text)) is sys.intern(text)
loop = ([], {}); loop[0].append(loop); loop[1][1] = loop; copy = again(loop)
copy[0][0] is copy, copy[1][1] is copy
cut = slice([], None); cut.start.append(cut); marshal.dumps(cut)
marshal.dumps(slice(1), 4)
marshal.dumps({8, 16, 0}, 2) == marshal.dumps({0, 16, 8}, 2)
marshal.loads(b"I\xff\xff\xff\xff\xff\xff\xff\x7f"), marshal.loads(b"f\x031.5"), marshal.loads(b"x\x011\x012")
marshal.loads(b"l\x02\x00\x00\x00\x00\x00\x00\x00")
marshal.loads(b"\xbe\x01\x00\x00\x00r\x00\x00\x00\x00")
""",
    **globals(),
)
