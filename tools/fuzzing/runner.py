"""For each line on standard input, runs the script in a child with its output in files, and prints how that ended.

    python runner.py SCRIPT OUTPUT ERRORS
"""

import os
import re
import signal
import sys

CPU_SECONDS = 10

# Each child then finds them imported, and the pattern compiled.
for module in "array", "collections", "functools", "gc", "itertools", "math", "operator", "random", "time", "zlib":
    __import__(module)
re.compile(" at 0x[0-9a-f]+")

script, output, errors = sys.argv[1:]
while sys.stdin.readline():
    if child := os.fork():
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
        continue
    for stream, path in (sys.stdout, output), (sys.stderr, errors):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC), stream.fileno())
    signal.setitimer(signal.ITIMER_VIRTUAL, CPU_SECONDS)
    with open(script) as file:
        code = compile(file.read(), script, "exec")
    exec(code, {"__name__": "__main__"})
    break
