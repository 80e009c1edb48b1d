"""Every refusal and notice of the package."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

_PACKAGE = str(Path(__file__).parent)
_collected: ContextVar[list[str] | None] = ContextVar("orbitf_notices", default=None)


class OrbitfError(Exception):
    """Base of every refusal. The message names the cause and the fix."""


class InputError(OrbitfError, ValueError):
    """An argument cannot be used."""


class FormatError(InputError):
    """A file is damaged, ambiguous or of an unknown kind."""


class SpanError(InputError):
    """A time lies outside an ephemeris. ``span`` holds its ends, in seconds from the epoch."""

    def __init__(self, message: str, span: tuple[float, float] | None = None) -> None:
        super().__init__(message)
        self.span = span


class SeriesError(OrbitfError, TypeError):
    """A right-hand side does something that a power series cannot follow."""


class AccuracyError(OrbitfError):
    """The tolerance cannot be reached."""


class ImpactError(OrbitfError):
    """The orbit meets the surface.

    ``time`` is the instant (a Time), ``t`` the same counted from the epoch (a Quantity), and
    ``ephemeris`` the motion up to it.
    """

    def __init__(
        self, message: str, time: Any = None, t: Any = None, ephemeris: Any = None
    ) -> None:
        super().__init__(message)
        self.time = time
        self.t = t
        self.ephemeris = ephemeris


class OrbitfWarning(UserWarning):
    """A notice: the result stands, with the limit that the message states."""


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Gather this thread's notices instead of showing them, so that a worker can send them home."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


def warn(message: str) -> None:
    """Warn, pointing at the first caller outside the package."""
    if (messages := _collected.get()) is not None:
        messages.append(message)
        return
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, OrbitfWarning, stacklevel=level)
