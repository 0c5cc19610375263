"""`readline`: its history, and `input` on a terminal."""

import readline
import tempfile

from _check import show_each
from _terminal import converse

with tempfile.TemporaryDirectory() as folder:
    show_each(
        """
[readline.add_history(line) for line in ("one", "two", "three")]
readline.replace_history_item(0, "first"), readline.remove_history_item(1)
readline.remove_history_item(9)
readline.write_history_file(f"{folder}/history"), readline.append_history_file(1, f"{folder}/history")
readline.clear_history(), readline.read_history_file(f"{folder}/history")
[readline.get_history_item(index) for index in range(readline.get_current_history_length() + 2)]
readline.read_history_file(f"{folder}/missing")
readline.set_completer(3)
""",
        **globals(),
    )

PROGRAM = """
import readline, signal

def complete(text, state):
    if state == 0:
        tell(text, readline.get_begidx(), readline.get_endidx(), readline.get_line_buffer())
    return [word for word in ("zèbre", "zero") if word.startswith(text)][state]

readline.set_completer(complete)
readline.parse_and_bind("tab: complete")
tell(input("moved> "), input("recalled> "), input("completed> "))
readline.set_startup_hook(lambda: readline.insert_text("given "))
tell(input("hooked> "), readline.get_current_history_length())
readline.set_startup_hook(lambda: signal.setitimer(signal.ITIMER_REAL, 0.3))
signal.signal(signal.SIGALRM, signal.default_int_handler)
try:
    input("interrupted> ")
except KeyboardInterrupt:
    tell("interrupted")
readline.set_startup_hook(None)
try:
    input("ended> ")
except EOFError:
    tell("ended")
"""
KEYS = {"moved> ": "bc\x01a\r", "recalled> ": "\x10\r", "completed> ": "é zè\t\r", "hooked> ": "it\r", "ended> ": "\x04"}
converse(PROGRAM, KEYS.items())
