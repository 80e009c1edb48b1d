"""An event as the time of a manoeuvre or of a stop. The run finds when it happens."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import astropy.units as u

from orbitf._arguments import SECOND, duration_s, whole_number
from orbitf._errors import InputError

if TYPE_CHECKING:
    from orbitf._events.search import Event


@dataclass(frozen=True, eq=False)
class Trigger:
    """A later occurrence of an event, or a time counted from it.

    It stands wherever a bare event may: as the start of a manoeuvre, as the end of a finite burn,
    or as the end of a run. A bare event means its first occurrence.

    Parameters
    ----------
    event : Event
        An object of a class in `orbitf.events`.
    occurrence : int, optional
        Which one, counted from 1.
    delay : Quantity or TimeDelta, optional
        The time from the event. A negative one acts before it.
    name : str, optional
        Count only the rows that ``find`` would give this name, such as "rise" of a pass.
    within : Quantity or TimeDelta, optional
        How long to wait for it. The default is a year, or three periods for each occurrence if
        that is longer.

    Raises
    ------
    InputError
        If an argument cannot be used. A propagation raises it if the event never comes.

    Examples
    --------
    >>> import astropy.units as u, orbitf
    >>> orbit = orbitf.Orbit.from_vectors([7000, 0, 0] * u.km, [0, 6, 5] * u.km / u.s)
    >>> third = orbitf.Trigger(orbitf.events.Apsis("apoapsis"), 3)
    >>> later = orbit.propagate(third, orbitf.TwoBody())
    >>> print(f"{(later.epoch - orbit.epoch).to(u.s) / orbit.period:.3f}")
    2.500
    """

    event: Event
    occurrence: int = 1
    delay: u.Quantity = field(default_factory=lambda: 0 * SECOND)
    name: str | None = field(default=None, kw_only=True)
    within: u.Quantity | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if isinstance(self.event, Trigger) or not is_event(self.event):
            raise InputError(f"{self.event!r} is no event. Give one such as events.Apsis().")
        whole_number(self.occurrence, "occurrence", 1, 10**7)
        object.__setattr__(self, "delay", duration_s(self.delay, "delay") * SECOND)
        if self.within is not None:
            if (seconds := duration_s(self.within, "within")) <= 0:
                raise InputError(f"within must be positive, but is {self.within}.")
            object.__setattr__(self, "within", seconds * SECOND)


def is_event(when: object) -> bool:
    if isinstance(when, type) and hasattr(when, "_signals"):
        raise InputError(f"{when.__name__} is a class. Call it: {when.__name__}(...).")
    return isinstance(when, Trigger) or hasattr(when, "_signals")


def trigger_of(when: Event | Trigger) -> Trigger:
    return when if isinstance(when, Trigger) else Trigger(when)
