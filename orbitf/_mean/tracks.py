"""Orbits that hold their place over a turning body: stationary ones, and repeating ground tracks.

Theory gives a guess, and flights under all the model's forces correct it. States are in GCRF.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress

import astropy.units as u
import numpy as np

from orbitf._arguments import scalar, whole_number
from orbitf._errors import AccuracyError, ImpactError, InputError, collect_warnings, warn
from orbitf._frames.frames import fixed_frame, from_gcrf, rotation_matrix, to_gcrf
from orbitf._mean import design
from orbitf._mean.averaging import within_half_turn
from orbitf._mean.elements import _DESIGN_DEGREE, _designer, _placed, zonal_part
from orbitf._models.model import Model
from orbitf._models.zonal import Zonal
from orbitf._run.driver import Integration
from orbitf._segments.closed_form import turned
from orbitf._state.checks import check_model
from orbitf._state.elements import elements_of, state_of
from orbitf._state.state import State
from orbitf._time.timescales import shift
from orbitf._trajectory.motion import Request

_DRIFT_TURNS = 14  # to each side of the epoch: the Moon's pull sways the longitude every fortnight
_SAMPLES_PER_TURN = 16
_ITERATIONS = 12
_TOO_SLOW = "MOON", "MERCURY", "VENUS"  # their synchronous orbits lie beyond their Hill spheres
_CLOSED_KM = 1e-4  # at the equator, after a cycle
_MOST_REVOLUTIONS = 20_000
_LEAST_SINE = 1e-3  # of the inclination, for the track to cross the equator somewhere definite


def spin_of(state: State) -> float:
    """The rate at which the centre turns about its north pole, in rad/s."""
    at_rest = np.array([1.0, 0, 0, 0, 0, 0])
    frame = fixed_frame(state.center)
    with collect_warnings():
        inertial = to_gcrf(frame, state.jd_tt, np.array([at_rest, np.roll(at_rest, 1)]))
    return float(inertial[0, 3:] @ inertial[1, :3])


def _over_ground(
    labels: State, gcrf_km: np.ndarray, model: Model, start: float, stop: float
) -> Callable[[np.ndarray], np.ndarray]:
    """A flight's states in the axes that turn with the centre, by the seconds from its epoch."""
    motion = Integration(Request(_placed(labels, gcrf_km, model), model)).motion(start, stop)
    frame = fixed_frame(labels.center)
    return lambda t: from_gcrf(frame, shift(labels.jd_tt, t), motion.states(t), model.subdaily)


def design_model(model: Model | None, stationary: bool) -> Model:
    """The one that was given, or else the Earth's forces that shape such an orbit."""
    if model is None:
        from orbitf._models.earth_model import EarthModel

        return EarthModel() if stationary else Zonal.earth(_DESIGN_DEGREE, "epoch")
    if check_model(model)._theory:
        raise InputError("SGP4 only follows a TLE. Give a model such as orbitf.EarthModel().")
    return model


def stationary(labels: State, longitude: u.Quantity, model: Model) -> State:
    """Over the equator at that longitude, with no drift and no daily swing east or north."""
    east, spin = scalar(longitude, u.rad, "longitude"), spin_of(labels)
    radius = (model.mu_km3_s2 / spin**2) ** (1 / 3)
    phase = np.linspace(-1, 1, 2 * _DRIFT_TURNS * _SAMPLES_PER_TURN + 1) * _DRIFT_TURNS * math.tau
    seconds, sense = phase / abs(spin), math.copysign(1.0, spin)
    today, wave = np.abs(phase) < 1.01 * math.tau, np.array([np.cos(phase), np.sin(phase)]).T
    slow = np.vander(phase / phase[-1], 5, increasing=True)
    drift_fit = np.linalg.pinv(np.hstack([slow, wave, wave * slow[:, 1:2]]))[1] / phase[-1]
    swing_fit = np.linalg.pinv(np.hstack([wave, slow[:, :3]])[today])[:2]
    up = np.array([math.cos(east), math.sin(east), 0])
    ahead = sense * np.cross([0, 0, 1], up)
    rates = abs(spin) * np.array([up, ahead, [0, 0, 1]])
    offsets = np.zeros(4)  # x and the velocity of Hill's equations, in the radius and the speed
    hopeless = labels.body.name in _TOO_SLOW and bool(model._force_list)
    for _ in range(0 if hopeless else 3 * _ITERATIONS):
        fixed = radius * np.append((1 + offsets[0]) * up, offsets[1:] @ rates)
        with collect_warnings() as notes:
            state = to_gcrf(fixed_frame(labels.center), labels.jd_tt, fixed, model.subdaily)
            try:
                r = _over_ground(labels, state, model, seconds[0], seconds[-1])(seconds)[:, :3]
            except ImpactError:
                break
        along = np.unwrap(np.arctan2(r @ ahead, r @ up))
        if np.ptp(along) > math.tau:
            break
        drift, (cosine, sine) = drift_fit @ along, swing_fit @ along[today]
        # There the drift is -6x - 3y', and the swing is 2x' cos + (6x + 4y') sin.
        faster, north = drift + sine, swing_fit[1] @ r[today, 2] / radius
        error = np.array([-drift / 6 - faster / 2, cosine / 2, faster, north])
        if np.abs(error).max() < 1e-10:
            warn.again(notes)
            return _placed(labels, state, model)
        offsets -= error
    raise InputError(
        f"In this model no orbit stands still over {labels.body.title}. It would be "
        f"{radius:.6g} km from the centre, where other bodies or the field disturb it too much."
    )


