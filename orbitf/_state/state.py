"""What an orbit holds: a state vector with its epoch, frame, centre, spacecraft and manoeuvres."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TYPE_CHECKING, TypeAlias

import astropy.units as u
import numpy as np
from astropy.time import Time, TimeDelta

from orbitf._arguments import KM, KM_PER_S, as_astropy, exact_values, seconds_from, vector
from orbitf._bodies.central_bodies import Body, body_named
from orbitf._errors import InputError
from orbitf._frames.frames import check_frame, from_gcrf, is_turning, to_gcrf
from orbitf._state.elements import elements_of
from orbitf._state.uncertainty import Uncertainty, converted
from orbitf._time.timescales import SCALES, time_of, tt_of

if TYPE_CHECKING:
    from orbitf._models.model import Model
    from orbitf._state.maneuvers import Maneuver
    from orbitf._state.spacecraft import Spacecraft
    from orbitf._state.tle import TLE

Components: TypeAlias = u.Quantity | Sequence[u.Quantity | str | Fraction]

J2000 = (2451545.0, 0.0)
LARGEST_COMPONENT = 1e30  # km or km/s; squares and cubes of more could overflow


@dataclass(eq=False, slots=True)
class State:
    """The data of an `Orbit`, under the same names. Nothing changes it but to fill its caches."""

    state_km: np.ndarray
    jd_tt: tuple[float, float]
    scale: str = "UTC"
    frame: str = "GCRF"
    name: str | None = None
    object_id: str | None = None
    center: str = "EARTH"
    mu_km3_s2: float | None = None
    spacecraft: Spacecraft | None = None
    maneuvers: tuple[Maneuver, ...] = ()
    model: Model | None = None
    tle: TLE | None = None
    uncertainty: Uncertainty | None = None
    exact: tuple[Fraction, ...] | None = None  # the state with all the digits that were given
    cached_epoch: Time | None = None
    cached_gcrf: np.ndarray | None = None
    subdaily: bool | None = None  # the Earth orientation of a state in ITRF, if its source says
    is_continued: bool = False  # whether a run has brought it here from another epoch

    @property
    def epoch(self) -> Time:
        if self.cached_epoch is None:
            self.cached_epoch = time_of(self.jd_tt, self.scale)
        return self.cached_epoch

    @property
    def gcrf_km(self) -> np.ndarray:
        if self.frame == "GCRF":
            return self.state_km
        if self.cached_gcrf is None:
            state = to_gcrf(self.frame, self.jd_tt, self.state_km, bool(self.subdaily))
            self.cached_gcrf = np.ascontiguousarray(state)
        return self.cached_gcrf

    @property
    def body(self) -> Body:
        return body_named(self.center)

    @property
    def mass_kg(self) -> float | None:
        return None if self.spacecraft is None else self.spacecraft._numbers.get("mass")

    @property
    def output_frame(self) -> str:
        """The frame of propagated states: its own, if that is inertial."""
        return self.frame if self.frame.endswith(("2000", "_EQUATOR")) else "GCRF"

    @property
    def has_si_clock(self) -> bool:
        """Whether ``epoch`` plus a duration is that many SI seconds later. In TDB it is not."""
        given = self.cached_epoch
        return self.scale not in ("TDB", "UT1") and (given is None or given.scale[:2] != "tc")

    def clock_margin(self, seconds: float) -> float:
        """How far ``epoch`` plus this duration lies from as many SI seconds.

        Astropy adds a duration in the seconds of the epoch's own scale. A run reaches this much
        past each end, so that both readings of that end have a state.
        """
        if self.has_si_clock or not seconds:
            return 0.0
        date = self.epoch + TimeDelta(seconds, format="sec")
        return abs(float(seconds_from(self.jd_tt, date, "The end")[0]) - seconds)

    def elements(self) -> tuple[float, ...]:
        """a, ecc, inc, raan, argp and nu."""
        if self.mu_km3_s2 is None:
            raise InputError(f"Elements about {self.center} need that body's mu. Give it as mu=.")
        inertial = self.gcrf_km if is_turning(self.frame) else self.state_km
        return tuple(map(float, elements_of(inertial, self.mu_km3_s2)))

    def in_frame(self, frame: str) -> State:
        check_frame(frame, self.center)
        if frame == self.frame:
            return self
        state = np.ascontiguousarray(from_gcrf(frame, self.jd_tt, self.gcrf_km))
        known = False if frame == "ITRF" else None
        return replace(
            self, state_km=state, frame=frame, exact=None, cached_gcrf=None, subdaily=known
        )

    def uncertainty_in(self, axes: str) -> Uncertainty | None:
        return self.uncertainty and converted(self.uncertainty, axes, self.jd_tt, self.gcrf_km)


def epoch_and_scale(epoch: Time | None) -> tuple[tuple[float, float], str]:
    """Of a user's dates, which are J2000 TT if there are none."""
    if epoch is None:
        return J2000, "TT"
    epoch = as_astropy(epoch, "epoch")
    return tt_of(epoch), epoch.scale.upper() if epoch.scale.upper() in SCALES else "TT"


def checked_vectors(
    r: Components, v: Components
) -> tuple[list[float], tuple[Fraction, ...] | None]:
    """A user's state in km and km/s, and with all its digits if it has more than doubles."""
    exact_r, position = _components(r, KM, "r")
    exact_v, velocity = _components(v, KM_PER_S, "v")
    distance, speed = math.hypot(*position), math.hypot(*velocity)
    if distance < 1 / LARGEST_COMPONENT or max(distance, speed) > LARGEST_COMPONENT:
        raise InputError(
            f"r = {position} km and v = {velocity} km/s are no orbit: the position is zero, at "
            "the centre of the body, or a number is out of range."
        )
    digits = (*(exact_r or position), *(exact_v or velocity))
    return position + velocity, tuple(map(Fraction, digits)) if exact_r or exact_v else None


def _components(
    value: Components, unit: u.UnitBase, name: str
) -> tuple[list[Fraction] | None, list[float]]:
    exact = exact_values(value, unit, name)
    rounded = value if exact is None else [float(x) for x in exact] * unit
    return exact, vector(rounded, unit, name).tolist()
