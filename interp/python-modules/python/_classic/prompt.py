"""The interactive prompt for classic code."""

import code
import sys

from _classic_core import compile_source

from _classic.evaluation import FUTURES, classic_builtins, imported_feature
from _classic.files import end_line

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

COMPOUND = {"class", "def", "for", "if", "try", "while", "with"}


class ClassicConsole(code.InteractiveConsole):
    def raw_input(self, prompt: object = "") -> str:
        end_line()
        sys.stdout.flush()
        self.write(str(prompt))
        if line := sys.stdin.readline():
            return str(line).removesuffix("\n")
        raise EOFError

    def runsource(self, source: str, filename: str = "<stdin>", symbol: str = "single") -> bool:
        """Returns whether more lines are needed. A compound statement ends at an empty line."""
        words = source.replace(":", " ").replace("(", " ").split()
        if words and (words[0] in COMPOUND or words[0].startswith("@")) and not source.endswith("\n"):
            return True
        scope: Any = self.locals
        try:
            compiled = compile_source(source, filename, symbol, *[it for it in FUTURES if imported_feature(it, scope)])
        except SyntaxError as error:
            if "EOF" in error.msg or "never closed" in error.msg:
                return True
            self.showsyntaxerror(filename)
        else:
            self.runcode(compiled)
        return False


def interact(is_whole_session: bool) -> None:
    """`is_whole_session` is false when the prompt follows a program, as with `-i`."""
    if is_whole_session and not sys.flags.quiet:
        print(f"Classic Python on hotloop, Python {sys.version}", file=sys.stderr)
    main = vars(sys.modules["__main__"])
    main["__builtins__"] = classic_builtins
    ClassicConsole(main, "<stdin>").interact("", exitmsg="")
