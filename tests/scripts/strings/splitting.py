from _check import show_each

show_each(r"""
" a  b\tc\x1c\u2003d ".split(), " a b c ".split(None, 1), " a b c ".rsplit(None, 1), "".split(), "".split(",")
"a,b,,c".split(","), "a→b→c".rsplit("→", 1), "aXXbXXX".split("XX"), "abc".split("→"), "a b".split(maxsplit=0)
"a\r\nb\n\nc\u2028d\x0b".splitlines(), "a\r\nb\r".splitlines(True), b"a\x0bb\rc".splitlines()
"a=b=c".partition("="), "a=b=c".rpartition("="), "abc".partition("x"), "abc".rpartition("x")
" \ta\n".strip(), "xxaxx".lstrip("x"), "→a→".rstrip("→b"), "aaa".strip("a")
"-".join(["a", "→", ""]), "".join(map(str, range(5))), "→".join("a"), ",".join(())
"a".split("")
"a".split(1)
"a".strip(1)
"-".join(["a", 1])
"-".join(1)
""")
