"""One value of the unknowns, propagated and held against the measurements."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from orbitf._arguments import SECOND
from orbitf._errors import AccuracyError, ImpactError, InputError, OrbitfWarning, collect_warnings
from orbitf._estimation.intervals import interval_partials, with_steps
from orbitf._estimation.observations import Observations
from orbitf._estimation.unknowns import Unknowns
from orbitf._measurements.biases import Offsets
from orbitf._measurements.comparison import compare, light_time_s
from orbitf._models.forces.drag import drag_of
from orbitf._orbit.ephemeris import Ephemeris
from orbitf._orbit.orbit import Orbit

_CLOCK_STEP_S = 1e-4  # for the difference that gives a clock's partials
_SHORTEST_MARGIN_S = 1.0  # less than this is left to the conic that extends an ephemeris
_PER_ROW = ("residuals", "misses", "design", "shifts", "gains")


@dataclass(frozen=True)
class Trial:
    """Against the first measurements or all of them.

    ``residuals`` (n, width) are given less computed, in the unit of each kind. ``misses`` and
    ``design`` are weighted. ``shifts`` (n, 3, columns) are the partials of the position, and
    ``gains`` (n, width) the most that a km of it changes a value. All partials are of
    ``linearised``.
    """

    values: np.ndarray
    ephemeris: Ephemeris
    residuals: np.ndarray
    misses: np.ndarray
    design: np.ndarray
    shifts: np.ndarray
    gains: np.ndarray
    linearised: Ephemeris
    warnings: list[OrbitfWarning]

    def __len__(self) -> int:
        return len(self.misses)

    def first(self, count: int) -> Trial:
        return replace(self, **{name: getattr(self, name)[:count] for name in _PER_ROW})

    def reweighted(self, factors: np.ndarray) -> Trial:
        """``factors`` is (n, 1) or (n, width)."""
        return replace(self, misses=self.misses * factors, design=self.design * factors[..., None])

    @property
    def per_km(self) -> np.ndarray:
        """The factors from residuals to the shortest shifts that would explain them."""
        return np.divide(1, self.gains, out=np.zeros(self.gains.shape), where=self.gains > 0)

    @property
    def distances(self) -> np.ndarray:
        """How far the orbit is from each measurement, at least, in km."""
        return np.linalg.norm((self.residuals * self.per_km)[:, :3], axis=1)

    def move(self, change: np.ndarray) -> float:
        """The most that a change shifts a position, in km."""
        return float(np.abs(self.shifts @ change).max())


@dataclass
class Problem:
    """``guess`` has the epoch, and the first state in GCRF. ``weights`` may be rescaled."""

    guess: Orbit
    unknowns: Unknowns
    observations: Observations
    tol: float | None = None
    propagations: int = field(default=0, init=False)

    def __post_init__(self) -> None:
        self.weights = self.observations.weights
        data, distance = self.observations.data, float(np.linalg.norm(self.guess.state_km[:3]))
        self.radian = math.sqrt(distance**3 / self.unknowns.model.mu_km3_s2)
        model, names = self.unknowns.model, set(self.unknowns.force_names)
        intervals = {name for name in model.parameters if name.startswith("drag[")}
        # A burn may change the mass, which only the real parameters follow.
        self._stepped = bool(
            intervals and intervals <= names and drag_of(model) and not self.guess.maneuvers
        )
        self._reach_s = max(each._reach_s for each in data._series)
        if data.stations:
            self._reach_s += light_time_s(self.guess.center, distance, self.guess.jd_tt)

    @property
    def first_values(self) -> np.ndarray:
        return np.append(self.guess.state_km, self.unknowns.first_values)

    def trial(self, values: np.ndarray, count: int, like: Trial | None = None) -> Trial | None:
        """With the partials of ``like``, or new ones. After an impact it has fewer rows."""
        given, offsets = (
            self.observations,
            self.unknowns.offsets(values[6:], self.observations.data),
        )
        with collect_warnings() as warnings:
            ephemeris = self._propagated(values, count, offsets, like is None)
            if ephemeris is None:
                return None
            (lost,) = np.nonzero(~ephemeris.covers(given.seconds[:count]))
            if not (count := int(lost[0]) if len(lost) else count):
                return None
            places, weights = given.places[:count], self.weights[:count]
            residuals, partials, seconds = compare(ephemeris, given.data, places, offsets, not like)
        misses = residuals * weights
        if like is not None:
            return replace(
                like.first(count), values=values, ephemeris=ephemeris, residuals=residuals,
                misses=misses, warnings=warnings,
            )  # fmt: skip
        by_unknowns = self.partials(ephemeris, np.clip(seconds, *ephemeris.span_s))
        design, shifts = partials @ by_unknowns, by_unknowns[:, :3]
        if offsets is not None and self.unknowns.biases:
            by_biases = self._by_biases(ephemeris, places, offsets, residuals)
            design = np.concatenate([design, by_biases], axis=2)
            shifts = np.pad(shifts, ((0, 0), (0, 0), (0, by_biases.shape[2])))
        design *= weights[..., None]
        gains = np.sqrt(partials**2 @ np.repeat([1.0, self.radian**-2], 3))
        return Trial(
            values, ephemeris, residuals, misses, design, shifts, gains, ephemeris, warnings
        )

    def partials(self, ephemeris: Ephemeris, seconds: np.ndarray) -> np.ndarray:
        """(n, 6, columns), by the state and the parameters of forces."""
        names = self.unknowns.force_names
        if self._stepped:
            return interval_partials(ephemeris, seconds, names)
        columns = [*range(6), *(6 + ephemeris.partial_names.index(name) for name in names)]
        given = ephemeris.partials_km(seconds)
        return given if columns == [*range(given.shape[2])] else given[..., columns]

    def orbit_with(self, values: np.ndarray) -> Orbit:
        guess = self.guess
        return Orbit.from_state_km(
            values[:6], guess.jd_tt, guess.scale, center=guess.center, mu=guess.mu_km3_s2,
            name=guess.name, object_id=guess.object_id, spacecraft=guess.spacecraft,
            maneuvers=guess.maneuvers, model=self.unknowns.model_with(values[6:]),
        )  # fmt: skip

    def motion(self, values: np.ndarray, first: float, last: float, partials: bool) -> Ephemeris:
        orbit, names = self.orbit_with(values), list(self.unknowns.force_names)
        model, start = orbit.model, first * SECOND if first else None
        assert model is not None
        if self._stepped:
            orbit, model = orbit.replace(model=None), with_steps(model)
            names = [name for name in names if not name.startswith("drag[")] + ["drag"]
        return orbit.ephemeris(
            last * SECOND, start, model, self.tol, partials=partials and (names or True)
        )

    def _propagated(
        self, values: np.ndarray, count: int, offsets: Offsets | None, with_partials: bool
    ) -> Ephemeris | None:
        self.propagations += 1
        margin = self._reach_s + (0.0 if offsets is None else np.abs(offsets.clock).max())
        margin, seconds = margin * (margin > _SHORTEST_MARGIN_S), self.observations.seconds[:count]
        first, last = min(seconds.min() - margin, 0.0), max(seconds.max() + margin, 0.0)
        try:
            return self.motion(values, first, last, with_partials)
        except ImpactError as impact:
            return impact.ephemeris
        except (InputError, AccuracyError):
            if self.propagations == 1:  # the fault is in what was given, not in a correction
                raise
            return None

    def _by_biases(
        self, ephemeris: Ephemeris, places: np.ndarray, offsets: Offsets, residuals: np.ndarray
    ) -> np.ndarray:
        data, biases = self.observations.data, self.unknowns.biases
        columns, rates = (
            np.zeros((len(data), data._width, len(biases))),
            np.zeros(offsets.values.shape),
        )
        if any(bias.column is None for bias in biases):
            later = offsets._replace(clock=offsets.clock + _CLOCK_STEP_S)
            rates[places] = residuals - compare(ephemeris, data, places, later).residuals
        for index, (_, _, _, own, column, shape) in enumerate(biases):
            if column is None:
                columns[own, :, index] = rates[own] * shape[:, None] / _CLOCK_STEP_S
            else:
                columns[own, column, index] = shape
        return columns[places]


def corrected(values: np.ndarray, change: np.ndarray, mu: float) -> np.ndarray:
    """The sum, with the speed set so that the energy changes as it does to first order.

    A shift d along the tangent also raises the orbit by about d²/r. That alters the period, and
    after some hundred revolutions it outweighs the shift itself. The arrays are (..., 6 + k).
    """

    def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return (a * b).sum(axis=-1, keepdims=True)

    new = values + change
    (r, v), (dr, dv), (new_r, new_v) = ((x[..., :3], x[..., 3:6]) for x in (values, change, new))
    distance = np.sqrt(dot(r, r))
    energy = dot(v, v / 2 + dv) + mu * (dot(r, dr) / distance**3 - 1 / distance)
    ratio = 2 * (energy + mu / np.sqrt(dot(new_r, new_r))) / np.maximum(dot(new_v, new_v), 1e-300)
    new_v *= np.sqrt(np.where((ratio > 0.5) & (ratio < 2), ratio, 1.0))
    return new
