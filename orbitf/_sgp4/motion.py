"""SGP4 as a propagator, and the model that chooses it."""

from __future__ import annotations

import math
from typing import NoReturn

import numpy as np
from sgp4.api import SGP4_ERRORS

from orbitf._errors import ImpactError, InputError, warn
from orbitf._frames.frames import to_gcrf
from orbitf._models.force import Force, ForceFunction
from orbitf._models.model import Model
from orbitf._state.arrays import epochs_of
from orbitf._state.state import State
from orbitf._state.tle import DECAYED, MU_WGS72, TLE
from orbitf._time.timescales import shift
from orbitf._trajectory.motion import Batch, Motion, Propagator, Request, ended

_DAY = 86400.0
_RADIUS_WGS72 = 6378.135
_SCAN_POINTS = 64
_DIP_POINTS_PER_REVOLUTION = 256
_BLOCK = 1 << 15
_END_WITHIN_S = 1e-6
_FEWEST_PER_REVOLUTION = 8
_MOST_HALVINGS = 14  # enough for a perigee passage at an eccentricity of 0.998


class Sgp4Motion(Motion):
    """Its velocities are SGP4's own, which differ from the rate of its positions by centimetres a
    second on a circular orbit, and by more on an eccentric one."""

    frame = "TEME"

    def __init__(self, request: Request, tle: TLE, span: tuple[float, float]) -> None:
        self.start, self.model, self.tle, self.span = request.start, request.model, tle, span

    def states(
        self, seconds: np.ndarray, low: np.ndarray | None = None, before: bool = False
    ) -> np.ndarray:
        states, codes = self.tle.teme_km(seconds if low is None else seconds + low)
        if codes.any():
            failed = seconds[codes != 0]
            raise _ended(self.start, _end_before(self.tle, failed[np.abs(failed).argmin()]), None)
        return states

    def grid(self, per_revolution: int) -> np.ndarray:
        count, (first, last) = max(per_revolution, _FEWEST_PER_REVOLUTION), self.span
        steps = math.ceil((last - first) / _DAY * self.tle.mean_motion * count)
        seconds = np.linspace(first, last, steps + 1)
        for _ in range(_MOST_HALVINGS if self.tle.ecc > 0.1 else 0):
            r = self.tle.teme_km(seconds)[0][:, :3]
            r /= np.linalg.norm(r, axis=1, keepdims=True)
            (wide,) = np.nonzero((r[1:] * r[:-1]).sum(axis=1) < math.cos(1.5 * math.tau / count))
            if not len(wide):
                break
            seconds = np.insert(seconds, wide + 1, (seconds[wide] + seconds[wide + 1]) / 2)
        return seconds

    def state_at(self, seconds: float, low: float) -> State:
        """It is osculating, so SGP4 cannot go on from it."""
        start, (day, fraction) = self.start, shift(self.start.jd_tt, seconds, low)
        tt = float(day), float(fraction)
        state = to_gcrf("TEME", tt, self.states(np.array([seconds]), np.array([low]))[0])
        labels = start.name, start.object_id, start.center, start.body.mu, start.spacecraft
        return State(np.ascontiguousarray(state), tt, start.scale, "GCRF", *labels)

    def contents(self) -> NoReturn:
        raise InputError(
            "SGP4 has no closed form to save. Keep the TLE, write states to an OEM, or choose "
            "another model with --fit-tle."
        )


class Sgp4Propagator(Propagator):
    """It takes nothing of an orbit but its mean elements."""

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        start, _, tol, maneuvers, nodes, degree, partials, *_ = request
        if start.tle is None:
            raise InputError(
                "SGP4 needs the mean elements of a TLE or an OMM, and this orbit is a state "
                "vector. Choose another model. To make a TLE, propagate it into a file that ends "
                "in .tle, or use orbitf.tle_from."
            )
        self.tle = start.tle
        if partials:
            raise InputError("SGP4 gives no partials. Leave them out, or choose another model.")
        burns = tuple(start.maneuvers if maneuvers is None else maneuvers) or None
        for name, value in {"tol": tol, "manoeuvres": burns, "M": nodes, "d": degree}.items():
            if value is not None:
                raise InputError(
                    f"SGP4 is a closed theory, and takes no {name}. Leave that out, or choose "
                    "another model and start it with --fit-tle (orbitf.fit_to_sgp4)."
                )
        if partials is None and start.uncertainty is not None:
            warn.unused(
                "SGP4 carries no covariance, so the orbit's is not used. Try another model."
            )
        if start.spacecraft and start.spacecraft._numbers.keys() & {"drag_area", "srp_area"}:
            warn.unused("SGP4 has only the drag of its B*, so the spacecraft's areas are not used.")

    def motion(self, start: float, stop: float) -> Motion:
        first, last = min(start, stop), max(start, stop)
        earliest, latest = (_end_before(self.tle, t) for t in (min(first, 0.0), max(last, 0.0)))
        first = first if earliest is None else max(first, earliest[0])
        last = last if latest is None else min(last, latest[0])
        motion = Sgp4Motion(self.request, self.tle, (first, last))
        if earliest or latest:
            raise _ended(self.request.start, latest or earliest, motion if first <= last else None)
        return motion

    @classmethod
    def together(cls, batch: Batch, out: np.ndarray) -> np.ndarray:
        done, times = np.zeros(len(out), bool), batch.seconds + batch.low
        for n, start in enumerate(batch.starts):
            if start.tle is not None and not start.maneuvers:
                out[n], codes = start.tle.teme_km(times[n])
                ends = min(times[n].min(), 0.0), max(times[n].max(), 0.0)
                done[n] = not (codes.any() or any(_end_before(start.tle, end) for end in ends))
        if done.any():
            epochs = epochs_of(batch.starts)[done]
            tt = shift((epochs[:, :1], epochs[:, 1:]), batch.seconds[done], batch.low[done])
            out[done] = to_gcrf("TEME", tt, out[done])
        return done


