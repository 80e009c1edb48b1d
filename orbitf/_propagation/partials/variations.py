"""Carrying the partials beside a propagator: along each stretch, and across each impulse."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from orbitf._formulas import thrust
from orbitf._propagation.dynamics import Dynamics, Tables
from orbitf._propagation.partials.chain import chained
from orbitf._propagation.partials.local_solutions import LocalProblem
from orbitf._propagation.partials.revolutions import over_windows
from orbitf._segments import process_noise
from orbitf._segments.closed_form import ClosedForm, for_states
from orbitf._segments.partials import Local, Partials

_SLOPE_STEP = 0.5  # s


class ImpulseTerm(NamedTuple):
    axes: str
    dv: tuple[float, ...]
    weights: np.ndarray  # for each name, 1 if it is the factor on ``dv`` and otherwise 0


class LegTerms(NamedTuple):
    mixing: np.ndarray  # (names, parameters): the derivative of each parameter by each name
    impulse: ImpulseTerm | None  # at its start
    shift: np.ndarray  # the derivative of the time of its start, by each column


def _impulse_jacobian(impulse: ImpulseTerm, before: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The derivatives of the state after it, by that before it and by its factor."""
    step = 1e-30  # imaginary, so that no difference is taken
    dv = impulse.dv if any(impulse.dv[1:]) else impulse.dv[:1]
    state = list(before[:, None] + 1j * step * np.eye(6))
    change = np.array(thrust.inertial(impulse.axes, dv, state[:3], state[3:])).reshape(3, -1)
    by_state = np.eye(6)
    by_state[3:] += change.imag / step
    return by_state, np.append(np.zeros(3), change.real[:, 0])


class Variations:
    """``matrix`` (6, 6 + names) holds the partials where the propagator is, in the field's axes.

    It is replaced and never changed, so a shallow copy is a whole one.
    """

    def __init__(
        self,
        names: tuple[str, ...],
        legs: Sequence[LegTerms],
        axes: np.ndarray | None,
        direction: float,
        sources: Sequence[process_noise.Source] = (),
    ) -> None:
        self.names, self.legs, self.direction = names, legs, direction
        self.axes = np.eye(6) if axes is None else for_states(axes)
        self.matrix = self.axes @ np.eye(6, 6 + len(names))
        self.sources, self.noise = sources, process_noise.initial_record(len(sources))
        # What the tape lacks of the rate, at a moving edge
        self._crossing: np.ndarray | None = None

    @property
    def in_gcrf(self) -> np.ndarray:
        return self.axes.T @ self.matrix

    def cross_impulse(self, leg: int, near: np.ndarray, far: np.ndarray) -> None:
        """``near`` is the state on the epoch's side of it and ``far`` the other, in GCRF."""
        impulse = self.legs[leg].impulse
        assert impulse is not None
        by_state, by_size = _impulse_jacobian(impulse, near if self.direction > 0 else far)
        added = np.outer(by_size, np.append(np.zeros(6), impulse.weights))
        if self.direction > 0:
            self.matrix = self.axes @ (by_state @ self.in_gcrf + added)
        else:
            self.matrix = self.axes @ np.linalg.solve(by_state, self.in_gcrf - added)
        if self.sources:
            jump = np.eye(len(self.noise))
            jump[:6, :6] = (
                self.axes @ np.linalg.matrix_power(by_state, int(self.direction)) @ self.axes.T
            )
            self.noise = process_noise.transformed(self.noise, jump, 0.0)

    def along(
        self, leg: int, stretch: ClosedForm, dynamics: Dynamics, tables: Tables, end: float
    ) -> Partials:
        """The partials on the next stretch of a leg that ends at ``end``.

        An edge whose time varies is crossed by following the motion to it, and back from it.
        """
        order = slice(None, None, int(self.direction))
        bounds = stretch.bounds[order]
        start, stop, mixing = float(bounds[0]), float(bounds[-1]), self.legs[leg].mixing
        active = np.flatnonzero(mixing.any(axis=1))

        @cache
        def problem() -> LocalProblem:
            own = [(at, t.for_partials(stretch) if t.for_partials else t) for at, t in tables]
            return LocalProblem(stretch, dynamics, own, mixing[active])

        if self._crossing is not None:
            rate, self._crossing = problem().rates(np.array([start]))[0] + self._crossing, None
            self.matrix = self.matrix - np.outer(rate, self.legs[leg].shift)
        if stretch.segments["nodes"][0]:
            local = over_windows(stretch, dynamics.constants, start, stop)
        else:
            local = problem().over_steps(bounds, stretch.segments["degree"][order] + 1)
        local = _widened(local, active, 6 + len(self.names))
        field = dynamics.constants if dynamics.is_zonal else None
        result, self.matrix = chained(
            local, self.matrix, self.names, stretch, self.direction, field
        )
        if stop == end and leg + 1 < len(self.legs) and (shift := self.legs[leg + 1].shift).any():
            rate = problem().rates(np.array([stop]))[0]
            self._crossing = _rest_of_rate(problem(), rate, start, stop)
            self.matrix = self.matrix + np.outer(rate + self._crossing, shift)
        return result._replace(noise=self._noise_along(result, stretch)) if self.sources else result

    def _noise_along(self, partials: Partials, stretch: ClosedForm) -> np.ndarray:
        order = slice(None, None, int(self.direction))
        index, lengths = np.arange(len(partials.pieces)), self.direction * np.diff(partials.bounds)
        steps = process_noise.within_pieces(
            partials, self.sources, index[order], lengths[order], stretch
        )
        records = []
        for transition, added in zip(*steps, strict=True):
            records.append(self.noise)
            self.noise = process_noise.transformed(self.noise, transition, added)
        return np.array(records[order])


def _rest_of_rate(problem: LocalProblem, rate: np.ndarray, start: float, stop: float) -> np.ndarray:
    """The harmonics beyond J₂ are on no tape, so they come from the slope of the velocity."""
    step = np.clip((start - stop) / 4, -_SLOPE_STEP, _SLOPE_STEP)
    if not problem.dynamics.equations.harmonics or abs(step) < _SLOPE_STEP / 100:
        return np.zeros(6)
    velocities = problem.form.sparse_states(stop + step * np.arange(5))[:, 3:]
    return np.append(
        np.zeros(3), np.array([-25, 48, -36, 16, -3]) @ velocities / (12 * step) - rate[3:]
    )


def _widened(local: Local, active: np.ndarray, width: int) -> Local:
    """With zeros in the columns of the names that are not ``active`` here."""
    if 6 + len(active) == width:
        return local
    count, columns = len(local.pieces), [*range(6), *(6 + active)]
    ends, rows = np.zeros((count, 6, width)), np.full((count, width), -1, np.int64)
    ends[..., columns], rows[:, columns] = local.ends, local.rows
    return local._replace(ends=ends, rows=rows)
