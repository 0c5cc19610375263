"""Shows where each thread is: on request, after a time-out, on a signal, or when the process crashes."""

import os
import sys

import _hotloop

TYPE_CHECKING = False
if TYPE_CHECKING:
    from threading import Event
    from types import FrameType
    from typing import Any

_MAX_FRAMES = 100

# The file that crashes are reported to, which must stay open.
_crash_file: object = None
_cancelled: Event | None = None
_replaced_handlers: dict[int, Any] = {}


def _descriptor(file: Any) -> int:
    if file is None and (file := sys.stderr) is None:
        raise RuntimeError("sys.stderr is None")
    if isinstance(file, int):
        if file < 0:
            raise ValueError("file is not a valid file descriptor")
        return file
    descriptor: int = file.fileno()
    file.flush()
    return descriptor


def _stack(title: str, frame: FrameType | None) -> str:
    lines = [f"{title} (most recent call first):\n"]
    while frame is not None and len(lines) <= _MAX_FRAMES:
        lines.append(f'  File "{frame.f_code.co_filename}", line {frame.f_lineno} in {frame.f_code.co_name}\n')
        frame = frame.f_back
    return "".join(lines) + ("" if frame is None else "  ...\n")


def _dump(descriptor: int, all_threads: bool, heading: str = "", shows_caller: bool = True) -> None:
    from _thread import get_ident

    frames = sys._current_frames()
    own = frames.pop(get_ident(), None)
    stacks = [_stack(f"Thread {identity:#018x}", frame) for identity, frame in frames.items() if all_threads]
    if shows_caller:
        stacks.append(_stack(f"Current thread {get_ident():#018x}" if all_threads else "Stack", own))
    os.write(descriptor, (heading + "\n".join(stacks)).encode(errors="backslashreplace"))


def dump_traceback(file: Any = None, all_threads: bool = True) -> None:
    """Write the stack of the current thread, or of all threads, to the file."""
    _dump(_descriptor(file), all_threads)


def enable(file: Any = None, all_threads: bool = True, c_stack: bool = True) -> None:
    """Write the Python stacks of all threads to the file if a fatal signal ends the process."""
    global _crash_file
    _hotloop.report_faults(_descriptor(file))
    _crash_file = sys.stderr if file is None else file


def disable() -> bool:
    """Undo enable(), and return whether it was in force."""
    global _crash_file
    was_enabled, _crash_file = is_enabled(), None
    _hotloop.report_faults(None)
    return was_enabled


def is_enabled() -> bool:
    """Whether fatal signals are reported."""
    return _crash_file is not None


def dump_traceback_later(timeout: float, repeat: bool = False, file: Any = None, exit: bool = False) -> None:
    """Write the stacks of all threads after so many seconds, and with `exit` end the process then."""
    import _thread
    import datetime
    import threading

    global _cancelled
    if timeout <= 0:
        raise ValueError("timeout must be greater than 0")
    descriptor, heading = _descriptor(file), f"Timeout ({datetime.timedelta(seconds=timeout)})!\n"
    cancel_dump_traceback_later()
    cancelled = _cancelled = threading.Event()

    def watch() -> None:
        while not cancelled.wait(timeout):
            _dump(descriptor, True, heading, shows_caller=False)
            if exit:
                os._exit(1)
            if not repeat:
                break

    _thread.start_new_thread(watch, ())


def cancel_dump_traceback_later() -> None:
    """Undo dump_traceback_later()."""
    if _cancelled is not None:
        _cancelled.set()


def register(signum: int, file: Any = None, all_threads: bool = True, chain: bool = False) -> None:
    """Write the stacks when the signal comes, and with `chain` pass it on to the handler that it had."""
    import signal

    if signum in (signal.SIGSEGV, signal.SIGBUS, signal.SIGILL, signal.SIGFPE, signal.SIGABRT):
        raise RuntimeError(f"signal {signum} cannot be registered, use enable() instead")
    descriptor = _descriptor(file)

    def handle(number: int, frame: FrameType | None) -> None:
        _dump(descriptor, all_threads)
        if chain:
            signal.signal(number, _replaced_handlers[number])
            try:
                signal.raise_signal(number)
            finally:
                signal.signal(number, handle)

    _replaced_handlers.setdefault(signum, signal.signal(signum, handle))


def unregister(signum: int) -> bool:
    """Undo register(), and return whether it was in force."""
    import signal

    if signum not in _replaced_handlers:
        return False
    signal.signal(signum, _replaced_handlers.pop(signum))
    return True
