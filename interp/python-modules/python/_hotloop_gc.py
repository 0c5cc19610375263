"""The interface to the garbage collector. This file is run in the native module `gc`, to complete it."""

TYPE_CHECKING = False
if TYPE_CHECKING:

    def _begin_collection(generation: int) -> None: ...
    def _end_collection() -> int: ...


def _safepoint() -> None:
    """The collection happens on the way in, when the least is left on the native stack to mislead it."""


def collect(generation: int = 2) -> int:
    """Run a full collection, and return an estimate of the number of objects that it freed."""
    _begin_collection(generation)
    _safepoint()
    return _end_collection()
