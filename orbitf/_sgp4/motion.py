"""SGP4 as a propagator, and the model that chooses it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn, cast

import numpy as np
from sgp4.api import SGP4_ERRORS

from orbitf._errors import ImpactError, InputError, warn
from orbitf._frames.frames import to_gcrf
from orbitf._models.force import Force, ForceFunction
from orbitf._models.model import Model
from orbitf._state.state import State
from orbitf._state.tle import DECAYED, MU_WGS72, TLE
from orbitf._time.chebyshev import DAY
from orbitf._time.timescales import seconds_between, shift
from orbitf._trajectory.motion import Motion, Propagator, Request, ended

if TYPE_CHECKING:
    from orbitf._orbit.orbit import Orbit

_TRUSTED_DAYS = 14
_RADIUS_WGS72 = 6378.135
_SCAN_POINTS = 64
SCAN_SHARES = np.linspace(0, 1, _SCAN_POINTS + 1)[1:] ** 3  # the nearer, the closer together
_DIP_POINTS_PER_REVOLUTION = 256
_BLOCK = 1 << 15
_END_WITHIN_S = 1e-6
_FEWEST_PER_REVOLUTION = 8
_MOST_HALVINGS = 14  # enough for a perigee passage at an eccentricity of 0.998


class _Sets(NamedTuple):
    """Element sets in the order of their epochs. Each serves the times that are nearest to it."""

    tles: Sequence[TLE]
    epochs: list[float]  # seconds from the epoch of the run
    changes: np.ndarray  # halfway between those

    @classmethod
    def of(cls, tles: Sequence[TLE], start: State) -> _Sets:
        own = len(tles) == 1 and tles[0] is start.tle
        epochs = [0.0 if own else float(seconds_between(start.jd_tt, t.jd_tt)[0]) for t in tles]
        return cls(tles, epochs, (np.array(epochs[1:]) + epochs[:-1]) / 2)

    def within(self, first: float, last: float) -> Iterator[tuple[TLE, float, float, float]]:
        """Each that serves a part of a span: its epoch, and the ends of that part from it."""
        ends = [-math.inf, *self.changes.tolist(), math.inf]
        for tle, epoch, start, stop in zip(self.tles, self.epochs, ends, ends[1:], strict=False):
            if max(start, first) <= min(stop, last):
                yield tle, epoch, max(start, first) - epoch, min(stop, last) - epoch


class Sgp4Motion(Motion):
    """Its velocities are SGP4's own, which differ from the rate of its positions by centimetres a
    second on a circular orbit, and by more on an eccentric one."""

    frame = "TEME"

    def __init__(self, request: Request, sets: _Sets, span: tuple[float, float]) -> None:
        self.start, self.model, self.sets, self.span = request.start, request.model, sets, span

    @property
    def jumps(self) -> list[float]:
        return [time for time in self.sets.changes.tolist() if self.span[0] < time < self.span[1]]

    def states(
        self, seconds: np.ndarray, low: np.ndarray | None = None, before: bool = False
    ) -> np.ndarray:
        states, (tles, epochs, changes) = np.empty((len(seconds), 6)), self.sets
        chosen = np.searchsorted(changes, seconds, "left" if before else "right")
        for n in np.unique(chosen).tolist() if len(changes) else [0]:
            rows = chosen == n if len(changes) else slice(None)
            times = (seconds[rows] - epochs[n]) + (0.0 if low is None else low[rows])
            states[rows], codes = tles[n].teme_km(times)
            if codes.any():
                failed = times[codes != 0]
                end = end_before(tles[n], failed[np.abs(failed).argmin()], epochs[n])
                raise _ended(self.start, end, None)
        return states

    def grid(self, per_revolution: int) -> np.ndarray:
        count, (first, last) = max(per_revolution, _FEWEST_PER_REVOLUTION), self.span
        steps = math.ceil((last - first) / DAY * max(t.mean_motion for t in self.sets.tles) * count)
        seconds = np.linspace(first, last, steps + 1)
        for _ in range(_MOST_HALVINGS if max(tle.ecc for tle in self.sets.tles) > 0.1 else 0):
            r = self.states(seconds)[:, :3]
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
        start, model, tol, maneuvers, nodes, degree, partials, *_ = request
        if not (tles := cast(SGP4, model)._sets or [start.tle] * (start.tle is not None)):
            raise InputError(
                "SGP4 needs the mean elements of a TLE or an OMM, and this orbit is a state "
                "vector. Choose another model. To make a TLE, propagate it into a file that ends "
                "in .tle, or use orbitf.tle_from."
            )
        self.sets = _Sets.of(cast("Sequence[TLE]", tles), start)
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
        earliest = latest = None
        parts = [*self.sets.within(first, last)]
        for tle, epoch, begin, end in parts:
            earliest = end_before(tle, min(begin, 0.0), epoch) or earliest
            latest = latest or end_before(tle, max(end, 0.0), epoch)
        warn_of_age(max(max(-begin, end) for *_, begin, end in parts))
        first = first if earliest is None else max(first, earliest[0])
        last = last if latest is None else min(last, latest[0])
        motion = Sgp4Motion(self.request, self.sets, (first, last))
        if earliest or latest:
            raise _ended(self.request.start, latest or earliest, motion if first <= last else None)
        return motion


class SGP4(Model):
    """The theory that TLEs and OMMs are made for, as in the ``sgp4`` package.

    It moves the mean elements of an orbit that was read from such a file, and takes no forces,
    manoeuvres or tolerance. `fit_to_sgp4` carries such an orbit over to another model.

    Parameters
    ----------
    sets : iterable of Orbit or TLE, optional
        Several element sets of one object, in place of the orbit's own. Each time then takes the
        one whose epoch is nearest, and the states jump halfway between two epochs.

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

    _sets: tuple[TLE, ...] = ()

    def __init__(self, sets: Iterable[Orbit | TLE] | None = None) -> None:
        if sets is not None:
            self._sets = _sets_of_one_object(sets)
        self._mu, self._radius = MU_WGS72, _RADIUS_WGS72

    def __repr__(self) -> str:
        return f"SGP4({len(self._sets)} element sets)" if self._sets else "SGP4()"

    def _identity(self) -> tuple[Any, ...]:
        return self._sets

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


