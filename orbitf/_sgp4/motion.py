"""SGP4's own motion, as a model and as a trajectory."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NoReturn, cast

import numpy as np
from sgp4.api import SGP4_ERRORS

from orbitf._arguments import MAX_SPAN_SECONDS, SECOND, Instant, one_time
from orbitf._errors import ImpactError, InputError, OrbitfError
from orbitf._frames.frames import to_gcrf
from orbitf._models.force import Force, ForceFunction
from orbitf._models.model import Model
from orbitf._orbit.trajectory import Trajectory
from orbitf._state.tle import DECAYED, MU_WGS72, TLE
from orbitf._time.timescales import format_epochs, shift, time_of

if TYPE_CHECKING:
    from orbitf._orbit.ephemeris import Ephemeris
    from orbitf._orbit.orbit import Orbit
    from orbitf._state.maneuvers import Maneuver

_DAY = 86400.0
_RADIUS_WGS72 = 6378.135
_SCAN_POINTS = 64
_DIP_POINTS_PER_REVOLUTION = 256
_BLOCK = 1 << 15
_END_WITHIN_S = 1e-6
_FEWEST_PER_REVOLUTION = 8
_MOST_HALVINGS = 14  # enough for a perigee passage at an eccentricity of 0.998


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

    def check_span(self, jd_tt: tuple[float, float], start: float, stop: float) -> NoReturn:
        """Refuse: only an integrator asks this, and SGP4 has no equations of motion.

        Parameters
        ----------
        jd_tt, start, stop
            As for any model.

        Raises
        ------
        InputError
            Always.
        """
        raise InputError(
            "SGP4 is a closed theory of mean elements, with no equations of motion to integrate, "
            "check or differentiate. Choose another model, and start it with --fit-tle "
            "(orbitf.fit_to_sgp4)."
        )


class SGP4Ephemeris(Trajectory):
    """The motion that SGP4 gives an element set. ``orbit.ephemeris(stop, model=SGP4())`` makes one.

    Velocities are SGP4's own, which differ from the rate of its positions by centimetres a second
    on a circular orbit, and by more on an eccentric one.

    Attributes
    ----------
    orbit : Orbit
        The state at the epoch. Its ``tle`` has the elements.
    """

    model, frame, center = SGP4(), "GCRF", "EARTH"
    tol, maneuvers = None, ()

    def __init__(self, orbit: Orbit, span: tuple[float, float]) -> None:
        self.orbit, self._tle = orbit, elements_in(orbit)
        self._span = min(span), max(span)

    @property
    def name(self) -> str | None:
        """The object's name."""
        return self.orbit.name

    @property
    def object_id(self) -> str | None:
        """The object's catalogue number or designator."""
        return self.orbit.object_id

    @property
    def scale(self) -> str:
        """The time scale in which dates are shown and written."""
        return self.orbit.scale

    @property
    def jd_tt(self) -> tuple[float, float]:
        """The epoch of the elements, as a two-part Julian date in TT."""
        return self.orbit.jd_tt

    @property
    def span_s(self) -> tuple[float, float]:
        """The earlier and the later end, as plain seconds from the epoch."""
        return self._span

    def __repr__(self) -> str:
        return f"<SGP4Ephemeris from {self.span_text()}>"

    def states_km(
        self,
        seconds: np.ndarray,
        low: np.ndarray | None = None,
        frame: str = "GCRF",
        before: bool = False,
    ) -> np.ndarray:
        self.check_span(seconds)
        states, codes = self._tle.teme_km(seconds if low is None else seconds + low)
        if codes.any():
            failed = seconds[codes != 0]
            raise _ended(self.orbit, _end_before(self._tle, failed[np.abs(failed).argmin()]), None)
        return self._converted(states, "TEME", frame, shift(self.jd_tt, seconds, low))

    def grid_s(self, per_revolution: int) -> np.ndarray:
        count, (first, last) = max(per_revolution, _FEWEST_PER_REVOLUTION), self._span
        steps = math.ceil((last - first) / _DAY * self._tle.mean_motion * count)
        seconds = np.linspace(first, last, steps + 1)
        for _ in range(_MOST_HALVINGS if self._tle.ecc > 0.1 else 0):
            r = self._tle.teme_km(seconds)[0][:, :3]
            r /= np.linalg.norm(r, axis=1, keepdims=True)
            (wide,) = np.nonzero((r[1:] * r[:-1]).sum(axis=1) < math.cos(1.5 * math.tau / count))
            if not len(wide):
                break
            seconds = np.insert(seconds, wide + 1, (seconds[wide] + seconds[wide + 1]) / 2)
        return seconds

    def between(self, start: float, stop: float) -> SGP4Ephemeris:
        """The same motion, on a part of its span.

        Parameters
        ----------
        start, stop : float
            Plain seconds from the epoch, in either order.

        Returns
        -------
        SGP4Ephemeris

        Raises
        ------
        SpanError
            If an end is outside the span.
        """
        self.check_span(np.array([start, stop]))
        return SGP4Ephemeris(self.orbit, (start, stop))

    def orbit_at(self, time: Instant) -> Orbit:
        """The osculating state at one time. It has no mean elements, so SGP4 cannot go on from it.

        Parameters
        ----------
        time : Time, TimeDelta or Quantity
            Within the span.

        Returns
        -------
        Orbit

        Raises
        ------
        SpanError
            If the time is outside the span.
        """
        seconds, low = one_time(self.jd_tt, time, "time")
        state = self.states_km(np.array([seconds]), np.array([low]))[0]
        return self.orbit.from_state_km(
            state, shift(self.jd_tt, seconds, low), self.scale, name=self.name,
            object_id=self.object_id, spacecraft=self.orbit.spacecraft,
        )  # fmt: skip

    def save(self, path: object) -> NoReturn:
        """Refuse: the element set is all that there is to keep.

        Parameters
        ----------
        path : str or path-like
            As for `Ephemeris.save`.

        Raises
        ------
        InputError
            Always.
        """
        raise InputError(
            f"SGP4 has no closed form to save in {path}. Keep the TLE, write states to an OEM, "
            "or choose another model with --fit-tle."
        )


