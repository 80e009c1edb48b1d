"""A state vector at an epoch."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from copy import copy
from dataclasses import replace
from fractions import Fraction
from typing import Any, Self

import astropy.units as u
import numpy as np
from astropy.time import Time

from orbitf._astro.arguments import (
    KM,
    KM3_PER_S2,
    KM_PER_S,
    exact_values,
    one_time,
    positive,
    pure_number,
    scalar,
    vector,
)
from orbitf._astro.frames import canonical_frame, from_gcrf, to_gcrf
from orbitf._astro.timescales import SCALES, format_epochs, shift, time_of, tt_of
from orbitf._errors import InputError, warn
from orbitf._models.model import EARTH_HILL_RADIUS, EARTH_MU, Model
from orbitf._models.zonal import DEFAULT_MODEL
from orbitf._orbit import building
from orbitf._orbit.elements import Osculating, state_of
from orbitf._orbit.ephemeris import Ephemeris
from orbitf._orbit.maneuvers import Impulse, Maneuver, checked, schedule
from orbitf._orbit.plan import Plan
from orbitf._orbit.spacecraft import Spacecraft

_J2000 = (2451545.0, 0.0)
_LARGEST = 1e30  # km or km/s; squares and cubes of more could overflow


class Orbit(Osculating):
    """An immutable state vector with its epoch and frame.

    Make one with ``from_vectors``, ``from_classical`` or ``orbitf.read_orbits``. Elements are
    osculating, in the orbit's frame; for ITRF, which rotates, they are in GCRF.
    """

    __slots__ = (
        "_cached_epoch",
        "_cached_gcrf",
        "_center",
        "_exact",
        "_frame",
        "_maneuvers",
        "_mu",
        "_name",
        "_object_id",
        "_scale",
        "_spacecraft",
        "_state",
        "_tt",
    )
    _state: np.ndarray
    _tt: tuple[float, float]
    _scale: str
    _frame: str
    _name: str | None
    _object_id: str | None
    _spacecraft: Spacecraft | None
    _maneuvers: tuple[Maneuver, ...]
    _exact: tuple[Fraction, ...] | None  # the state with all the digits that were given
    _cached_epoch: Time | None
    _cached_gcrf: np.ndarray | None

    def __init__(self, *_: Any, **__: Any) -> None:
        raise InputError("Make an Orbit with Orbit.from_vectors(r, v) or Orbit.from_classical(…).")

    @classmethod
    def _from_state(
        cls,
        state: Any,
        tt: tuple[float, float],
        scale: str = "UTC",
        frame: str = "GCRF",
        *,
        name: str | None = None,
        object_id: str | None = None,
        center: str = "EARTH",
        mu: float | None = None,
        spacecraft: Spacecraft | None = None,
        maneuvers: Iterable[Maneuver] = (),
    ) -> Self:
        """From km, km/s and a Julian date in TT, which the caller has checked."""
        self = cls.__new__(cls)
        self._state, self._tt = np.array(state, float), (float(tt[0]), float(tt[1]))
        self._scale, self._frame, self._name, self._object_id = scale, frame, name, object_id
        self._center, self._mu = center, EARTH_MU if mu is None and center == "EARTH" else mu
        self._spacecraft, self._maneuvers = spacecraft, tuple(maneuvers)
        self._exact = self._cached_epoch = self._cached_gcrf = None
        return self

    @classmethod
    def from_vectors(
        cls,
        r: Any,
        v: Any,
        epoch: Time | None = None,
        frame: str = "GCRF",
        *,
        name: str | None = None,
        object_id: str | None = None,
        center: str = "EARTH",
        mu: u.Quantity | None = None,
        spacecraft: Spacecraft | None = None,
        maneuvers: Iterable[Maneuver] = (),
    ) -> Self:
        """From a position and a velocity, which are Quantities. No epoch means J2000 TT.

        ``mu`` serves only the elements: the motion follows the model. For ``dps``, the components
        may be strings or mpmath numbers, in km and km/s.
        """
        exact_r, position = _components(r, KM, "r")
        exact_v, velocity = _components(v, KM_PER_S, "v")
        if not 1 / _LARGEST < math.hypot(*position) < _LARGEST or math.hypot(*velocity) > _LARGEST:
            raise InputError(
                f"r = {position} km and v = {velocity} km/s are no orbit: the position is zero, at "
                "the centre of the body, or a number is out of range."
            )
        tt, scale = _epoch_of(epoch)
        if center is None:
            raise InputError('center must name a body, such as "EARTH" or "MOON".')
        if spacecraft is not None and not isinstance(spacecraft, Spacecraft):
            raise InputError(f"spacecraft must be an orbitf.Spacecraft, not {spacecraft!r}.")
        self = cls._from_state(
            position + velocity,
            tt,
            scale,
            canonical_frame(frame),
            name=None if name is None else str(name),
            object_id=None if object_id is None else str(object_id),
            center=str(center).strip().upper(),
            mu=None if mu is None else positive(mu, KM3_PER_S2, "mu"),
            spacecraft=spacecraft,
            maneuvers=checked(maneuvers),
        )
        self._check_frame(self._frame)
        schedule(self._maneuvers, tt)
        self._cached_epoch = None if epoch is None else epoch.copy()
        if exact_r or exact_v:
            self._exact = tuple(map(Fraction, (*(exact_r or position), *(exact_v or velocity))))
        return self

    @classmethod
    def from_classical(
        cls,
        a: u.Quantity,
        ecc: Any,
        inc: u.Quantity,
        raan: u.Quantity,
        argp: u.Quantity,
        nu: u.Quantity,
        epoch: Time | None = None,
        frame: str = "GCRF",
        *,
        name: str | None = None,
        object_id: str | None = None,
        center: str = "EARTH",
        mu: u.Quantity | None = None,
        spacecraft: Spacecraft | None = None,
        maneuvers: Iterable[Maneuver] = (),
    ) -> Self:
        """From osculating elements. A hyperbola has a negative ``a``; ``mu`` is the Earth's."""
        size, e = scalar(a, KM, "a"), pure_number(ecc, "ecc")
        named = {"inc": inc, "raan": raan, "argp": argp, "nu": nu}
        tilt, node, apsis, anomaly = (scalar(angle, u.rad, key) for key, angle in named.items())
        if e < 0 or size * (1 - e) <= 0:
            raise InputError(
                f"a = {a} and ecc = {e} describe no orbit. An ellipse has a > 0 and 0 ≤ ecc < 1, a "
                "hyperbola a < 0 and ecc > 1. For a parabola use Orbit.from_vectors."
            )
        if not 0 <= tilt <= math.pi * (1 + 1e-15):
            raise InputError(f"inc = {inc} is outside 0 to 180 degrees. Check its unit.")
        if 1 + e * math.cos(anomaly) <= 0:
            raise InputError(f"nu = {nu} is beyond the asymptotes of a hyperbola with ecc = {e}.")
        if canonical_frame(frame) == "ITRF":
            raise InputError("Elements need a frame that does not rotate. Use GCRF, or vectors.")
        if mu is None and str(center).strip().upper() != "EARTH":
            raise InputError(f"Elements about {center} need that body's mu.")
        if mu is None and size * (1 - e) > EARTH_HILL_RADIUS:
            warn(f"With a = {a} even the perigee is beyond the Earth's hold. Is a in metres?")
        state = state_of(
            size,
            e,
            tilt,
            node,
            apsis,
            anomaly,
            EARTH_MU if mu is None else positive(mu, KM3_PER_S2, "mu"),
        )
        return cls.from_vectors(
            state[:3] * KM, state[3:] * KM_PER_S, epoch, frame, name=name, object_id=object_id,
            center=center, mu=mu, spacecraft=spacecraft, maneuvers=maneuvers,
        )  # fmt: skip

    @property
    def r(self) -> u.Quantity:
        return self._read_only(slice(3)) << KM

    @property
    def v(self) -> u.Quantity:
        return self._read_only(slice(3, 6)) << KM_PER_S

    def _read_only(self, part: slice) -> np.ndarray:
        values = self._state[part].copy()
        values.flags.writeable = False
        return values

    @property
    def epoch(self) -> Time:
        if self._cached_epoch is None:
            self._cached_epoch = time_of(self._tt, self._scale)
        return self._cached_epoch

    @property
    def jd_tt(self) -> tuple[float, float]:
        """The epoch as a two-part Julian date in TT."""
        return self._tt

    @property
    def scale(self) -> str:
        """The time scale in which dates are shown and written, such as "UTC"."""
        return self._scale

    @property
    def state_km(self) -> np.ndarray:
        """Position and velocity as six plain numbers, in km and km/s and in ``frame``."""
        return self._state.copy()

    @property
    def gcrf_km(self) -> np.ndarray:
        """The same six numbers in GCRF."""
        return self._gcrf.copy()

    @property
    def mu_km3_s2(self) -> float | None:
        """``mu`` as a plain number."""
        return self._mu

    @property
    def frame(self) -> str:
        return self._frame

    @property
    def name(self) -> str | None:
        return self._name

    @property
    def object_id(self) -> str | None:
        return self._object_id

    @property
    def center(self) -> str:
        return self._center

    @property
    def spacecraft(self) -> Spacecraft | None:
        return self._spacecraft

    @property
    def maneuvers(self) -> tuple[Maneuver, ...]:
        """Those that propagation applies, unless it is given others."""
        return self._maneuvers

    def __repr__(self) -> str:
        label = self._name or self._object_id
        return (
            f"<Orbit {f'{label!r} ' if label else ''}at {format_epochs(self._tt, self._scale)[0]} "
            f"{self._scale} in {self._frame}: r = {self._state[:3].tolist()} km, "
            f"v = {self._state[3:].tolist()} km/s>"
        )

    @property
    def _gcrf(self) -> np.ndarray:
        if self._frame == "GCRF":
            return self._state
        if self._cached_gcrf is None:
            self._cached_gcrf = np.ascontiguousarray(to_gcrf(self._frame, self._tt, self._state))
        return self._cached_gcrf

    @property
    def _inertial_state(self) -> np.ndarray:
        return self._gcrf if self._frame == "ITRF" else self._state

    @property
    def output_frame(self) -> str:
        """The frame of propagated states: EME2000 for an orbit in it, and otherwise GCRF."""
        return "EME2000" if self._frame == "EME2000" else "GCRF"

    def _check_frame(self, frame: str) -> None:
        if frame == "ITRF" and self._center != "EARTH":
            raise InputError(f"ITRF turns with the Earth, not with {self._center}. Use GCRF.")

    def to_frame(self, frame: str) -> Orbit:
        """The same state in another frame."""
        frame = canonical_frame(frame)
        self._check_frame(frame)
        if frame == self._frame:
            return self
        other = copy(self)
        other._state = np.ascontiguousarray(from_gcrf(frame, self._tt, self._gcrf))
        other._frame, other._exact, other._cached_gcrf = frame, None, None
        return other

    def propagate(
        self,
        when: Any,
        model: Model = DEFAULT_MODEL,
        tol: float | None = None,
        *,
        maneuvers: Iterable[Maneuver] | None = None,
        M: int | None = None,
        d: int | None = None,
    ) -> Orbit:
        """The orbit at ``when``: a Time, or a TimeDelta or Quantity from the epoch, of either sign.

        ``tol`` is the relative position error per window; the default suits the model.
        ``maneuvers`` replace the orbit's own. ``M`` (nodes per revolution) and ``d`` (the degree)
        are chosen unless they are given. Raises ImpactError if the orbit meets the surface.
        """
        seconds, low = one_time(self._tt, when, "when")
        course = Plan(self, model, tol, maneuvers, M, d)
        model.check_span(self._tt, min(seconds, 0.0), max(seconds, 0.0))
        if seconds == 0 and not course.burns:
            later = self._later(self._gcrf, 0.0, 0.0, model, False)
            if later._frame == self._frame:
                later._state = self._state
            return later
        flight = course.flight(seconds, beyond=False)
        state = flight.final_state(low)
        if state is None:
            building.whole(course, 0.0, seconds, progress=False)  # raises, with the part before
        assert state is not None
        course.report(flight)
        return self._later(state, seconds, low, model, maneuvers is None)

    def ephemeris(
        self,
        stop: Any,
        start: Any = None,
        model: Model = DEFAULT_MODEL,
        tol: float | None = None,
        dps: int | None = None,
        progress: bool = False,
        *,
        maneuvers: Iterable[Maneuver] | None = None,
        M: int | None = None,
        d: int | None = None,
    ) -> Ephemeris:
        """The motion between ``start`` (by default the epoch) and ``stop``, in closed form.

        ``dps`` computes with that many decimal digits. For the rest see ``propagate``.
        """
        if isinstance(start, Model):
            raise InputError("The second argument is the start. Give the model as model=.")
        if dps is not None:
            from orbitf._orbit.many_digits import ephemeris

            return ephemeris(self, start, stop, model, tol, dps, progress, maneuvers, M, d)
        span = self._span(start, stop)
        return building.whole(Plan(self, model, tol, maneuvers, M, d), *span, progress)

    def ephemeris_parts(
        self,
        stop: Any,
        start: Any = None,
        model: Model = DEFAULT_MODEL,
        tol: float | None = None,
        *,
        progress: bool = False,
        maneuvers: Iterable[Maneuver] | None = None,
        M: int | None = None,
        d: int | None = None,
    ) -> Iterator[Ephemeris]:
        """The same motion as consecutive ephemerides from start to stop, each a few megabytes.

        ``progress`` shows the way from the epoch to the first. An ImpactError carries the last.
        """
        span = self._span(start, stop)
        return building.in_parts(Plan(self, model, tol, maneuvers, M, d), *span, progress)

    def _span(self, start: Any, stop: Any) -> tuple[float, float]:
        first = 0.0 if start is None else one_time(self._tt, start, "start")[0]
        return first, one_time(self._tt, stop, "stop")[0]

    def _later(
        self, gcrf: np.ndarray, seconds: float, low: float, model: Model, planned: bool
    ) -> Orbit:
        """This object at another time. If it kept to its ``planned`` manoeuvres, it keeps them."""
        tt, frame = shift(self._tt, seconds, low), self.output_frame
        maneuvers = []
        for maneuver in self._maneuvers if planned else ():
            when = one_time(self._tt, maneuver.when, "when")
            if when[0] != seconds or not isinstance(maneuver, Impulse):  # that one is in the state
                maneuvers.append(replace(maneuver, when=time_of(shift(self._tt, *when), "TT")))
        return self._from_state(
            gcrf if frame == "GCRF" else from_gcrf(frame, tt, gcrf), tt, self._scale, frame,
            name=self._name, object_id=self._object_id, center=self._center, mu=model.mu_km3_s2,
            spacecraft=self._spacecraft, maneuvers=maneuvers,
        )  # fmt: skip


def _components(value: Any, unit: u.UnitBase, name: str) -> tuple[Any, list[float]]:
    exact = exact_values(value, unit, name)
    rounded = value if exact is None else [float(x) for x in exact] * unit
    return exact, vector(rounded, unit, name).tolist()


def _epoch_of(epoch: Any) -> tuple[tuple[float, float], str]:
    if epoch is None:
        return _J2000, "TT"
    tt = tt_of(epoch)
    if not epoch.isscalar:
        raise InputError(f"epoch must be one time, but has the shape {epoch.shape}.")
    return tt, epoch.scale.upper() if epoch.scale.upper() in SCALES else "TT"
