"""The objects of a screening, and their states at any time.

Objects are numbered here with the distinct element sets first, and then everything else. Times are
seconds from the start. The axes are TEME if there is an element set, and else GCRF.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np
from sgp4.api import SGP4_ERRORS

from orbitf._conjunctions.screening.paths import Path, advanced
from orbitf._conjunctions.screening.sieve import (
    BEFORE,
    FEW_PRIMARIES,
    INTERVAL,
    NOT_GRAVITY,
    Stretch,
    node_times,
)
from orbitf._frames.frames import from_gcrf, rotation_matrix
from orbitf._models.model import Model
from orbitf._orbit.orbit import Orbit
from orbitf._orbit.trajectory import Trajectory
from orbitf._runner import Runner
from orbitf._sgp4.element_sets import ElementSets, elements_of
from orbitf._sgp4.near_earth import KE, RADIUS_KM
from orbitf._state.tle import DECAYED, MU_WGS72
from orbitf._time.timescales import seconds_between, shift

_NOTABLE_S = 1e-3  # of the span, that a trajectory may lack without a word
_DIFFERENCE_S = 0.1
_CAUSES = {
    **{code: f"SGP4 fails: {text}" for code, text in SGP4_ERRORS.items()},
    1: "drag has driven its eccentricity out of SGP4's range",
    DECAYED: "it has decayed",
    NOT_GRAVITY: "SGP4 gives a path that is no orbit",
}
_DECAYS_UNDER_KM, _SCAN_POINTS = 1000.0, 24
_SHELL_SAMPLES = 5  # in a round, which is a day at most
_SHELL_PAD_KM, _SHELL_PAD_SHARE = 40.0, 0.002
_ORBITS_PER_CHUNK = 64

Member = Orbit | Trajectory


class Fleet:
    """``numbers`` has the number here of each object as given.

    ``first`` and ``last`` bound the time in which each has states, and ``causes`` says why.
    """

    def __init__(
        self,
        objects: Sequence[Member],
        primaries: np.ndarray,
        tt: tuple[float, float],
        span: float,
        model: Model | None,
    ) -> None:
        given = [each.tle if isinstance(each, Orbit) else None for each in objects]
        is_set = np.array([tle is not None for tle in given], bool)
        tles = [tle for tle in given if tle is not None]
        dates = np.array([tle.jd_tt for tle in tles]).reshape(-1, 2)
        elements = np.c_[elements_of(tles), sum(seconds_between(tt, (dates[:, 0], dates[:, 1])))]
        # Twins would meet in every step, so each distinct set is screened once.
        _, kept, twin = np.unique(elements, axis=0, return_index=True, return_inverse=True)
        self.sets, self.epochs = ElementSets(elements[kept, :-1]), elements[kept, -1]
        self._places = np.flatnonzero(~is_set)
        self.numbers = np.empty(len(objects), np.int64)
        self.numbers[is_set] = twin.ravel()
        self.numbers[~is_set] = len(kept) + np.arange(len(self._places))
        self.count = len(kept) + len(self._places)
        self.primary = np.bincount(self.numbers, primaries, self.count) > 0
        self.first, self.last = np.zeros(self.count), np.full(self.count, span)
        self.causes: dict[int, str] = {}
        self._tt, self.span, self._model = tt, span, model
        self._paths: list[Path | None] = [None] * len(self._places)
        self._orbits: dict[int, Orbit] = {}
        for k, place in enumerate(self._places.tolist()):
            if isinstance(each := objects[place], Orbit):
                self._orbits[k] = each if each.uncertainty is None else each.with_covariance(None)
            else:
                self._take(k, each)
        self._propagated = list(self._orbits)
        self._scan_from_epochs()

    def _scan_from_epochs(self) -> None:
        """Long after a decay SGP4 gives states again, so the way to the span is searched too."""
        n, e = self.sets.elements[:, :2].T
        with np.errstate(all="ignore"):
            high = ((KE / n) ** (2 / 3) * (1 - e) - 1) * RADIUS_KM > _DECAYS_UNDER_KM
        (low,) = (~high).nonzero()
        way = np.clip(self.epochs[low], 0, self.span) - self.epochs[low]
        seconds = way[:, None] * np.linspace(0, 1, _SCAN_POINTS) ** 2
        codes = self.sets.teme_km(low, seconds, np.empty((*seconds.shape, 3)))[1]
        for row in np.flatnonzero(codes.any(axis=1)):
            self.last[low[row]] = 0
            self.causes[int(low[row])] = _CAUSES[codes[row][codes[row] != 0][0]]

    @property
    def orbits(self) -> int:
        """How many objects a model has to propagate."""
        return len(self._propagated)

    def note_failures(self, stretch: Stretch, failures: np.ndarray) -> None:
        for place, time, code in failures.tolist():
            number = int(stretch.active[int(place)])
            if time >= self.epochs[number] and time < self.last[number]:
                self.last[number] = time
            elif time < self.epochs[number] and time >= self.first[number]:
                self.first[number] = time + INTERVAL * (code == NOT_GRAVITY)
            else:
                continue
            self.causes[number] = _CAUSES[int(code)]

    def stretch(self, first: int, intervals: int, within: float, runner: Runner) -> Stretch:
        """Go on to the next round. The orbits are propagated through it, and no further."""
        start, stop = first * INTERVAL, min((first + intervals) * INTERVAL, self.span)
        self._round = start, stop
        self._advance(start, stop, runner)
        times = node_times(first, intervals)
        nodes = np.full((len(times), 3, len(self._paths)), np.nan)
        slack = np.zeros((intervals, len(self._paths)))
        for column, path in enumerate(self._paths):
            if path is not None:
                nodes[..., column], slack[:, column] = path.nodes(times), path.slack(times)
        if len(self.sets) and self._paths:
            nodes = rotation_matrix("TEME", shift(self._tt, times)) @ nodes
        sets = len(self.sets)
        alive = (self.last[:sets] > start) & (self.first[:sets] < stop)
        if self.primary.sum() <= FEW_PRIMARIES < sets:
            reach = within + slack.max(initial=0)
            alive[alive] = self._share_a_shell(alive.nonzero()[0], times, nodes, reach)
        (active,) = alive.nonzero()
        primary = np.r_[self.primary[active], self.primary[sets:]]
        return Stretch(first, within, self.sets, self.epochs, active, nodes, slack, primary)

    def _take(self, k: int, trajectory: Trajectory) -> None:
        path = self._paths[k] = Path(trajectory, self._tt)
        number = len(self.sets) + k
        self.first[number] = min(max(path.span[0], 0), self.span)
        self.last[number] = max(min(path.span[1], self.span), 0)
        pauses = np.reshape(trajectory.gaps_s, (-1, 2)) + path.span[0] - trajectory.span_s[0]
        if ((pauses[:, 0] < self.span) & (pauses[:, 1] > 0)).any():
            self.causes[number] = "its states have gaps"
        elif self.last[number] - self.first[number] < self.span - _NOTABLE_S:
            self.causes[number] = "its states do not cover the span"

    def _advance(self, start: float, stop: float, runner: Runner) -> None:
        for k in self._propagated:
            self._paths[k] = None
        going = list(self._orbits)
        orbits = [(int(self._places[k]), self._orbits.pop(k)) for k in going]
        chunks = [slice(k, k + _ORBITS_PER_CHUNK) for k in range(0, len(orbits), _ORBITS_PER_CHUNK)]
        work = partial(advanced, self._tt, start, stop, self._model)
        results = [each for _, part in runner.run(work, orbits, chunks, True) for each in part]
        for k, (trajectory, orbit, impact, after) in zip(going, results, strict=True):
            number = len(self.sets) + k
            self._paths[k] = None if trajectory is None else Path(trajectory, self._tt)
            if orbit is not None:
                self._orbits[k] = orbit
            if impact is not None:
                (self.last if after else self.first)[number] = min(max(impact, 0), self.span)
                self.causes[number] = "it meets the surface"

    def _share_a_shell(
        self, sets: np.ndarray, times: np.ndarray, nodes: np.ndarray, within: float
    ) -> np.ndarray:
        """Which sets come as high and as low as a primary, by their osculating apsides."""
        own = sets[self.primary[sets]]
        paths = self.sets.teme_km(own, times - self.epochs[own, None])[0][..., :3]
        paths = np.r_[paths, nodes[..., self.primary[len(self.sets) :]].transpose(2, 0, 1)]
        radii = np.linalg.norm(paths, axis=2)
        bend = np.fmax.reduce(np.abs(np.diff(radii, 2)), axis=1) + within
        lowest, highest = np.fmin.reduce(radii, axis=1) - bend, np.fmax.reduce(radii, axis=1) + bend
        samples = np.linspace(times[BEFORE], times[-BEFORE - 1], _SHELL_SAMPLES)
        low, high = shells(*self.sets.teme_km(sets, samples - self.epochs[sets, None]))
        return self.primary[sets] | ((low[:, None] < highest) & (high[:, None] > lowest)).any(
            axis=1
        )

    def breaks_of(self, number: int) -> np.ndarray:
        """The times at which a trajectory jumps, or starts or ends within the round."""
        path = self._paths[number - len(self.sets)]
        return np.empty(0) if path is None else path.breaks_within(*self._round)

    def states(self, numbers: np.ndarray, times: np.ndarray, of_positions: bool) -> np.ndarray:
        """(n, 6), and NaN where there is none.

        SGP4's own velocity is not quite the rate of its positions. ``of_positions`` gives that.
        """
        states, is_set = np.empty((len(numbers), 6)), numbers < len(self.sets)
        seconds = times[is_set, None] - self.epochs[numbers[is_set], None]
        if of_positions:
            seconds = seconds + np.array([-_DIFFERENCE_S, _DIFFERENCE_S])
            r = self.sets.teme_km(numbers[is_set], seconds, np.empty((len(seconds), 2, 3)))[0]
            states[is_set, :3] = (r[:, 0] + r[:, 1]) / 2
            states[is_set, 3:] = (r[:, 1] - r[:, 0]) / (2 * _DIFFERENCE_S)
        else:
            found, codes = self.sets.teme_km(numbers[is_set], seconds)
            states[is_set] = np.where(codes == 0, found[:, 0], np.nan)
        (rows,) = (~is_set).nonzero()
        rows = rows[np.argsort(numbers[rows], kind="stable")]
        for group in np.split(rows, np.diff(numbers[rows]).nonzero()[0] + 1) if len(rows) else ():
            path = self._paths[numbers[group[0]] - len(self.sets)]
            states[group] = np.nan if path is None else path.states(times[group])
        if len(rows) and len(self.sets):
            states[rows] = from_gcrf("TEME", shift(self._tt, times[rows]), states[rows])
        return states


def shells(states: np.ndarray, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The least and the greatest distance of each set, from its states (n, k, 6) through a day.

    The apsides are widened by all that they change between the samples, and by more than the
    periodic terms of SGP4 add to them. A set that fails is given no limits.
    """
    r, v = states[..., :3], states[..., 3:]
    with np.errstate(all="ignore"):
        r2, v2, rv = (np.einsum("nki,nki->nk", *pair) for pair in ((r, r), (v, v), (r, v)))
        a = 1 / (2 / np.sqrt(r2) - v2 / MU_WGS72)
        e = np.sqrt(np.maximum(1 - (r2 * v2 - rv**2) / (MU_WGS72 * a), 0))
        perigee, apogee = a * (1 - e), a * (1 + e)
        pad = _SHELL_PAD_KM + _SHELL_PAD_SHARE * (apogee - perigee).max(axis=1)
        low = perigee.min(axis=1) - np.ptp(perigee, axis=1) - pad
        high = apogee.max(axis=1) + np.ptp(apogee, axis=1) + pad
        sound = (e < 1).all(axis=1) & ~codes.any(axis=1)
    return np.where(sound, low, 0), np.where(sound, high, np.inf)
