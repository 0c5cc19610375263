"""What `unicodedata` says of characters that are unassigned, or that Unicode 3.2 did not have yet."""

import unicodedata
from unicodedata import ucd_3_2_0 as old

from _check import show_each

show_each(
    r"""
unicodedata.bidirectional("\u0378"), old.east_asian_width("\U0003fffd")
unicodedata.decomposition("\ud4db"), unicodedata.decomposition("\u03f9"), old.decomposition("\u03f9")
old.normalize("NFKC", "e\u0301\u327c\ufb01\U0002f868"), unicodedata.normalize("NFKC", "\u327c\U0002f868")
unicodedata.lookup("CJK UNIFIED IDEOGRAPH-3400")
unicodedata.lookup("CJK UNIFIED IDEOGRAPH-03400")
""",
    **globals(),
)