def repeating(
    labels: State, revolutions: int, days: int, model: Model, inc: u.Quantity | None,
    local_time: u.Quantity | str | None, descending: bool, longitude: u.Quantity | None,
    frozen: bool | None,
) -> State:  # fmt: skip
    """Its first ascending node comes again after so many revolutions, and turns of the body."""
    count = whole_number(revolutions, "revolutions", 1, _MOST_REVOLUTIONS)
    turns = whole_number(days, "days", 1, _MOST_REVOLUTIONS)
    if (inc is None) == (local_time is None):
        raise InputError("Give either inc, or local_time for a Sun-synchronous orbit.")
    if local_time is not None and longitude is not None:
        raise InputError(
            "The local time and the epoch fix the longitude of the node. Leave longitude out, and "
            "move the epoch by four minutes for each degree."
        )
    if descending and local_time is None:
        raise InputError("descending says which node has the local time. Give local_time too.")
    cycle = _Cycle(labels, model, count, turns, frozen)
    if local_time is None:
        east = 0.0 if longitude is None else scalar(longitude, u.rad, "longitude")
        cycle.incline(scalar(inc, u.rad, "inc"), east)
    else:
        model._require_earth("A Sun-synchronous orbit")
        cycle.follow_sun(design.angle_of_clock(local_time) + math.pi * bool(descending))
    return cycle.closed()