class SGP4(Model):
    """The theory that TLEs and OMMs are made for, from the ``sgp4`` package.

    It moves the mean elements of an orbit that was read from such a file, and takes no forces,
    manoeuvres or tolerance. `fit_to_sgp4` carries such an orbit over to another model.

    Examples
    --------
    >>> import io, astropy.units as u, orbitf
    >>> text = (
    ...     "1 90001U 24001A   24061.00000000  .00000000  00000-0  00000+0 0    02\\n"
    ...     "2 90001  63.4000   0.0000 7400000 270.0000   0.0000  2.00600000    03\\n"
    ... )
    >>> (orbit,) = orbitf.read_orbits(io.StringIO(text))
    >>> len(orbit.ephemeris(20 * u.h, 1 * u.h, orbitf.SGP4()).find(orbitf.events.Apsis()))
    3
    """

    _theory = Sgp4Propagator

    def __init__(self) -> None:
        self._mu, self._radius = MU_WGS72, _RADIUS_WGS72

    def __repr__(self) -> str:
        return "SGP4()"

    def with_forces(self, *forces: Force | ForceFunction) -> NoReturn:
        """Refuse: SGP4 is a closed theory.

        Parameters
        ----------
        *forces : Force or callable
            As for any model.

        Raises
        ------
        InputError
            Always.
        """
        raise InputError("SGP4 takes no more forces. Use EarthModel, and start with fit_to_sgp4.")

    def _check_span(self, jd_tt: tuple[float, float], start: float, stop: float) -> NoReturn:
        """Refuse: only an integrator asks this, and SGP4 has no equations of motion."""
        raise InputError(
            "SGP4 is a closed theory of mean elements, with no equations of motion to integrate, "
            "check or differentiate. Choose another model, and start it with --fit-tle "
            "(orbitf.fit_to_sgp4)."
        )


def _end_before(tle: TLE, time: float) -> tuple[float, int] | None:
    """The last good time on the way from the epoch to ``time``, and the error code after it.

    Long after a decay SGP4's polynomials give states again, which mean nothing. So the whole way
    is searched: coarsely, and then, if SGP4 fails anywhere, for the first perigee at which it does.
    """
    if time == 0:
        return None
    shares = np.linspace(0, 1, _SCAN_POINTS + 1)[1:] ** 3  # the nearer, the closer together
    codes = tle.teme_km(time * shares)[1]
    if not codes.any():
        return None
    good, bad = 0.0, time * shares[codes.nonzero()[0][0]]
    step = math.copysign(_DAY / tle.mean_motion / _DIP_POINTS_PER_REVOLUTION, time)
    while abs(bad - good) > _END_WITHIN_S:
        count = min(max(math.ceil((bad - good) / step), _SCAN_POINTS), _BLOCK)
        times = np.linspace(good, good + step * count if count == _BLOCK else bad, count + 1)
        (failed,) = tle.teme_km(times[1:])[1].nonzero()
        good, bad = (times[failed[0]], times[failed[0] + 1]) if len(failed) else (times[-1], bad)
    # A whole step inside the end, so that rounding cannot carry a time across it.
    return float(good) - math.copysign(_END_WITHIN_S, time), int(tle.teme_km(np.array([bad]))[1][0])


def _ended(start: State, end: tuple[float, int] | None, reached: Motion | None) -> ImpactError:
    assert end is not None
    seconds, code = end
    cause = "the satellite has decayed" if code == DECAYED else SGP4_ERRORS.get(code, "it fails")
    message = (
        f"SGP4 ends at {{date}}, {seconds:.3f} s from the epoch: {cause}. Stop before then, or use "
        "an element set nearer to that date."
    )
    return ended(start, seconds, message, reached)
