"""Ctrl-C, which stops a command at once and never leaves a file half written."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


def stop_on_interrupt() -> None:
    """Let Ctrl-C end the process itself.

    Python would raise KeyboardInterrupt instead. That waits for native code to return, and is lost if it
    falls in a callback, such as the one that JAX gives the garbage collector.
    """
    # A background job was started with the signal ignored, and keeps it so.
    if _is_main_thread() and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _exit if os.getpid() == 1 else signal.SIG_DFL)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C back until the block is done."""
    handler, held = signal.getsignal(signal.SIGINT), []
    if handler is None or not _is_main_thread():
        yield
        return
    signal.signal(signal.SIGINT, lambda number, _: held.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if held:
            signal.raise_signal(signal.SIGINT)


def _exit(number: int, _frame: object) -> None:
    """For a container's first process, which a signal's default action does not reach."""
    os._exit(128 + number)


def _is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
