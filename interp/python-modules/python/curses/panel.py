"""Windows that overlap, in a stack."""

from _curses_panel import *  # noqa: F403
