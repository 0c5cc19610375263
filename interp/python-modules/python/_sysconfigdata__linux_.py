"""The build settings that sysconfig reports. There is no C interface, so most of CPython's do not exist."""

import os
import sys

VERSION = "{}.{}".format(*sys.version_info)
SOABI = f"hotloop-{VERSION.replace('.', '')}-{os.uname().machine}-linux-gnu"

build_time_vars: dict[str, object] = {
    "ABIFLAGS": "",
    "BINDIR": os.path.dirname(sys.executable),
    "EXE": "",
    "EXT_SUFFIX": f".{SOABI}.so",
    "LDVERSION": VERSION,
    "MACHDEP": "linux",
    "Py_DEBUG": 0,
    "Py_ENABLE_SHARED": 0,
    "Py_GIL_DISABLED": 0,
    "SIZEOF_VOID_P": 8,
    "SOABI": SOABI,
    "TZPATH": "/usr/share/zoneinfo:/usr/lib/zoneinfo:/usr/share/lib/zoneinfo:/etc/zoneinfo",
    "VERSION": VERSION,
    "exec_prefix": sys.base_exec_prefix,
    "prefix": sys.base_prefix,
}
