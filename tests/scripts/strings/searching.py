from _check import show_each

show_each(r"""
s = "a→b→c😀→"
s.find("→"), s.rfind("→", 0, -1), s.count("→"), s.find("😀→"), "abc".find("→"), "abc".find("", 4), "abc".count("")
("ab" * 50 + "c").index("abc"), "aaaa".count("aa"), "b" in s, "" in "", s[1::2], s[::-1], s[-2], s[2:3].isascii()
"abc".startswith(("x", "ab")), "abc".endswith("b", 0, 2), "abc".startswith("", 4), "abc".removeprefix("a")
"abc".index("z")
"abc".find(1)
"abc".startswith(["a"])
"abc".startswith(("x", 1))
1 in "abc"
"abc"[3]
s["a"]
"a" + 1
"a" * 1.5
"a" < 1
sorted(["b", "é", "a", "→", "B", "", "ab", "😀", "aé"])
""")
