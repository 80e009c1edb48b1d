"""The error of an averaged run, from two twins that are made wrong on purpose.

Whenever a twin makes mean elements, a short direct run measures how far they drift, and the
semi-major axis is lowered to drift as much. Both twins have more drag. One has a stronger
resonance; the other a weaker one, and other nodes and cells. Their distance from the run then grows
as the error does: through a resonance, a manoeuvre or a decay. Nearly all of it lies along the
track, so it is kept as a time and multiplied by the speed.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from orbitf._errors import collect_warnings
from orbitf._mean.flow import elements
from orbitf._mean.flow.field import Field, Resonances
from orbitf._mean.flow.march import FINE, March, Stop
from orbitf._mean.flow.stretch import Stretch
from orbitf._mean.run.pieces import Pieces
from orbitf._mean.run.walk import Walk
from orbitf._propagation.legs import Leg
from orbitf._run.plan import Plan
from orbitf._segments.closed_form import ClosedForm
from orbitf._time.chebyshev import DAY

# validation/lifetime/accuracy.py checks that these cover the true error.
_SAFETY, _MORE_DRAG = 6.0, 1.005
# In units of the swing of the periodic terms: the change of the field's radius, which strengthens a
# resonance. And of its square: the slow error of a, which the third order leaves.
_WIDER_FIELD, _LONG_PERIODIC = 1.2, 0.1
_EFFORTS = {1: FINE, -1: FINE._replace(tolerance=FINE.tolerance * 2, offset=0.43)}
_REVOLUTIONS, _SAMPLES = 3, 41  # of the short direct run, which also lasts a day at least
_TIMES = 240  # at which the twin is compared
_LEAST = 1e-9  # rad, the error of making mean elements


def _lags(states: np.ndarray, others: np.ndarray) -> np.ndarray:
    gaps = np.linalg.norm(states[:, :3] - others[:, :3], axis=1)
    return gaps / np.linalg.norm(states[:, 3:], axis=1)


class _Twin(Walk):
    """``floors`` has the time of each start, and the lag that the direct run then showed."""

    looseness = 30.0

    def __init__(self, plan: Plan, target: float, sign: int) -> None:
        super().__init__(plan, target, _EFFORTS[sign])
        self._sign = sign
        self.floors: dict[float, float] = {}
        for index, leg in enumerate(self.legs):
            equations, values = leg.dynamics
            more = [_MORE_DRAG if n.startswith("drag") else 1 for n in equations.parameter_names]
            self.legs[index] = leg._replace(
                dynamics=leg.dynamics._replace(parameters=values * more)
            )

    def _mean(self, leg: Leg, before: Resonances) -> tuple[Field, np.ndarray] | Stop:
        if isinstance(found := super()._mean(leg, before), Stop):
            return found
        (field, y), time = found, self.time
        period = math.tau / (motion := float(elements.mean_motion(y, field.mu)))
        length = min(max(_REVOLUTIONS * period, DAY), abs(leg.end - time))
        march = March(field, FINE, time, y)
        if not len(cells := march.run(time + self.direction * length)[0]):
            return found
        run, forms = self.integrator(leg._replace(end=march.time), 0.1), []
        while not run.finished:
            forms.append(run.next_stretch())
        times = np.linspace(time, march.time if run.impact is None else run.impact, _SAMPLES)
        true = ClosedForm.joined(forms[:: int(self.direction)]).states(times, None, False)
        own = Stretch(field, cells, march.time).states(times)
        lag = _lags(true, own).max() + _LEAST / motion
        sizes = [
            elements.semi_major_axis(elements.elements_in(field.frame, x, field.mu))
            for x in (true, own)
        ]
        self.floors[time] = lag
        swing, ecc = float(cells["swing"].max()), float(elements.eccentricity(y))
        if field.resonances:
            radius = field.forces.radius * (1 + self._sign * _WIDER_FIELD * swing)
            field.forces = field.forces._replace(radius=radius)
        change = max(np.std(sizes[1] / sizes[0]), lag / (1.5 * length))
        change += _LONG_PERIODIC * swing**2 * (0.3 + ecc)
        return field, y * [1 - change * self.direction, 1, 1, 1, 1, 1]


class ErrorEstimate:
    """It costs two more runs, and is made when it is first asked for."""

    def __init__(self, plan: Plan, target: float, form: Pieces) -> None:
        self._plan, self._target, self.form = plan, target, form

    def __call__(self, seconds: np.ndarray) -> np.ndarray:
        """In km."""
        reaches, lags = self._lags
        states = self.form.states(seconds, None, False)
        distance, speed = (np.linalg.norm(part, axis=1) for part in np.split(states, 2, axis=1))
        errors = _SAFETY * lags[np.searchsorted(reaches[:-1], np.abs(seconds))] * speed
        for piece, rows in self.form.sorted_out(seconds, False):
            if not isinstance(piece, Stretch):
                errors[rows] += piece.errors(seconds[rows])
        # With the phase lost, the satellite is somewhere on its orbit.
        inverse = 2 / distance - speed**2 / self._plan.model._mu
        return np.minimum(errors, 1.1 * distance + 2 / np.maximum(inverse, 1e-30))

    @cached_property
    def _lags(self) -> tuple[np.ndarray, np.ndarray]:
        """Rising distances in time from the epoch, and the largest lag up to each."""
        end = np.abs(self.form.bounds).max()
        early = np.geomspace(min(end / _TIMES, DAY) or 1, end or 1, _TIMES // 4)
        reaches = np.unique(np.append(early, np.linspace(0, end, _TIMES)).clip(0, end))
        times, worst = math.copysign(1, self._target) * reaches, np.zeros(len(reaches))
        states = self.form.states(times, None, False)
        for sign in _EFFORTS:
            with collect_warnings():
                twin = _Twin(self._plan, self._target, sign)
                other = Pieces(list(twin)[:: int(twin.direction)])
            lags, alive = np.full(len(times), math.inf), reaches <= abs(twin.time)
            lags[alive] = _lags(states[alive], other.states(times[alive], None, False))
            lags = np.maximum.accumulate(lags)
            for piece in other.pieces:
                if isinstance(piece, Stretch):
                    lags[reaches >= abs(piece.start)] += twin.floors.get(piece.start, 0.0) / 2
            worst = np.maximum(worst, lags)
        return reaches, worst
