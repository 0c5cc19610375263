import sys

import _package.inner.second
import _package.inner.second as second
from _check import show
from _package import *

print(value, first.public, hasattr(first, "_private"), "unlisted" in globals())
print(second is _package.inner.second is sys.modules["_package.inner.second"], second.__spec__.parent)
for source in ["import _missing", "import _package.missing", "import _package.first.deeper", "from sys import missing",
               "def f(): from sys import *", "from sys import", "import sys.path as a.b"]:
    show(source)
show("from . import x", __name__="__main__", __package__="")
show("from ... import x", __name__="_package.first", __package__="_package")
show("import a.b; from ..c import d", __builtins__={"__import__": lambda name, _g, _l, *rest: print(name, rest) or sys})
