"""Every refusal and warning of the package."""

from __future__ import annotations

import contextlib
import functools
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from astropy.time import Time
    from astropy.units import Quantity

    from orbitf._orbit.ephemeris import Ephemeris

_INSIDE = str(Path(__file__).parent), contextlib.__file__, functools.__file__
_collected: ContextVar[list[OrbitfWarning] | None] = ContextVar("orbitf_warnings", default=None)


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
        self._motion: Any = None  # of a propagator, until the orbit has made it an ephemeris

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
        return type(self), self.args, vars(self) | {"_ephemeris": self.ephemeris, "_motion": None}


class OrbitfWarning(UserWarning):
    """Base of every warning. The result stands, with the limit that the message states."""

    _topic = ""  # what it is about, for the callers that drop or merge some warnings


class AssumptionWarning(OrbitfWarning):
    """The input leaves something open, such as a unit or a frame. The message says what is used."""


class UnusedInputWarning(OrbitfWarning):
    """A part of a file, an argument or a flag has no effect on the result."""


class SuspectInputWarning(OrbitfWarning):
    """The input looks like a slip, contradicts itself, or had to be repaired."""


class AccuracyWarning(OrbitfWarning):
    """The result is less accurate than was asked for, or than is usual."""


class ModelWarning(OrbitfWarning):
    """The force model does not suit this orbit or this use."""


class ExtrapolationWarning(OrbitfWarning):
    """A date lies beyond measured data, such as the space weather or the Earth's orientation."""


class OutputWarning(OrbitfWarning):
    """A format cannot hold all of the result, or holds it otherwise than was asked."""


class RunWarning(OrbitfWarning):
    """News of the run itself: it resumes, waits, ends early or finds nothing."""


@contextmanager
def collect_warnings() -> Iterator[list[OrbitfWarning]]:
    """Gather this thread's warnings instead of showing them, so that a worker can return them."""
    gathered: list[OrbitfWarning] = []
    token = _collected.set(gathered)
    try:
        yield gathered
    finally:
        _collected.reset(token)


def one_line(text: str) -> str:
    """Names come from files, and their control characters must not reach a terminal or a plot."""
    return "".join(c if c.isprintable() else " " for c in text)


def distinct(gathered: Iterable[OrbitfWarning]) -> list[OrbitfWarning]:
    return list({str(warning): warning for warning in gathered}.values())


def _give(kind: type[OrbitfWarning], message: str, topic: str = "") -> None:
    """Warn, pointing at the first caller outside the package."""
    warning = kind(message)
    warning._topic = topic
    if (gathered := _collected.get()) is not None:
        gathered.append(warning)
        return
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_INSIDE):
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)


class _Warn:
    """``warn.unused("…")`` gives a warning of that class."""

    def __init__(self) -> None:
        self.assumed = partial(_give, AssumptionWarning)
        self.unused = partial(_give, UnusedInputWarning)
        self.suspect = partial(_give, SuspectInputWarning)
        self.inaccurate = partial(_give, AccuracyWarning)
        self.model = partial(_give, ModelWarning)
        self.extrapolated = partial(_give, ExtrapolationWarning)
        self.output = partial(_give, OutputWarning)
        self.run = partial(_give, RunWarning)

    def again(self, gathered: Iterable[OrbitfWarning], prefix: str = "") -> None:
        """Give each distinct one of the warnings that were gathered."""
        for warning in distinct(gathered):
            _give(type(warning), f"{prefix}{warning}", warning._topic)


warn = _Warn()
