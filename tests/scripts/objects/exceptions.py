import copy
import pickle

samples = [
    KeyError("k"), StopIteration(1, 2), SystemExit(1, 2), OSError(2, "missing", "a", None, "b"), OSError("plain"),
    ImportError("no", name="n", path="p"), AttributeError("no", name="n"), SyntaxError("bad", ("d/f.py", 1, 2, "text")),
    UnicodeDecodeError("ascii", b"a\xff", 1, 2, "why"), UnicodeEncodeError("ascii", "éé", 0, 2, "why"),
    BaseExceptionGroup("group", [ValueError(1)]),
]
for error in samples:
    error.add_note("note")
    twin = pickle.loads(pickle.dumps(error))
    print(repr(error), "|", error, "|", str(twin) == str(copy.copy(error)) == str(error), twin.__notes__)
print(samples[1].value, samples[2].code, samples[3].filename2, samples[5].path, samples[7].offset, samples[8].start)
print(ExceptionGroup("g", [KeyError(), ExceptionGroup("h", [OSError(), KeyError()])]).split(KeyError))
