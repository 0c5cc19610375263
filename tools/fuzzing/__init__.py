"""The generators of programs for `fuzz.py`."""

from . import late_changes, phases

# This share of the programs has one loop whose world changes late. The others call shared loops in phases.
LATE_CHANGE_INTERVAL = 7


def generate(seed: int) -> str:
    return late_changes.generate(seed) if seed % LATE_CHANGE_INTERVAL == 0 else phases.generate(seed)
