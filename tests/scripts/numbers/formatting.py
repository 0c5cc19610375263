from _check import show_each

show_each(r"""
[format(1234567, spec) for spec in (",", "_x", "#b", "012,", "+", " d", "<9", "^+#12o", "e", ".1%", "n")]
[format(-12345.678, spec) for spec in ("", ".2f", "e", ".3g", "012.1f", ",.0f", "#.0f", "=12", ".3", "_.6_f", "G")]
format(1e16, ""), format(100.0, ".3"), format(-0.001, "z.1f"), format(float("nan"), "+F"), format(0.5, ".0f"), f"{1e-7:g}"
format(65, "c"), format(True, ""), format(True, "d"), format(10**30, ","), format(-255, "#06X"), format("ab", "é>4.1")
format(1, "q")
format(1, ".2")
format(1, ",x")
format(1, "ab")
format(1.0, "d")
format("a", "+")
format("a", "=5")
format(1, ",_")
"%5d|%-5d|%05d|%+.3d|%#x|%#o|% d|%i" % (1, 2, -3, 4, 255, 8, 5, 6.9)
"%f|%.2e|%g|%10.3G|%-8.1f|%#.0f|%%" % (1, 12345.678, 1e-5, 1e20, 0.25, 2)
"%s|%r|%a|%5.2s|%c%c|%*d|%.*f" % ("é", "é", "é", "abc", 65, "b", -4, 1, 1, 2.25)
"%(a)s %(b)03d" % {"a": [1], "b": 2}, "%s" % ((1, 2),), "x" % {}, b"%s %d %a %c" % (b"a", 1, "é", 65)
"%d" % "a"
"%x" % 1.0
"%f" % None
"%s %s" % (1,)
"%s" % (1, 2)
"%y" % 1
"%" % ()
"%(a)s" % 1
"%c" % "ab"
b"%s" % "a"
"{} {!r:>6} {a[0]} {a[k]} {b.real:{w}.{p}f} {{}}".format(1, "x", a={0: 1, "k": 2}, b=2, w=6, p=1)
"{1}{0}{1}".format("a", "b"), "{x}".format_map({"x": 1})
"{} {0}".format(1)
"{1}".format(1)
"{x}".format()
"{".format()
"}".format()
"{!z}".format(1)
"{:{:{}}}".format(1, 2, 3)
""")
