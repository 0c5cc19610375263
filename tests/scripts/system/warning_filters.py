import warnings

with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    for source in "x is 1", "'\\d'", "assert (1, 2)", "(1)(2)", "def f():\n try: pass\n finally: return", "1if x else 2":
        compile(source, "<test>", "exec")
    warnings.warn("mine", DeprecationWarning)
for warning in caught:
    print(warning.category.__name__, warning.lineno, warning.message)
