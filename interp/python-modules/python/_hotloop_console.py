"""The interactive prompt. On a terminal it is the library's `_pyrepl`, which edits lines; elsewhere a plain loop."""

import code
import os
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class PlainConsole(code.InteractiveConsole):
    def raw_input(self, prompt: object = "") -> str:
        """The prompts go to standard error, so that output can be redirected."""
        self.write(str(prompt))
        return input()


def run_plain() -> None:
    PlainConsole(vars(sys.modules["__main__"]), "<stdin>").interact("", exitmsg="")


def variable(name: str) -> str | None:
    return None if sys.flags.ignore_environment else os.environ.get(name)


def run_startup_file(path: str) -> None:
    try:
        with open(path, "rb") as file:
            source = file.read()
    except OSError as error:
        print(f"Could not open PYTHONSTARTUP\n{type(error).__name__}: {error}", file=sys.stderr)
        return
    try:
        exec(compile(source, path, "exec"), vars(sys.modules["__main__"]))
    except Exception as error:
        sys.excepthook(type(error), error, error.__traceback__)


def load_editor() -> Any:
    """Imports the line editor, which no file in the current folder may stand in for, and has it keep a history."""
    search_path, sys.path = sys.path, [folder for folder in sys.path if folder]
    try:
        editor = __import__("_pyrepl.main").main
        if not sys.flags.no_site and not sys.flags.isolated:
            __import__("site").register_readline()
        return editor
    finally:
        sys.path = search_path


def interact(is_whole_session: bool) -> None:
    """`is_whole_session` is false when the prompt follows a program, as with `-i`."""
    if is_whole_session and not sys.flags.quiet:
        print(f"Python {sys.version} on {sys.platform}", file=sys.stderr)
        if not sys.flags.no_site:
            print('Type "help", "copyright", "credits" or "license" for more information.', file=sys.stderr)
    if is_whole_session and (path := variable("PYTHONSTARTUP")):
        run_startup_file(path)
    if os.isatty(0) and not variable("PYTHON_BASIC_REPL"):
        load_editor().interactive_console(sys.modules["__main__"])
    else:
        run_plain()
