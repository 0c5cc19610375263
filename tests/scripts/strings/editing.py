from _check import show_each

show_each(r"""
"banana".replace("an", "→"), "abc".replace("", "-"), "aaa".replace("a", "b", count=2), "a→".replace("→", "").isascii()
"a".center(4, "*"), "ab".center(5), "a".ljust(3, "→"), "a".rjust(0), "-1".zfill(4), "a\tbc\td\n\te".expandtabs(4)
"Straße ΣΑΣ".upper(), "ΣΑΣ İ".lower(), "ﬁne it's 3rd".title(), "éA".swapcase(), "ǆa B".capitalize(), "Maß".casefold()
"abc→".translate({97: "xy", 98: None, 0x2192: 65}), "abc".translate(str.maketrans("ab", "ba", "c")), str.maketrans({"a": 1})
[[getattr(s, "is" + t)() for t in "alpha digit decimal numeric space title upper identifier printable".split()] for s in ("", "é", "²", "½", "\x1f", "Ab Cd", "A1")]
repr("it's"), repr("'\""), repr("\x00\x7f\xa0é\ud800😀"), ascii("é→😀"), "ab" * 3, "ab" * -1
"a".center(3, "ab")
"ab" * 2**62
str.maketrans("a", "bc")
chr(0x110000)
ord("ab")
""")
