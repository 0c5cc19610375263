from _check import show_each

show_each(r"""
int(" -1_000 "), int("0x_ff", 0), int("zz", 36), int(b"12"), int("١٢"), int(-3.99), int(1e22), int("0" * 30 + "7")
int("1__0")
int(b"x")
int("010", 0)
int(1, 10)
int("1", 1)
int(None)
int(base=2)
int(float("nan"))
int(float("inf"))
int("1" * 5000)
str(10**5000)
len(str(10**4299)), len(hex(10**5000)), str(-10**50)
bin(0), oct(-(3**90)), hex(7**50), bin(3**45), bin(-5), oct(8), hex(2**70), (255).bit_length(), (-2**70).bit_count()
(1024).to_bytes(2), (-128).to_bytes(1, signed=True), (-2**64).to_bytes(10, "little", signed=True), (0).to_bytes(0)
(128).to_bytes(1, signed=True)
(-1).to_bytes(1)
(1).to_bytes(1, "middle")
int.from_bytes(b"\xff\x00", signed=True), int.from_bytes([1] * 9, "little"), bool.from_bytes(b"\x02")
class Big(int): pass
Big(2**70) + 1, type(Big(3) + 0), type(+Big(3)), Big("7"), type(Big.from_bytes(b"a")).__name__
""")
