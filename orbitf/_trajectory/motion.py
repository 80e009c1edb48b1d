"""What every propagator is asked, and what it answers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from copy import copy
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from orbitf._arguments import SECOND
from orbitf._errors import ImpactError, InputError
from orbitf._time.timescales import format_epochs, shift, time_of

if TYPE_CHECKING:
    from orbitf._bodies.central_bodies import Body
    from orbitf._models.model import Model
    from orbitf._state.maneuvers import Maneuver
    from orbitf._state.state import State
    from orbitf._trajectory.saved.container import Contents


class Request(NamedTuple):
    """The arguments of a propagation as the user gave them. The propagator checks them."""

    start: State
    model: Model
    tol: float | None = None
    maneuvers: Iterable[Maneuver] | None = None  # None means those of the start
    nodes: int | None = None
    degree: int | None = None
    partials: bool | Sequence[str] | None = False  # None means those that a covariance needs
    progress: bool = False
    max_step: Any = None  # a Quantity
    links: np.ndarray | None = None  # see `Motion.links`


class Batch(NamedTuple):
    """Many states under one model, at their own times (states, times) in two parts."""

    starts: Sequence[State]
    seconds: np.ndarray
    low: np.ndarray
    model: Model
    tol: float | None
    parameters: Mapping[str, np.ndarray]  # each state's own values of some of the model's
    tables: Any = None  # the inputs of the forces, which the batches of one run share


class Motion(ABC):
    """The result of a propagation, which `Ephemeris` shows. Times are seconds from the epoch.

    No method checks its times: the caller has held them against `reach`.
    """

    start: State
    model: Model
    span: tuple[float, float]
    frame = "GCRF"  # of `states`
    tol: float | None = None
    maneuvers: tuple[Maneuver, ...] = ()
    partial_names: tuple[str, ...] | None = None  # None if it has no partials
    # From partials at fixed times to those in which manoeuvres follow their events
    links: np.ndarray | None = None
    dps: int | None = None
    averaged_fraction = 0.0

    @abstractmethod
    def states(
        self, seconds: np.ndarray, low: np.ndarray | None = None, before: bool = False
    ) -> np.ndarray:
        """(n, 6), in km and km/s. ``before`` chooses the side of a jump."""

    @abstractmethod
    def grid(self, per_revolution: int) -> np.ndarray: ...

    @abstractmethod
    def state_at(self, seconds: float, low: float) -> State:
        """From which the same run can go on."""

    @property
    def jumps(self) -> list[float]:
        return []

    @property
    def reach(self) -> tuple[float, float]:
        """The span, and whatever lies beyond it only on another reading of its ends."""
        return self.span

    def between(self, first: float, last: float) -> Self:
        part = copy(self)
        part.span = first, last
        return part

    def for_search(self) -> Self:
        """The same to rounding, and quicker for a few hundred times, whatever that compiles."""
        return self

    def lone_state(self, seconds: float) -> np.ndarray | None:
        """One of `states` in GCRF, if there is a quicker way to it."""
        return None

    def given_state(self, frame: str, before: bool) -> np.ndarray | None:
        """The state at the epoch, if it is to come back with every bit that was given."""
        return None

    def errors(self, seconds: np.ndarray) -> np.ndarray:
        raise InputError(
            f"There is no error estimate for {self.model}. Compare it with a better trajectory."
        )

    def partials(self, seconds: np.ndarray, before: bool = False) -> np.ndarray:
        """(n, 6, 6 + k) in GCRF: by the start, and then by `partial_names`."""
        raise InputError(
            "This ephemeris has no partials. Make it with orbit.ephemeris(..., partials=True) "
            "and without dps, or save it with --partials."
        )

    def noise(self, seconds: np.ndarray, before: bool = False) -> np.ndarray | None:
        """The records of `process_noise` in GCRF, if the start has any."""
        return None

    def exact_state(self, when: Any, check: Callable[[np.ndarray], None]) -> list[Any]:
        raise InputError("state_mp needs more digits: make the ephemeris with dps=30, say.")

    @abstractmethod
    def contents(self) -> Contents:
        """What a saved file holds, or a refusal that says how else to keep the motion."""


class Propagator(ABC):
    """One way to answer a request. An ImpactError holds the motion up to it as ``_motion``."""

    def __init__(self, request: Request) -> None:
        self.request = request

    @abstractmethod
    def motion(self, start: float, stop: float) -> Motion: ...

    def state_at(self, seconds: float, low: float) -> State:
        return self.motion(0.0, seconds).state_at(seconds, low)

    def onwards(self, earlier: Motion | None, start: float, stop: float) -> Motion:
        """`motion`, perhaps sooner by going on from an ``earlier`` one at ``start``."""
        return self.motion(start, stop)

    def parts(self, start: float, stop: float) -> Iterator[Motion]:
        """Bad input is refused at the call, and an impact by the iterator."""

        def raising(impact: ImpactError) -> Iterator[Motion]:
            yield from ()
            raise impact

        try:
            return iter([self.motion(start, stop)])
        except ImpactError as impact:
            return raising(impact)


def ended(
    start: State, seconds: float, message: str, motion: Motion | Callable[[], Motion] | None
) -> ImpactError:
    """``message`` has a place ``{date}``."""
    tt = shift(start.jd_tt, seconds)
    text = message.replace("{date}", f"{format_epochs(tt, start.scale)[0]} {start.scale}")
    impact = ImpactError(text, time_of(tt, start.scale), seconds * SECOND)
    impact._motion = motion
    return impact


def impact_error(
    start: State,
    model: Model,
    times: Sequence[float],
    motion: Motion | Callable[[], Motion],
    struck: Body | None = None,
) -> ImpactError:
    """``times`` has the impact, and any on the other side of the epoch."""
    also = "".join(f"On the other side it does so at {other:.6f} s. " for other in times[1:])
    of, radius = (f" of {struck.title}", struck.surface) if struck else ("", model.radius_km)
    message = (
        f"The orbit meets the surface{of} (radius {radius:.7g} km) at {{date}}, "
        f"{times[0]:.6f} s from the epoch. {also}Check the state, or stop before then."
    )
    return ended(start, times[0], message, motion)
