import ctypes
import gc
from ctypes import *

from _check import show_each


class Point(Structure):
    _fields_ = [("x", c_int), ("y", c_double)]


class Flags(Structure):
    _fields_ = [("low", c_uint, 3), ("signed", c_int, 4), ("name", c_char * 4)]


class Header(BigEndianStructure):
    _fields_ = [("magic", c_uint16), ("sizes", c_uint32 * 2)]


class Either(Union):
    _fields_ = [("real", c_float), ("bits", c_uint32)]


class Node(Structure):
    _anonymous_ = ["either"]


Node._fields_ = [("either", Either), ("text", c_char_p), ("next", POINTER(Node))]

show_each(
    r"""
c_int(2**32 + 5), c_ubyte(-1), c_float(0.1), c_bool([0]), c_char(65), c_wchar("é"), c_longdouble(-1.5), c_void_p()
[sizeof(kind) for kind in (c_long, c_wchar, c_longdouble, Point, Flags, Header, Node, c_int * 3)]
c_char_p(b"a\0b").value, c_wchar_p("é").value, c_char_p().value, py_object([1]).value
c_int("1")
c_char(b"ab")
a = (c_int * 4)(1, 2, 3)
list(a), a[::-2], a[-1], type(a).__name__, type(a) is c_int * 4, bytes(a), memoryview(a).nbytes
a[4]
a[1:3] = 7, 8
p = cast(a, POINTER(c_short)); p[2] = -1
a[:], p[:3], p.contents, addressof(p.contents) == addressof(a)
POINTER(c_int)()[0]
text = create_string_buffer(b"hi", 5)
text.value, text.raw, text[:2], string_at(text, 1), create_unicode_buffer("hé").value
text.value = b"too long"
memmove(text, b"abc", 3) and memset(byref(text, 1), 66, 1) and text.value
point = Point(1, y=2); point.x, Point.y.offset
point.x, point.y, Point.y.offset, Point.y
Point(1, 2, 3)
flags = Flags(9, -2, b"ab")
flags.low, flags.signed, flags.name, bytes(flags)
bytes(Header(0x0102, (3, 4))), Header.from_buffer_copy(bytes(range(12))).sizes[:]
node = Node(text=b"kept" * 2, next=pointer(Node(text=b"far" * 2))); node.real = 1; gc.collect()
hex(node.bits), node.text, node.next[0].text, bool(node.next.contents.next)
Node._fields_ = []
shared = bytearray(8); c_int.from_buffer(shared, 4).value = 258
shared
c_long.from_buffer(shared, 4)
c_int.from_buffer(b"read only")
(Point * 2)((1, 2), (3, 4))[1].y
""",
    **globals(),
)
