"""What the forces need of time, at the few times that the slow flow asks for.

A direct run tabulates every six hours, which would cost more than the whole averaged run. Here an
input is fitted 16 days at a time, and one that is too quick for that is called at each time.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from orbitf._errors import InputError
from orbitf._formulas.geopotential import Harmonics
from orbitf._mean.flow.quadrature import AXES, INPUTS, TIME
from orbitf._models.environment import Environment, Position
from orbitf._propagation.dynamics import Equations
from orbitf._propagation.steps.harmonics import pack
from orbitf._time.chebyshev import DAY, Nodes, nodes_and_transform, polynomials_by_doubling
from orbitf._time.input_tables import Input
from orbitf._time.timescales import TT, seconds_between, shift
from orbitf._trajectory.table.arcs import cross

_SEGMENT, _TERMS = 16 * DAY, 18  # which follow the Moon to 1e-8
_SMOOTH = 1e-6  # the last terms of an input that is fitted, over its size
_SEGMENTS_AT_ONCE = 12
TIDAL_DEGREE = 4  # the higher degrees of a field that varies change no mean element by a metre


class Moments:
    """For one epoch and span, in seconds from it. ``to_field`` turns GCRF to a zonal field."""

    def __init__(
        self, equations: Equations, environment: Environment, to_field: np.ndarray | None,
        jd_tt: TT, span: tuple[float, float],
    ) -> None:  # fmt: skip
        sources, self._is_zonal = equations.inputs, not equations.harmonics
        self._to_field = np.eye(3) if to_field is None else to_field
        self.jd_tt, self._span = jd_tt, span
        inputs: list[Input] = sources.of_time.args[0] if sources.of_time else []  # type: ignore[attr-defined]
        ends = INPUTS + np.cumsum([0, *(item.columns for item in inputs)])
        places = [(item, slice(*ends[i : i + 2])) for i, item in enumerate(inputs)]
        self.columns = int(ends[-1]) - INPUTS
        axes = inputs[0] if equations.harmonics else environment.earth_axes
        self._axes = next((place for place in places if place[0] is axes), None)
        self._inputs = [place for place in places if place is not self._axes]
        self.spin = 0.0  # rad/s
        self._reference = np.eye(3)[0]
        if self._axes is not None:
            now, later = self._called(self._axes[0], shift(jd_tt, np.array([0.0, 60.0])))
            self.spin = math.atan2(np.cross(now[:3], later[:3]) @ now[3:], now[:3] @ later[:3]) / 60
            self._reference = now[:3]
        self._tides = [
            (INPUTS + np.array(sources.columns[part.weights]), _tidal_rows(part, equations))
            for part in equations.harmonics
            if part.weights
        ]
        count = math.ceil((span[1] - span[0]) / _SEGMENT)
        self._length = (span[1] - span[0]) / count
        self._series = np.zeros((count, _TERMS, INPUTS + self.columns))
        self._fitted = np.zeros(count, bool)
        self._quick = np.zeros((count, len(self._inputs)), bool)
        self.pole = self(np.zeros(1))[0, AXES + 3 : INPUTS]  # of the field, at the epoch

    def __call__(self, seconds: np.ndarray) -> np.ndarray:
        """One row for each time, laid out as `quadrature` reads it."""
        place = (seconds - self._span[0]) / self._length
        index = np.clip(place.astype(int), 0, len(self._series) - 1)
        for batch in set((index[~self._fitted[index]] // _SEGMENTS_AT_ONCE).tolist()):
            self._fit(batch)
        basis = polynomials_by_doubling(2 * (place - index) - 1, _TERMS).T
        rows = (basis[:, None] @ self._series[index])[:, 0]
        for which in np.flatnonzero(self._quick[index].any(axis=0)):
            item, own = self._inputs[which]
            rows[:, own] = self._called(item, shift(self.jd_tt, seconds.clip(*self._span)))
        pole = rows[:, AXES + 3 : INPUTS]
        pole /= np.sqrt((pole * pole).sum(axis=1, keepdims=True))
        angle, (x, y) = (rows[:, TIME] + self.spin * seconds)[:, None], self._equator(pole)
        rows[:, TIME], rows[:, AXES : AXES + 3] = seconds, x * np.cos(angle) + y * np.sin(angle)
        if self._axes is not None:
            rows[:, self._axes[1]] = rows[:, AXES:INPUTS]
        if self._is_zonal:
            rows[:, AXES:INPUTS] = 1, 0, 0, 0, 0, 1
        if not self._tides:
            return rows
        tides = sum(rows[:, weights] @ terms for weights, terms in self._tides)
        return np.hstack([rows, tides + _unit_rows()[0]])

    def body_axes(self, rows: np.ndarray) -> np.ndarray:
        """(n, 3, 3): the x, y and z axes that turn with the body, in those of the field."""
        assert self._axes is not None
        x, z = rows[:, self._axes[1]].reshape(-1, 2, 3).swapaxes(0, 1)
        return np.stack([x, cross(z, x), z], axis=1) @ self._to_field.T

    def kinks(self, start: float, stop: float) -> np.ndarray:
        """The declared ones strictly between two times, in the order in which they are met."""
        dates = np.add(*shift(self.jd_tt, np.array(sorted((start, stop)))))
        lists = [item.kinks(*dates) for item, _ in self._inputs if item.kinks]
        times = np.unique(np.concatenate([[], *(seconds_between(self.jd_tt, x)[0] for x in lists)]))
        times = times[(times > min(start, stop) + 1) & (times < max(start, stop) - 1)]
        return times if stop > start else times[::-1]

    def _equator(self, pole: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Two axes that follow the pole without turning about it."""
        x = self._reference - pole * (pole @ self._reference)[..., None]
        x /= np.sqrt((x * x).sum(axis=-1, keepdims=True))
        return x, cross(pole, x)

    def _called(self, item: Input, dates: TT) -> np.ndarray:
        values = np.asarray(item.values(dates), float)
        if values.size != dates[0].size * item.columns or not np.isfinite(values).all():
            raise InputError(
                f"A force's input must give {item.columns} finite numbers at each date of the "
                "span. Check its function."
            )
        return values.reshape(-1, item.columns)

    def _fit(self, batch: int) -> None:
        """In place of the time and the x axis, a series has the angle less the steady spin."""
        index = np.arange(len(self._series))[batch * _SEGMENTS_AT_ONCE :][:_SEGMENTS_AT_ONCE]
        nodes, transform = nodes_and_transform(_TERMS)
        series = np.zeros((len(index), *self._series.shape[1:]))
        seconds = (self._span[0] + (index[:, None] + (nodes + 1) / 2) * self._length).ravel()
        dates = Nodes.on(shift(self.jd_tt, seconds), np.zeros(len(seconds)), 1)  # they share work

        def fitted(values: np.ndarray) -> np.ndarray:
            return transform @ values.reshape(len(index), _TERMS, -1)

        for which, (item, own) in enumerate(self._inputs):
            given = dates if isinstance(item, Position) else (dates[0][:, 0], dates[1][:, 0])
            series[..., own] = fit = fitted(self._called(item, given))
            sizes = np.abs(fit).max(axis=2)
            rough = sizes[:, -2:].max(axis=1) > _SMOOTH * sizes.max(axis=1)
            self._quick[index, which] = rough | (item.kinks is not None)
        if self._axes is None:
            series[:, 0, INPUTS - 1] = 1.0
        else:
            # The pole of a quick body circles its axis of spin, by 2e-6 rad a day for the Earth.
            # A straight line from end to end leaves that out.
            is_quick = abs(self.spin) * _SEGMENT > 3 * math.tau
            ends = self._span[0] + np.array([index[0], index[-1] + 1]) * self._length
            knots = ends if is_quick else seconds
            x, pole = np.split(self._called(self._axes[0], shift(self.jd_tt, knots)), 2, axis=-1)
            cos, sin = ((x * axis).sum(axis=-1) for axis in self._equator(pole))
            lag = np.unwrap(np.arctan2(sin, cos) - self.spin * knots % math.tau)
            slow = np.column_stack([np.interp(seconds, knots, column) for column in (lag, *pole.T)])
            series[..., [TIME, *range(AXES + 3, INPUTS)]] = fitted(slow)
        self._series[index], self._fitted[index] = series, True


