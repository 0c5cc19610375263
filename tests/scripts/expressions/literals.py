from _check import show

print(0b1_01, 0o17, 0xFF, 1_000, 0x1_0000_0000_0000_0000, 1e3, .5, 1_0.0_1j, ...)
print("a" 'b' """c""", b"a" b"\x41\101", r"\n", "\N{BULLET}\u00e9\U0001F600", ascii("\ud800" "\ufffd\udfff"), "a\
b")
width, value = 6, "x"
print(f"{value!r:>{width}}|{value=}|{ value = !s}|{{}}|{f'{width:#x}'}" "{plain}")
template = t"a{value!r:>{width}}" t"{width + 1}"
print(template.strings, template.interpolations)
for source in ["012", "1__0", "0b2", "'a' b'b'", "b'é'", "'\\x1'", "'open", "f'{}'", "f'{x!z}'", "f'}'", "t'' ''"]:
    show(source)
