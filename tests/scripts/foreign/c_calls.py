import errno
import gc
from ctypes import *

from _check import attempt

libc, libm = CDLL("libc.so.6", use_errno=True), CDLL("libm.so.6")
print(libc.strlen(b"hello"), libc.abs(-3), libc.wcslen("héé"), hasattr(libc, "no_such_function"))
attempt(libc.abs, 1.5)

for name, kind in ("pow", c_double), ("powf", c_float), ("powl", c_longdouble):
    function = getattr(libm, name)
    function.argtypes, function.restype = [kind, kind], kind
    print(function(2, 0.5))
attempt(libm.pow, 1)
attempt(libm.pow, "1", 2)

# More integers and more doubles than there are registers.
text = create_string_buffer(200)
libc.snprintf(text, len(text), b"%s" + b" %d" * 6 + b" %.1f" * 10, b"many", *range(-3, 3), *map(c_double, range(10)))
print(text.value)
number, word = c_int(), create_string_buffer(8)
print(libc.sscanf(b"42 abc", b"%d %s", byref(number), word), number.value, word.value)

libc.strchr.restype = c_char_p
print(libc.strchr(b"hello", ord("l")), libc.strchr(b"hello", ord("z")))
print(libc.close(-1), get_errno() == errno.EBADF)
libc.atoi.errcheck = lambda result, function, arguments: (result, arguments)
print(libc.atoi(b"12"))
print(CFUNCTYPE(c_double, c_double, POINTER(c_int))(("frexp", libm), ((1, "x"), (2, "exponent")))(x=8))


class Quotient(Structure):
    _fields_ = [("quotient", c_long), ("remainder", c_long)]


libc.ldiv.argtypes, libc.ldiv.restype = [c_long, c_long], Quotient
result = libc.ldiv(2**40 + 3, 2**20)
print(result.quotient, result.remainder)


@CFUNCTYPE(c_int, POINTER(c_int), POINTER(c_int))
def compare(left, right):
    gc.collect()
    return left[0] - right[0]


numbers = (c_int * 4)(5, -1, 7, 3)
libc.qsort(numbers, len(numbers), sizeof(c_int), compare)
print(numbers[:])


class Mixed(Structure):
    _fields_ = [("count", c_int), ("weight", c_double)]


class Large(Structure):
    _fields_ = [("items", c_long * 3)]


@CFUNCTYPE(c_longdouble, Mixed, Large, c_byte, c_longdouble, c_float)
def through_c(mixed, large, small, wide, narrow):
    print(mixed.count, mixed.weight, large.items[:], small)
    return wide + narrow


print(through_c(Mixed(1, 2.5), Large((3, 4, 5)), -6, 0.25, 8))

# A callback on a thread that Python did not start.
start, thread, returned = CFUNCTYPE(c_void_p, c_void_p)(lambda given: given + 1), c_ulong(), c_void_p()
libc.pthread_create(byref(thread), None, start, c_void_p(41))
libc.pthread_join(thread, byref(returned))
print(returned.value)
