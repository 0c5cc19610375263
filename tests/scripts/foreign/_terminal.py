"""Runs a program on a pseudo-terminal, and types at it."""

import os
import subprocess
import sys


def converse(source, exchanges):
    """Each exchange is what to wait for, and what to type then. Prints what the program wrote to standard error."""
    master, slave = os.openpty()
    plain = {name: value for name, value in os.environ.items() if "STRESS" not in name}
    variables = plain | {"TERM": "xterm", "LINES": "10", "COLUMNS": "40", "INPUTRC": os.devnull, "LC_ALL": "C.UTF-8"}
    start = "import sys\ndef tell(*things): print(ascii(things), file=sys.stderr)\n"
    command = [sys.executable, "-c", start + source]
    with subprocess.Popen(command, stdin=slave, stdout=slave, stderr=subprocess.PIPE, env=variables) as child:
        os.close(slave)
        try:
            for awaited, keys in exchanges:
                shown = b""
                while awaited.encode() not in shown:
                    shown += os.read(master, 1)
                os.write(master, keys.encode())
            while os.read(master, 1000):
                pass
        except OSError:
            # The program has closed the terminal.
            pass
        print(child.stderr.read().decode(), end="")
    os.close(master)
    print("exit", child.returncode)