def _sets_of_one_object(items: Iterable[Orbit | TLE]) -> tuple[TLE, ...]:
    """By their epochs. Of two with one epoch, the later in the list holds."""
    given = [getattr(item, "tle", item) for item in items] if isinstance(items, Iterable) else []
    tles = [tle for tle in given if isinstance(tle, TLE)]
    if not tles or len(tles) < len(given):
        raise InputError("sets must be a list of TLEs, or of the orbits of a TLE or OMM file.")
    if len(numbers := [*{tle.number: None for tle in tles}]) > 1:
        raise InputError(
            f"sets has those of the objects {numbers[0]} and {numbers[1]}. Give one object's."
        )
    by_epoch = {sum(tle.jd_tt): tle for tle in tles}
    return tuple(by_epoch[epoch] for epoch in sorted(by_epoch))


def warn_of_age(seconds: float) -> None:
    if (days := seconds / DAY) > _TRUSTED_DAYS:
        age = f"{days:.0f} days" if days < 730 else f"{days / 365.25:.1f} years"
        warn.extrapolated(
            f"SGP4 is asked for times up to {age} from the epoch of its elements, where it can be "
            "off by hundreds of kilometres or more. Use an element set nearer to those dates.",
            topic="age of elements",
        )


def end_before(tle: TLE, time: float, epoch: float = 0.0) -> tuple[float, int] | None:
    """The last good time on the way from the epoch to ``time``, and the error code after it.

    The result counts from the run's epoch, which is ``epoch`` seconds before that of ``tle``.
    Long after a decay SGP4's polynomials give states again, which mean nothing. So the whole way
    is searched: coarsely, and then, if SGP4 fails anywhere, for the first perigee at which it does.
    """
    if time == 0:
        return None
    codes = tle.teme_km(time * SCAN_SHARES)[1]
    if not codes.any():
        return None
    good, bad = 0.0, time * SCAN_SHARES[codes.nonzero()[0][0]]
    step = math.copysign(DAY / tle.mean_motion / _DIP_POINTS_PER_REVOLUTION, time)
    while abs(bad - good) > _END_WITHIN_S:
        count = min(max(math.ceil((bad - good) / step), _SCAN_POINTS), _BLOCK)
        times = np.linspace(good, good + step * count if count == _BLOCK else bad, count + 1)
        (failed,) = tle.teme_km(times[1:])[1].nonzero()
        good, bad = (times[failed[0]], times[failed[0] + 1]) if len(failed) else (times[-1], bad)
    # A whole step inside the end, so that rounding cannot carry a time across it.
    code = int(tle.teme_km(np.array([bad]))[1][0])
    return epoch + float(good) - math.copysign(_END_WITHIN_S, time), code


def _ended(start: State, end: tuple[float, int] | None, reached: Motion | None) -> ImpactError:
    assert end is not None
    seconds, code = end
    cause = "the satellite has decayed" if code == DECAYED else SGP4_ERRORS.get(code, "it fails")
    message = (
        f"SGP4 ends at {{date}}, {seconds:.3f} s from the epoch: {cause}. Stop before then, or use "
        "an element set nearer to that date."
    )
    return ended(start, seconds, message, reached)
