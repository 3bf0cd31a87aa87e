"""Standard output and error that may be full or closed."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any


class _Guarded:
    """A stream that records a failure and discards the text, so that a command still saves its files."""

    def __init__(self, stream: Any, failures: list[OSError], is_closed: bool = False) -> None:
        self._stream, self._failures, self._is_closed = stream, failures, is_closed

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    @property
    def buffer(self) -> "_Guarded":
        """click writes here when it overrides the encoding."""
        return _Guarded(self._stream.buffer, self._failures, self._is_closed)

    def write(self, data: Any) -> int:
        if data and self._is_closed:
            self._failures.append(OSError(errno.EBADF, "it is closed"))
        with self._recording():
            self._stream.write(data)
        return len(data)

    def flush(self) -> None:
        with self._recording():
            self._stream.flush()

    @contextmanager
    def _recording(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._failures.append(error)
            # What is still buffered would fail again as Python exits.
            _discard(self._stream.fileno())


@contextmanager
def guarded_streams(failure_status: int) -> Iterator[None]:
    """Report a failure to print once the command is done, and exit with this status."""
    failures: list[OSError] = []
    streams = sys.stdout, sys.stderr
    # There is nowhere to report a failure of standard error.
    sys.stdout, sys.stderr = _guard(streams[0], 1, failures), _guard(streams[1], 2, [])
    try:
        yield
    except SystemExit as ending:
        sys.stdout.flush()
        if not failures:
            raise
        # A reader such as `head` that has seen enough needs no message.
        if failures[0].errno != errno.EPIPE:
            sys.stderr.write(f"Error: cannot write to standard output: {failures[0].strerror}\n")
        raise SystemExit(ending.code or failure_status) from None
    finally:
        sys.stderr.flush()
        sys.stdout, sys.stderr = streams


def _guard(stream: Any, descriptor: int, failures: list[OSError]) -> Any:
    if stream is not None:
        return _Guarded(stream, failures)
    # The next file to be opened would otherwise take the descriptor, and with it whatever is printed.
    _discard(descriptor)
    return _Guarded(os.fdopen(descriptor, "w", encoding="utf-8", closefd=False), failures, is_closed=True)


def _discard(descriptor: int) -> None:
    with suppress(OSError):
        null = os.open(os.devnull, os.O_WRONLY)
        if null != descriptor:
            os.dup2(null, descriptor)
            os.close(null)
