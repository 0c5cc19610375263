"""How C types are described to libffi, which knows where arguments and results go.

libffi knows scalars, and structures of members in their natural places. Any other structure or union is described as
one of those that travels in the same way.
"""

from _ctypes_core import Signature

from .codes import SCALARS
from .data import WORD

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

    # A scalar's code, or a structure's size, alignment and members.
    type Passing = str | tuple[int, int, str]

# No convention puts more than four of the widest floats in registers.
LARGEST_IN_REGISTERS = 64
FLOAT_CODES = "fdFD"

signatures: dict[tuple[Passing | None, tuple[Passing, ...]], Signature] = {}


def signature_of(result: Passing | None, arguments: tuple[Passing, ...]) -> Signature:
    if (known := signatures.get((result, arguments))) is None:
        known = signatures[result, arguments] = Signature(result, arguments)
    return known


def is_natural(scalars: list[tuple[int, str]]) -> bool:
    """Whether each is where a compiler would put it after the one before."""
    end = 0
    for offset, code in scalars:
        if offset != end + -end % SCALARS[code].alignment:
            return False
        end = offset + SCALARS[code].size
    return True


def describe_record(size: int, alignment: int, inside: Iterable[tuple[int, str]]) -> Passing:
    """Takes the offset and the code of each scalar inside."""
    if size > LARGEST_IN_REGISTERS:
        return size, alignment, ""
    scalars = sorted(set(inside))
    if is_natural(scalars):
        return size, alignment, "".join(code for _, code in scalars)
    if size > 2 * WORD or any(code in "gG" or offset % SCALARS[code].alignment for offset, code in scalars):
        return size, alignment, ""
    # A word that holds only floats goes in a vector register.
    integers = {offset // WORD for offset, code in scalars if code not in FLOAT_CODES}
    return size, alignment, "".join("Q" if word in integers else "d" for word in range(-(-size // WORD)))
