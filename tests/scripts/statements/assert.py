from _check import note, show

assert note(1), note("unused")
show("assert 0")
show("assert [], 'empty'")
show("AssertionError = None\nassert 0, (1, 2)")
for level in 0, 1, 2:
    exec(compile("'doc'\nassert print('checked') is None\nprint(__debug__, globals().get('__doc__'))", "<test>", "exec", optimize=level), {})
