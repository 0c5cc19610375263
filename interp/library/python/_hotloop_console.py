"""The interactive prompt."""

import code
import sys


class Console(code.InteractiveConsole):
    def raw_input(self, prompt: object = "") -> str:
        """The prompts go to standard error, so that output can be redirected."""
        self.write(str(prompt))
        return input()


def interact(with_banner: bool) -> None:
    banner = f'Python {sys.version} on {sys.platform}\nType "help", "copyright" or "license" for more information.'
    Console(vars(sys.modules["__main__"]), "<stdin>").interact(banner if with_banner else "", exitmsg="")
