"""A first guess of the air along a path: one exponential atmosphere for each day.

One revolution is propagated without air. Its positions are then sampled on each day.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from orbitf._bodies.central_bodies import Body
from orbitf._models.air.density_gradient import COLUMNS, THINNEST, log_density, raised, slope_of
from orbitf._models.air.density_nodes import times_at, with_ends
from orbitf._models.air.density_samples import SLOT_SECONDS, Calendar, Density, Places
from orbitf._propagation.inputs import InputTable
from orbitf._segments.closed_form import ClosedForm
from orbitf._time.chebyshev import DAY

_POINTS = 12
_PICKS = np.linspace(0, 1, 2 * _POINTS + 1)  # the points, between the ends of their shares
# Each point gets its own hour of a day, which averages over the longitudes and the indices.
_HOURS = (np.arange(_POINTS) * 5 % _POINTS + 0.5) * (2 / _POINTS) - 1
_VACUUM = math.log(THINNEST) * np.eye(COLUMNS)[:1, :, None]


class Guess(NamedTuple):
    table: InputTable
    density: float  # the mean of the densest day
    range_of_height: float


def revolution(state: np.ndarray, body: Body) -> float:
    """About the period, but at most two days."""
    mu = 398600.0 if body.is_earth else body.mu or 0.0
    inverse_axis = max(2 / math.hypot(*state[:3]) - math.hypot(*state[3:]) ** 2 / mu, 1.5e-5)
    return math.tau / math.sqrt(mu * inverse_axis**3)


def vacuum(start: float, stop: float) -> InputTable:
    return InputTable(np.array(sorted((start, stop))), _VACUUM, np.empty(0))


def first_guess(
    atmosphere: Density, calendar: Calendar, pilot: ClosedForm, start: float, stop: float
) -> Guess:
    """From the revolution ``pilot``. Each point counts by the energy that drag takes there."""
    grid = pilot.grid(pilot.bounds[0], pilot.bounds[-1], 4 * _POINTS)
    picks = np.interp(_PICKS * (len(grid) - 1), np.arange(len(grid)), grid)
    states = pilot.states(picks[1::2], None, False)
    weights = np.diff(picks[::2]) * np.square(states[:, 3:]).sum(axis=1) ** 1.5 + 1e-300
    weights /= weights.sum()

    breaks = with_ends(calendar.slots[:: round(DAY / SLOT_SECONDS)], *sorted((start, stop)))
    times = times_at(_HOURS, breaks[:-1], breaks[1:])
    places = calendar.places(times.reshape(-1, 1), np.tile(states[:, None, :3], (len(times), 1, 1)))
    first_day = raised(Places(*(part[:_POINTS] for part in places)))
    logarithm, higher = (x.reshape(-1, _POINTS) for x in log_density(atmosphere, places, first_day))
    height, drag = places.height.reshape(times.shape), np.exp(logarithm) * weights
    mean, lowest = drag.sum(axis=1), height.min(axis=1)
    slope = np.minimum((drag * slope_of(logarithm[:1], higher)).sum(axis=1) / mean, 0.0)
    level = np.log(mean / (np.exp(slope[:, None] * (height - lowest[:, None])) @ weights))
    coefficients = np.zeros((len(level), COLUMNS, 1))
    coefficients[:, 0, 0], coefficients[:, 1, 0] = level - slope * lowest, slope
    table = InputTable(breaks, coefficients, breaks[1:-1])
    return Guess(table, float(mean.max()), float(np.ptp(height)))