def elements_in(orbit: Orbit) -> TLE:
    if orbit.tle is None:
        raise InputError(
            "SGP4 needs the mean elements of a TLE or an OMM, and this orbit is a state vector. "
            "Choose another model. To make a TLE, propagate it into a file that ends in .tle, or "
            "use orbitf.tle_from."
        )
    return orbit.tle


def sgp4_ephemeris(
    orbit: Orbit,
    span: tuple[float, float],
    tol: float | None = None,
    maneuvers: Iterable[Maneuver] | None = None,
    M: int | None = None,
    d: int | None = None,
) -> SGP4Ephemeris:
    """Refuse what SGP4 cannot do. After a decay, the ImpactError holds the motion up to it."""
    tle = elements_in(orbit)
    burns = tuple(orbit.maneuvers if maneuvers is None else maneuvers) or None
    for name, value in {"tol": tol, "manoeuvres": burns, "M": M, "d": d}.items():
        if value is not None:
            raise InputError(
                f"SGP4 is a closed theory, and takes no {name}. Leave that out, or choose another "
                "model and start it with --fit-tle (orbitf.fit_to_sgp4)."
            )
    first, last = min(span), max(span)
    earliest, latest = _end_before(tle, min(first, 0.0)), _end_before(tle, max(last, 0.0))
    if earliest is None and latest is None:
        return SGP4Ephemeris(orbit, span)
    first = first if earliest is None else max(first, earliest[0])
    last = last if latest is None else min(last, latest[0])
    reached = SGP4Ephemeris(orbit, (first, last)) if first <= last else None
    raise _ended(orbit, latest or earliest, reached)


def sgp4_states(
    orbits: Sequence[Orbit], seconds: np.ndarray, low: np.ndarray | None, out: np.ndarray
) -> dict[int, OrbitfError]:
    """Fill ``out`` (orbits, times, 6) in GCRF. An orbit that fails gets NaN, and its error."""
    failures: dict[int, OrbitfError] = {}
    if not out.size:
        return failures
    for n, orbit in enumerate(orbits):
        try:
            if (reach := np.abs(seconds[n]).max()) > MAX_SPAN_SECONDS:
                one_time(orbit.jd_tt, reach * SECOND, "A time")
            sgp4_ephemeris(orbit, (seconds[n].min(), seconds[n].max()))
            tle = elements_in(orbit)
            out[n], codes = tle.teme_km(seconds[n] if low is None else seconds[n] + low[n])
            if codes.any():
                raise _ended(orbit, _end_before(tle, seconds[n][codes != 0][0]), None)
        except OrbitfError as error:
            if isinstance(error, ImpactError):
                error.ephemeris = None
            out[n], failures[n] = np.nan, error.with_traceback(None)
    if good := [n for n in range(len(orbits)) if n not in failures]:
        epochs = np.array([orbits[n].jd_tt for n in good])
        tt = shift((epochs[:, :1], epochs[:, 1:]), seconds[good], 0.0 if low is None else low[good])
        out[good] = to_gcrf("TEME", tt, out[good])
    return failures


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


def _ended(
    orbit: Orbit, end: tuple[float, int] | None, reached: SGP4Ephemeris | None
) -> ImpactError:
    assert end is not None
    seconds, code = end
    tt = shift(orbit.jd_tt, seconds)
    cause = "the satellite has decayed" if code == DECAYED else SGP4_ERRORS.get(code, "it fails")
    return ImpactError(
        f"SGP4 ends at {format_epochs(tt, orbit.scale)[0][:23]} {orbit.scale}, {seconds:.3f} s "
        f"from the epoch: {cause}. Stop before then, or use an element set nearer to that date.",
        time_of(tt, orbit.scale),
        seconds * SECOND,
        cast("Ephemeris | None", reached),  # it stands in for one, as in `Orbit.ephemeris`
    )