def tidal_field(coefficients: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """The record and the rows of a field with μ and a radius of 1, from its C and S."""
    c, s = np.zeros((2, *[TIDAL_DEGREE + 1] * 2)) if coefficients is None else coefficients
    fields, numbers, *_ = pack([Harmonics(1.0, 1.0, c, s)], {}, oblateness_apart=False)
    return fields, numbers[: fields["length"][0]]


@cache
def _unit_rows() -> tuple[np.ndarray, np.ndarray]:
    """The rows of an empty field, and what a unit of each C and S adds to them."""
    size, empty = TIDAL_DEGREE + 1, tidal_field()[1]
    units = np.eye(2 * size * size).reshape(-1, 2, size, size) * np.tri(size)
    return empty, np.array([tidal_field(unit)[1] - empty for unit in units])


def _tidal_rows(part: Harmonics, equations: Equations) -> np.ndarray:
    """(terms, rows) of a field that varies."""
    size, radius = TIDAL_DEGREE + 1, equations.harmonics[0].radius
    low = np.stack([part.c, part.s], axis=1)[..., :size, :size]
    low = np.pad(low, [(0, 0), (0, 0), *((0, size - n) for n in low.shape[2:])])
    low = low * (part.mu / radius**2 * (part.radius / radius) ** np.arange(size)[:, None])
    return low.reshape(len(low), -1) @ _unit_rows()[1]
