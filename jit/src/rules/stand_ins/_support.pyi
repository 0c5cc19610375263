"""What `support.rs` and `adapters.rs` put among the globals of the stand-ins."""

from collections.abc import Iterator
from typing import Any

END: Any
EXHAUSTED: Iterator[Any]

class Accessor:
    """A field of a native iterator. One that is unbound reads as END."""

    def __getitem__(self, iterator: object) -> Any: ...
    def __setitem__(self, iterator: object, value: Any) -> None: ...

source: Accessor
second_source: Accessor
function: Accessor
latest: Accessor
taken: Accessor
wanted: Accessor
stop: Accessor
step: Accessor

def check_initializer_result(result: object) -> None: ...
def checked_length(length: object) -> int: ...
def checked_truth(truth: object) -> bool: ...
def initialize(cls: type, made: object, *arguments: object) -> None: ...
