"""Progress of long work, on standard error, and giving that work up."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_QUIET_SECONDS = 1.0  # short work prints nothing
_TERMINAL_INTERVAL = 0.2
_LOG_INTERVAL = 5.0
_stop: ContextVar[threading.Event | None] = ContextVar("orbitf_stop", default=None)


class _Cancelled(BaseException):
    """Like KeyboardInterrupt, it passes the handlers of ordinary errors."""


@contextmanager
def cancelled_by(event: threading.Event | None) -> Iterator[None]:
    """Within the block, this thread gives up at its next check once ``event`` is set."""
    token = _stop.set(event)
    try:
        yield
    finally:
        _stop.reset(token)


def check_cancelled() -> None:
    if (event := _stop.get()) is not None and event.is_set():
        raise _Cancelled


class Progress:
    """A context manager: one line that is redrawn on a terminal, and spaced lines in a log."""

    def __init__(self, label: str, enabled: bool = True) -> None:
        self._label = label
        self._enabled = enabled and sys.stderr is not None  # as under pythonw
        self._due = time.monotonic() + _QUIET_SECONDS
        self._shown = False

    def update(self, fraction: float) -> None:
        check_cancelled()
        if self._enabled and time.monotonic() >= self._due:
            self._show(fraction)

    def _show(self, fraction: float) -> None:
        terminal = sys.stderr.isatty()
        line = f"{self._label}: {min(max(fraction, 0.0), 1.0):4.0%}"
        print(f"\r{line}" if terminal else f"{line}\n", end="", file=sys.stderr, flush=True)
        self._due = time.monotonic() + (_TERMINAL_INTERVAL if terminal else _LOG_INTERVAL)
        self._shown = True

    def __enter__(self) -> Progress:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        if self._shown:
            if error_type is None:
                self._show(1.0)
            if sys.stderr.isatty():
                print(file=sys.stderr)
