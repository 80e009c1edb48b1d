"""Every refusal and warning of the package."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from astropy.time import Time
    from astropy.units import Quantity

    from orbitf._orbit.ephemeris import Ephemeris

_PACKAGE = str(Path(__file__).parent)
_collected: ContextVar[list[str] | None] = ContextVar("orbitf_warnings", default=None)


class OrbitfError(Exception):
    """Base of every refusal. The message names the cause and the fix."""


class InputError(OrbitfError, ValueError):
    """An argument cannot be used."""


class FormatError(InputError):
    """A file is damaged, ambiguous or of an unknown kind."""


class SpanError(InputError):
    """A time lies outside a trajectory.

    Parameters
    ----------
    message : str
        The cause and the fix.
    span : tuple of float, optional
        The ends of the trajectory, in seconds from its epoch. It is kept as an attribute.
    """

    def __init__(self, message: str, span: tuple[float, float] | None = None) -> None:
        super().__init__(message)
        self.span = span


class SeriesError(OrbitfError, TypeError):
    """A right-hand side does something that a power series cannot follow."""


class AccuracyError(OrbitfError):
    """The tolerance cannot be reached."""


class ImpactError(OrbitfError):
    """The orbit meets the surface.

    Parameters
    ----------
    message : str
        The cause and the fix.
    time : Time, optional
        The instant of the impact. It and the next two are kept as attributes.
    t : Quantity, optional
        The same instant, counted from the epoch.
    ephemeris : Ephemeris or callable, optional
        The motion up to the impact, or a function that makes it when it is first asked for.
    """

    def __init__(
        self,
        message: str,
        time: Time | None = None,
        t: Quantity | None = None,
        ephemeris: Ephemeris | Callable[[], Ephemeris] | None = None,
    ) -> None:
        super().__init__(message)
        self.time = time
        self.t = t
        self._ephemeris = ephemeris

    @property
    def ephemeris(self) -> Ephemeris | None:
        """The motion up to the impact. After a long ``propagate`` it is computed on first use."""
        if callable(self._ephemeris):
            self._ephemeris = self._ephemeris()
        return self._ephemeris

    @ephemeris.setter
    def ephemeris(self, ephemeris: Ephemeris | None) -> None:
        self._ephemeris = ephemeris

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), self.args, vars(self) | {"_ephemeris": self.ephemeris}


class OrbitfWarning(UserWarning):
    """The result stands, with the limit that the message states."""


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Gather this thread's warnings instead of showing them, so that a worker can return them."""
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
    frame, level = sys._getframe(), 1  # noqa: SLF001 (documented)
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, OrbitfWarning, stacklevel=level)
