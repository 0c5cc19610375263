from _check import show_each

show_each(r"""
import array
data = bytearray(range(12)); view = memoryview(data)
view[1], view[2:8:2].tolist(), bytes(view[::-3]), view.cast("I").tolist(), view.cast("B", (3, 4))[2, 1], view.cast("h", (2, 3)).strides
view[:2] = b"ab"; view[4::4] = b"yz"; view.cast("H")[1] = 0xffff
data, view == data, view[:2] == b"ab", hash(memoryview(b"a")) == hash(b"a"), view.toreadonly().readonly, view.hex()
numbers = memoryview(array.array("d", [1, 2]))
numbers.format, numbers.itemsize, numbers.nbytes, list(numbers), numbers == array.array("i", [1, 2])
view[0] = 256
view[0] = "a"
view[:2] = b"a"
view[12]
memoryview(b"a")[0] = 1
view[1:].cast("I")
memoryview(1)
view.release()
len(view)
class Exporter: __buffer__ = lambda self, flags: memoryview(b"lent")
bytes(Exporter()), b"-".join([Exporter(), Exporter()])
""")
