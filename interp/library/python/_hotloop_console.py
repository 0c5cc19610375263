"""The interactive prompt."""

import code
import sys


def interact(with_banner: bool) -> None:
    banner = f'Python {sys.version} on {sys.platform}\nType "help", "copyright" or "license" for more information.'
    console = code.InteractiveConsole(vars(sys.modules["__main__"]), "<stdin>")
    console.interact(banner if with_banner else "", exitmsg="")
