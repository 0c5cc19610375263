from _check import show_each

show_each(r"""
import re
m = re.search(r"(?P<word>\w+)(\d)?\s*=\s*(.*?)(?:;|$)", "é→ key = va;l")
m, m.groups(), m.groupdict(), m.span(3), m.lastindex, m["word"], m.expand(r"\3-\g<word>"), m.regs
re.findall(r"\b\w*", "ab, c"), re.findall("(a)(b)?", "aba"), re.split(r"(,)|;", "a,b;c"), re.split("", "ab"), [m.span() for m in re.finditer("a*", "baa")]
re.sub("x*", "-", "axb"), re.subn(r"(\d)", r"<\1>", "a1b2", count=1), re.sub(r"\w", lambda m: m[0].upper(), "é b"), re.sub(b"a", b"bb", bytearray(b"aca"))
re.match("(a|ab)(c|bcd)*$", "abcd").groups(), re.fullmatch("a+?", "aaa"), re.match("a++a", "aaa"), re.match(r"(?>a|ab)c", "abc"), re.match(r"(a)?(?(1)b|c)", "c")
re.search(r"(?<=a)b(?!c)", "abc ab"), re.match(r"(?i)(straße) \1", "STRAßE straße"), re.findall("(?m)^.$", "a\nb\n"), re.match(r"[^\W\d]+", "é→")
re.match("(?:(a)|b)*", "ab").groups(), re.match("(a*)*", "aa").groups(), len(re.match("(?:a|b)*", "ab" * 50000)[0]), re.compile("a", re.I | re.S)
re.compile("b").search("abab", 2, 3), re.compile("^b").match("ab", 1)
m.group(9)
re.match("a", b"a")
re.match("a", 1)
""")
