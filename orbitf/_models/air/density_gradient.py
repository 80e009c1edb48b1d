"""The columns of a table of density: A, k and g of log ρ = A + k h + g·r, with h the height."""

from __future__ import annotations

import numpy as np
from numpy.polynomial import chebyshev

from orbitf._bodies.central_bodies import Body
from orbitf._formulas.drag import uncapped_logarithm
from orbitf._models.air.atmospheres import MSIS
from orbitf._models.air.density_nodes import positions_at, rule, times_at, with_ends
from orbitf._models.air.density_samples import Calendar, Density, Places
from orbitf._propagation.inputs import InputTable
from orbitf._segments.closed_form import ClosedForm
from orbitf._time.timescales import TT

COLUMNS = 5
THINNEST = 1e-25  # kg/m³, about that of interplanetary space; it stands in for 0
SHORTEST_INTERVAL = 0.25  # s
_HEIGHT_STEP = 0.25  # km; MSIS is good to 1e-6, which is then 2e-4 of k
_STEEPEST = 0.5  # of k, per km; the real air has at most 0.25
_SIDE_STEP = 2e-3  # rad; its truncation and MSIS's noise are both about 1e-3 of g
_STEEPEST_SIDEWAYS = 10.0  # of g, per radian; the real air has at most 5
_FINE_SAMPLES, _FINE_TERMS = 36, 64  # of the gradient for partials; validation/accuracy/partials.py


def density_columns(atmosphere: Density, body: Body, tt: TT, t: float, r: np.ndarray) -> np.ndarray:
    """What a table would hold for one time and position."""
    places = Calendar(tt, t, t, body).places(np.full((1, 1), t), np.reshape(r, (1, 1, 3)))
    return log_density(atmosphere, places)[0].item() * np.eye(COLUMNS)[0]


def log_density(atmosphere: Density, *groups: Places) -> list[np.ndarray]:
    """log ρ for each group of places, from one call."""
    flat = (np.concatenate(part, axis=None) for part in zip(*groups, strict=True))
    values, parts = uncapped_logarithm(atmosphere.density(Places(*flat)) + THINNEST), []
    for group in groups:
        parts.append(values[: group.height.size].reshape(group.height.shape))
        values = values[group.height.size :]
    return parts


def log_density_and_slope(atmosphere: MSIS, places: Places) -> tuple[np.ndarray, np.ndarray]:
    """log ρ and k at places (n, nodes). One more sample in each row scales MSIS's own k."""
    middle = places.height.shape[1] // 2
    above = raised(Places(*(part[:, middle, None] for part in places)))
    flat = Places(*(np.hstack(parts).ravel() for parts in zip(places, above, strict=True)))
    density, slope = (x.reshape(len(places.height), -1) for x in atmosphere.density_and_slope(flat))
    logarithm = uncapped_logarithm(density + THINNEST)
    scale = slope_of(logarithm[:, middle], logarithm[:, -1]) / slope[:, middle]
    return logarithm[:, :-1], slope[:, :-1] * scale[:, None]


def raised(places: Places, steps: float = 1.0) -> Places:
    return places._replace(height=places.height + steps * _HEIGHT_STEP)


def slope_of(logarithm: np.ndarray, higher: np.ndarray) -> np.ndarray:
    """k, from log ρ at some places and at those `raised`."""
    return ((higher - logarithm) / _HEIGHT_STEP).clip(-_STEEPEST, _STEEPEST)


class Neighbours:
    """Places at the same height beside some positions, in two directions at right angles."""

    def __init__(
        self, calendar: Calendar, times: np.ndarray, positions: np.ndarray, height: np.ndarray
    ) -> None:
        self._calendar, self._times, self._positions, self._height = (
            calendar, times, positions, height
        )  # fmt: skip
        self._distance = np.linalg.norm(positions, axis=-1, keepdims=True)
        up = positions / self._distance
        first = np.cross(up, np.eye(3)[np.abs(up).argmin(axis=-1)])
        first /= np.linalg.norm(first, axis=-1, keepdims=True)
        self._directions = np.array([first, np.cross(up, first)])

    def places(self, steps: float = 1.0) -> list[Places]:
        moved = self._positions + steps * _SIDE_STEP * self._distance * self._directions
        return [self._calendar.places(self._times, r)._replace(height=self._height) for r in moved]

    def gradient(self, changes: np.ndarray) -> np.ndarray:
        """g, from the change of log ρ over one step in each direction."""
        per_radian = (changes[..., None] / _SIDE_STEP).clip(-_STEEPEST_SIDEWAYS, _STEEPEST_SIDEWAYS)
        return (per_radian * self._directions).sum(axis=0) / self._distance


def explained(gradient: np.ndarray, height: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """k h + g·r, from the values (n, 4, nodes) of k and g."""
    return gradient[:, 0] * height + (gradient[:, 1:] * positions.transpose(0, 2, 1)).sum(axis=1)


def with_fine_gradient(
    atmosphere: Density, calendar: Calendar, table: InputTable, path: ClosedForm
) -> InputTable:
    """The same density along the final path, with a gradient that is fine enough for partials.

    For the state the gradient only bridges a small move. In the variational equations it is the
    main term of drag, so it is sampled again: at more points, and by central differences.
    """
    if path.bounds[-1] - path.bounds[0] < SHORTEST_INTERVAL:
        return table
    breaks = with_ends(table.breaks, path.bounds[0], path.bounds[-1])
    sampled, fine = rule(_FINE_SAMPLES, 1), rule(_FINE_TERMS, 1)
    times = times_at(sampled.nodes, breaks[:-1], breaks[1:])
    positions = positions_at(path, times)
    places = calendar.places(times, positions)
    beside = Neighbours(calendar, times, positions, places.height)
    higher, lower, *sides = log_density(
        atmosphere, raised(places, 0.5), raised(places, -0.5), *beside.places(), *beside.places(-1)
    )
    sideways = beside.gradient(np.subtract(sides[:2], sides[2:]) / 2)
    gradient = np.dstack([slope_of(lower, higher), sideways]).transpose(0, 2, 1)
    coefficients = np.zeros((len(times), COLUMNS, _FINE_TERMS))
    coefficients[:, 1:, :_FINE_SAMPLES] = gradient @ sampled.to_series

    times = times_at(fine.nodes, breaks[:-1], breaks[1:])
    positions = positions_at(path, times)
    index = np.searchsorted(table.breaks[1:-1], times[:, _FINE_TERMS // 2])
    x = 2 * (times - table.breaks[index, None]) / np.diff(table.breaks)[index, None] - 1
    polynomials = chebyshev.chebvander(x, table.coefficients.shape[2] - 1).transpose(0, 2, 1)
    lost = table.coefficients[index] @ polynomials - coefficients @ fine.to_values
    height = calendar.places(times, positions).height
    coefficients[:, 0] = (lost[:, 0] + explained(lost[:, 1:], height, positions)) @ fine.to_series
    return InputTable(breaks, coefficients, breaks[1:-1])