class _Cycle:
    """The search for the mean semi-major axis, on which the other elements depend a little."""

    def __init__(
        self, labels: State, model: Model, count: int, turns: int, frozen: bool | None
    ) -> None:
        self.labels, self.model, self.count, self.turns = labels, model, count, turns
        self.frozen, self.spin, self.zonal = frozen, spin_of(labels), zonal_part(model)
        self.a = (model.mu_km3_s2 * (turns / (count * self.spin)) ** 2) ** (1 / 3)
        self.oblate = any(self.zonal._zonal_field.j[:1])
        self.fixed = rotation_matrix(fixed_frame(labels.center), labels.jd_tt)
        self.axes = self._designer().axes if self.oblate else self.fixed
        self.inc = self.raan = self.ecc = 0.0
        self.east: float | None = None
        self.local_time: float | None = None

    def incline(self, inc: float, east: float) -> None:
        if not (0 < inc < math.pi and math.sin(inc) > _LEAST_SINE):
            raise InputError(
                f"A repeating track needs an inclination between 0.06 and 179.94 degrees, not "
                f"{math.degrees(inc):.6g}. For one that stands still use Orbit.geostationary."
            )
        self.inc, self.east = inc, east
        self._by_theory()
        x, y, _ = self.axes @ to_gcrf(
            fixed_frame(self.labels.center), self.labels.jd_tt,
            np.array([math.cos(east), math.sin(east), 0, 0, 0, 0]),
        )[:3]  # fmt: skip
        self.raan = math.atan2(y, x)

    def follow_sun(self, local_time: float) -> None:
        self.local_time = local_time
        self._by_theory()

    def _by_theory(self) -> None:
        """To the first order of J₂. It also gives the time between ascending nodes."""
        field, cosine = self.zonal._zonal_field, math.cos(self.inc)
        for _ in range(_ITERATIONS):
            motion = math.sqrt(field.mu / self.a**3)
            turning = 1.5 * motion * sum(field.j[:1]) * (field.radius / self.a) ** 2
            if self.local_time is not None:
                cosine = max(-design._SUN_RATE / (turning or 1.0), -1.0)
            nodal = motion + turning * (4 * cosine**2 - 1)
            wanted = abs(self.spin + turning * cosine) * self.count / self.turns
            self.a = max(self.a * (nodal / wanted) ** (2 / 3), field.radius / 2)
        self.period, self.regression = math.tau / nodal, turning * cosine
        if self.a <= field.radius:
            raise InputError(
                f"{self.count} revolutions in {self.turns} day(s) would lie below the surface of "
                f"{self.labels.body.title}. Give fewer revolutions, or more days."
            )

    def _designer(self) -> design.Designer:
        height = max(self.a - self.zonal.radius_km, 1.0)  # `_by_theory` refuses one below ground
        return _designer(self.labels, height * u.km, self.zonal)

    def _state(self) -> np.ndarray:
        if self.oblate:
            return self._designer().state(self.inc, self.raan, self.ecc)
        circle = state_of(self.a, 0.0, self.inc, self.raan, 0.0, 0.0, self.model.mu_km3_s2)
        return turned(circle, self.axes.T)

    def _shape(self) -> None:
        if self.local_time is not None:
            designer = self._designer()
            state = designer.sun_synchronous(
                self.local_time, self.labels.jd_tt, self.frozen is not False
            )
            mean = turned(designer.averager.mean(state), designer.axes)
            _, ecc, self.inc, self.raan, argp, _ = map(float, elements_of(mean, designer.field.mu))
            self.ecc = ecc * math.sin(argp)
        elif self.frozen:
            self.ecc = self._designer().frozen(self.inc)
        elif self.frozen is None:
            with suppress(InputError):  # near the critical inclination there is none, or a low one
                ecc = self._designer().frozen(self.inc)
                self.ecc = ecc if 4 * abs(ecc) < 1 - self.zonal.radius_km / self.a else 0.0

    def _nodes(self, state: np.ndarray) -> np.ndarray:
        """The longitudes of the ascending node at the epoch, and of the one that ends the cycle."""
        from scipy.optimize import brentq

        seconds = np.arange(-1.5, 4 * (1.02 * self.count + 1)) * self.period / 4
        flight = _over_ground(self.labels, state, self.model, seconds[0], seconds[-1])
        north = flight(seconds)[:, 2] > 0
        (rising,) = (north[1:] & ~north[:-1]).nonzero()
        if len(rising) <= self.count:
            raise AccuracyError
        times = [
            brentq(lambda t: flight(np.array([t]))[0, 2], *seconds[k : k + 2], xtol=1e-9)
            for k in rising[[0, self.count]]
        ]
        x, y = flight(np.array(times))[:, :2].T
        return np.arctan2(y, x)

    def closed(self) -> State:
        """By the secant method, from the slope of Kepler's law."""
        slope, before = -1.5 * math.copysign(math.tau, self.spin) * self.turns / self.a, None
        for attempt in range(2 * _ITERATIONS):
            with collect_warnings() as notes:
                try:
                    if attempt < 2:
                        self._shape()
                    state = self._state()
                    first, last = self._nodes(state)
                except ImpactError:
                    raise InputError(
                        f"At a mean height of {self.a - self.zonal.radius_km:.0f} km the orbit "
                        "meets the surface within one cycle. Give fewer revolutions, or more days."
                    ) from None
                except AccuracyError:
                    break
            gap = float(within_half_turn(last - first))
            aside = 0.0 if self.east is None else float(within_half_turn(first - self.east))
            if attempt and max(abs(gap), abs(aside)) * self.zonal.radius_km < _CLOSED_KM:
                warn.again(notes)
                self._warn_of_tilt()
                return _placed(self.labels, state, self.model)
            if before and abs(self.a - before[0]) > 1e-7:
                secant = (gap - before[1]) / (self.a - before[0])
                slope = secant if 0.5 < secant / slope < 2 else slope
            before = self.a, gap
            self.a, self.raan = self.a - gap / slope, self.raan - aside
        raise AccuracyError(
            f"No track was found that closes after {self.count} revolutions in this model. Choose "
            "a shorter cycle, or design it in the zonal field alone."
        )

    def _warn_of_tilt(self) -> None:
        """The node regresses about the field's pole, and the ground turns about the true one."""
        tilt = math.hypot(*np.cross(self.axes[2], self.fixed[2]))
        swing = min(abs(self.regression) * self.period * self.count, 2.0)
        if (apart := tilt * swing * self.zonal.radius_km / abs(math.tan(self.inc))) > 0.1:
            warn.model(
                f"The model's pole is {math.degrees(tilt):.2f} degrees from the true one, so "
                f"tracks after the first may be off by {apart:.1f} km. Give it pole="
                f'"{"epoch" if self.labels.body.is_earth else self.labels.center}".'
            )
