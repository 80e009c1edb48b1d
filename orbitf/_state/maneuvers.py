"""Impulses and finite burns, as users give them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import astropy.units as u

from orbitf._arguments import (
    KM_PER_S,
    SECOND,
    Instant,
    as_astropy,
    not_negative,
    one_time,
    positive,
    seconds_from,
    vector,
)
from orbitf._errors import InputError
from orbitf._formulas.thrust import LOCAL_AXES
from orbitf._frames.frames import canonical_frame
from orbitf._released import Released
from orbitf._state.triggers import Trigger, is_event

if TYPE_CHECKING:
    from orbitf._events.search import Event

KM_PER_S2 = u.km / u.s**2
STANDARD_GRAVITY = 9.80665  # m/s², by definition (3rd CGPM, 1901)
_AXES_ALIASES = {"RSW": "RTN", "RIC": "RTN", "QSW": "RTN", "VNC": "VNB"}
# Each key of a description, with its field and unit
_DESCRIBED = {
    "dv_km_s": ("dv", KM_PER_S),
    "duration_s": ("duration", SECOND),
    "acceleration_km_s2": ("acceleration", KM_PER_S2),
    "thrust_n": ("thrust", u.N),
    "isp_s": ("isp", SECOND),
    "propellant_kg": ("propellant", u.kg),
}


class _Maneuver(Released):
    when: Instant | Event | Trigger
    axes: str
    isp: u.Quantity | None
    propellant: u.Quantity | None

    def _check_common_fields(self) -> None:
        object.__setattr__(self, "when", as_astropy(self.when, "when"))
        if not is_event(self.when) and seconds_from((2451545.0, 0.0), self.when, "when")[0].ndim:
            raise InputError("when must be one time. Give one manoeuvre for each.")
        object.__setattr__(self, "axes", _canonical_axes(self.axes))
        if self.isp is not None:
            object.__setattr__(self, "isp", positive(self.isp, SECOND, "isp") * SECOND)
        if self.propellant is not None:
            if self.isp is not None:
                raise InputError("isp and propellant both set the loss of mass. Give one of them.")
            spent = not_negative(self.propellant, u.kg, "propellant")
            object.__setattr__(self, "propellant", spent * u.kg)

    @property
    def _awaits_event(self) -> bool:
        return is_event(self.when) or is_event(getattr(self, "duration", None))

    def _require_time(self) -> None:
        if self._awaits_event:
            raise InputError(
                "A manoeuvre at an event has no time until a run finds it. Use the orbit or the "
                "manoeuvres of an ephemeris: orbit.ephemeris(stop).orbit."
            )

    @property
    def _exhaust_km_s(self) -> float:
        """The exhaust speed as a plain number: infinite without a specific impulse."""
        return math.inf if self.isp is None else float(self.isp.value) * STANDARD_GRAVITY / 1000

    def describe(self, jd_tt: tuple[float, float]) -> dict[str, Any]:
        """Every setting as plain data, with the units in the keys.

        Parameters
        ----------
        jd_tt : tuple of two floats
            The epoch that ``t_s`` counts from, as a two-part Julian date in TT.

        Returns
        -------
        dict
        """
        self._require_time()
        values = {key: getattr(self, name, None) for key, (name, _) in _DESCRIBED.items()}
        given = {key: value.value.tolist() for key, value in values.items() if value is not None}
        return {"t_s": one_time(jd_tt, self.when, "when")[0], "axes": self.axes, **given}


@dataclass(frozen=True, eq=False)
class Impulse(_Maneuver):
    """A sudden change of velocity.

    At the impulse's own time the state is the one after it. An impulse at an orbit's epoch is
    still to come, and one before the epoch is already in the state.

    Parameters
    ----------
    when : Time, TimeDelta, Quantity, Event or Trigger
        A date, a time from the orbit's epoch, or the first such event after the manoeuvre before
        it in the list.
    dv : Quantity
        The three components of the change of velocity.
    axes : str, optional
        ``"RTN"``, ``"TNW"`` or ``"VNB"`` of the state before the impulse, or a frame.
    isp : Quantity, optional
        The specific impulse, as a time. With it the spacecraft's mass falls by the rocket equation.
    propellant : Quantity, optional
        In place of ``isp``, the loss of mass as an OPM states it. It is only kept on record, until
        ``Orbit.with_falling_mass`` turns it into a specific impulse.

    Raises
    ------
    InputError
        If a unit, a shape or the axes are wrong.

    Examples
    --------
    >>> import astropy.units as u
    >>> from orbitf import Impulse, Orbit, TwoBody
    >>> orbit = Orbit.from_vectors([7000, 0, 0] * u.km, [0, 7.546, 0] * u.km / u.s)
    >>> impulse = Impulse(10 * u.min, [0, 10, 0] * u.m / u.s, "RTN")
    >>> raised = orbit.propagate(1 * u.h, TwoBody(), maneuvers=[impulse])
    >>> print(f"{raised.a - orbit.a:.1f}")
    18.6 km
    """

    when: Instant | Event | Trigger
    dv: u.Quantity
    axes: str = "GCRF"
    isp: u.Quantity | None = field(default=None, kw_only=True)
    propellant: u.Quantity | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        self._check_common_fields()
        object.__setattr__(self, "dv", vector(self.dv, KM_PER_S, "dv") * KM_PER_S)

    def _mass_after(self, mass_kg: float, seconds: float) -> float:
        """On the other side of the impulse. A negative time undoes it."""
        change = math.copysign(math.hypot(*self.dv.value), seconds)
        return mass_kg * _mass_ratio(change / self._exhaust_km_s)


@dataclass(frozen=True, eq=False)
class FiniteBurn(_Maneuver):
    """A burn at a constant acceleration, or at a constant thrust while the mass falls.

    Parameters
    ----------
    when : Time, TimeDelta, Quantity, Event or Trigger
        The ignition: a date, a time from the orbit's epoch, or the first such event after the
        manoeuvre before it in the list.
    duration : Quantity, TimeDelta, Event or Trigger
        How long the burn lasts, or the event that ends it.
    acceleration : Quantity, optional
        Three components. Give either this or ``thrust``.
    axes : str, optional
        ``"RTN"``, ``"TNW"`` and ``"VNB"`` turn with the orbit. A frame's axes stay as they are at
        ignition.
    thrust : Quantity, optional
        Three components of a force. It needs ``isp``, and an orbit whose ``spacecraft`` has its
        mass at the epoch.
    isp : Quantity, optional
        The specific impulse, as a time. The mass falls at the rate thrust / (isp × 9.80665 m/s²).
    propellant : Quantity, optional
        In place of ``isp``, the loss of mass as an OPM states it. It is only kept on record, until
        ``Orbit.with_falling_mass`` turns it into a specific impulse.
    centered : bool, optional
        Put the middle of the burn at the time at which its event would come without the burn.

    Raises
    ------
    InputError
        If a unit, a shape or the axes are wrong, or a thrust has no ``isp``.

    Examples
    --------
    >>> import astropy.units as u
    >>> from orbitf import FiniteBurn, Orbit, Spacecraft
    >>> burn = FiniteBurn(0 * u.s, 10 * u.min, thrust=[20, 0, 0] * u.N, isp=220 * u.s, axes="TNW")
    >>> orbit = Orbit.from_vectors(
    ...     [7000, 0, 0] * u.km, [0, 7.546, 0] * u.km / u.s,
    ...     spacecraft=Spacecraft(mass=500 * u.kg), maneuvers=[burn],
    ... )
    >>> print(f"{orbit.propagate(1 * u.h).spacecraft.mass:.3f}")
    494.438 kg
    """

    when: Instant | Event | Trigger
    duration: u.Quantity
    acceleration: u.Quantity | None = None
    axes: str = "GCRF"
    thrust: u.Quantity | None = field(default=None, kw_only=True)
    isp: u.Quantity | None = field(default=None, kw_only=True)
    propellant: u.Quantity | None = field(default=None, kw_only=True)
    centered: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        self._check_common_fields()
        if not is_event(self.duration):
            seconds = positive(self.duration, SECOND, "duration")
            object.__setattr__(self, "duration", seconds * SECOND)
        if self.centered and (is_event(self.duration) or not is_event(self.when)):
            raise InputError("A centred burn needs an event as its time, and a duration.")
        if (self.acceleration is None) == (self.thrust is None):
            raise InputError("Give a FiniteBurn either an acceleration, or thrust= and isp=.")
        if self.thrust is None:
            if getattr(self.acceleration, "unit", u.one).is_equivalent(u.N):
                raise InputError("acceleration is a force. Give it as thrust=, with isp=.")
            push = vector(self.acceleration, KM_PER_S2, "acceleration")
            object.__setattr__(self, "acceleration", push * KM_PER_S2)
        elif self.isp is None:
            raise InputError("A thrust needs its specific impulse, as in isp=300 * u.s.")
        else:
            object.__setattr__(self, "thrust", vector(self.thrust, u.N, "thrust") * u.N)

    def _mass_after(self, mass_kg: float, seconds: float) -> float:
        """After so many more seconds of the burn, or that much earlier if they are negative."""
        if self.thrust is not None:
            flow = math.hypot(*self.thrust.value) / (1000 * self._exhaust_km_s)
            return mass_kg - flow * seconds
        assert self.acceleration is not None
        change = math.hypot(*self.acceleration.value) * seconds
        return mass_kg * _mass_ratio(change / self._exhaust_km_s)


Maneuver = Impulse | FiniteBurn


def checked(maneuvers: Iterable[Maneuver] | Maneuver) -> tuple[Maneuver, ...]:
    """One manoeuvre or several, as a tuple."""
    items = tuple(maneuvers) if isinstance(maneuvers, Iterable) else (maneuvers,)
    for item in items:
        if not isinstance(item, Impulse | FiniteBurn):
            raise InputError(f"maneuvers holds {item!r}. Give orbitf.Impulse or orbitf.FiniteBurn.")
    return items


def from_description(description: Mapping[str, Any]) -> Maneuver:
    """The manoeuvre that ``describe`` described."""
    settings = {
        name: description[key] * unit
        for key, (name, unit) in _DESCRIBED.items()
        if key in description
    }
    kind = Impulse if "dv" in settings else FiniteBurn
    return kind(description["t_s"] * SECOND, axes=description["axes"], **settings)


def _mass_ratio(dv_over_exhaust_speed: float) -> float:
    """The rocket equation. The cap only keeps ``exp`` from overflowing."""
    return math.exp(min(-dv_over_exhaust_speed, 700.0))


def _canonical_axes(axes: str) -> str:
    name = str(axes).strip().upper()
    name = _AXES_ALIASES.get(name, name)
    try:
        return name if name in (*LOCAL_AXES, "VNB") else canonical_frame(name)
    except InputError:
        raise InputError(
            f'axes={axes!r} is unknown. Use "RTN", "TNW", "VNB", or a frame such as "GCRF".'
        ) from None
