"""Solutions of the variational equations along a stretch of steps, each from the identity."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from orbitf._errors import AccuracyError, InputError
from orbitf._propagation import lookup
from orbitf._propagation.dynamics import Dynamics, Tables
from orbitf._propagation.partials import jacobians, variational
from orbitf._segments.closed_form import DENSE_ROWS, ClosedForm
from orbitf._segments.partials import PIECE, SERIES_SIZE, TERMS, Local
from orbitf._segments.workspace import WORKSPACE
from orbitf._simd.double_double import exact_sum

# Of one piece; chosen with validation/accuracy/partials.py. A sensitivity is an integral of its
# force, in which no error is fed back, so it may be looser.
_TOLERANCE, _SENSITIVITY_TOLERANCE = 1e-9, 1e-8
_MAX_HALVINGS = 40
_PIECES_PER_CALL = (DENSE_ROWS - 1) // TERMS  # their arrays stay in the cache
# In radians of the orbit. Steps find a kink to 3e-9; the forces are sampled further from it.
_AT_KINK, _FROM_KINK = 2e-8, 1e-6


class LocalProblem:
    """``mixing`` (columns − 6, parameters) says how much each column moves each parameter."""

    def __init__(
        self, form: ClosedForm, dynamics: Dynamics, tables: Tables, mixing: np.ndarray
    ) -> None:
        self.form, self.dynamics, self.mixing = form, dynamics, mixing
        self.columns = 6 + len(mixing)
        self.tolerance = variational.ZONAL_TOLERANCE if dynamics.is_zonal else _TOLERANCE
        self._derivatives = jacobians.derivatives_of(dynamics.equations)
        self._tables = lookup.pack(tables)

    def rates(self, times: np.ndarray) -> np.ndarray:
        """The derivative of the state by time, without the harmonics beyond J₂."""
        states, tape = self.form.sparse_states(times), self._derivatives.acceleration
        pull = jacobians.evaluate_anywhere(
            tape, self._tables, self.dynamics.parameters, times, states
        )
        return np.hstack([states[:, 3:], pull])

    def _jacobians(self, starts: np.ndarray, halves: np.ndarray) -> np.ndarray:
        """Far from the epoch, rounded times would be the largest error."""
        times, low = exact_sum.py_func(starts[:, None], halves[:, None] * (variational.NODES + 1))
        times, derivatives = times.ravel(), self._derivatives
        states = self.form.states(times, low.ravel(), False)
        values = jacobians.evaluate(
            derivatives.jacobian, self._tables, self.dynamics.parameters, times, states
        )
        if derivatives.gravity is not None:
            derivatives.gravity.add_to(values)
        values = values[:, : 3 * derivatives.directions].reshape(len(starts), -1, 3 * TERMS)
        values = np.concatenate([values[:, :6], self.mixing @ values[:, 6:]], axis=1)
        if not np.isfinite(values.sum()):
            time = starts[np.argmin(np.isfinite(values).all(axis=(1, 2)))]
            raise InputError(
                f"A force has no finite derivative near {time:.9g} s from the epoch, so there are "
                "no partials. Check its formula for a root or a length that is zero there."
            )
        return values.reshape(len(starts), -1)

    def _attempt(self, starts: np.ndarray, halves: np.ndarray) -> tuple[np.ndarray, ...]:
        """The flat ends and series, and whether each piece meets the tolerance."""
        count, rule = len(starts), variational.collocation()
        ends, errors = np.empty((count, 6 * self.columns)), np.empty((count, 2))
        series = np.empty((count, self.columns * SERIES_SIZE))
        for first in range(0, count, _PIECES_PER_CALL):
            some = slice(first, first + _PIECES_PER_CALL)
            values = self._jacobians(starts[some], halves[some])
            scratch = WORKSPACE.reserve(0, variational.SCRATCH_SIZE, 0).scratch
            variational.solve(
                rule, values, halves[some], self.tolerance, scratch, series[some], ends[some],
                errors[some],
            )  # fmt: skip
        met = (errors[:, 0] <= self.tolerance) & (errors[:, 1] <= _SENSITIVITY_TOLERANCE)
        return ends, series, met

    def _between(self, edges: np.ndarray) -> Local:
        """A piece that misses is halved."""
        starts, halves = edges[:-1], (edges[1:] - edges[:-1]) / 2
        parts: list[tuple[np.ndarray, ...]] = []
        for _ in range(_MAX_HALVINGS):
            ends, series, met = self._attempt(starts, halves)
            solved = starts, halves, ends, series
            if met.all():
                return _local(*_in_order([*parts, solved], edges[-1] > edges[0]))
            parts.append(tuple(array[met] for array in solved))
            starts, halves = starts[~met], halves[~met]
            starts, halves = np.append(starts, starts + halves), np.tile(halves / 2, 2)
            if len(starts) > 64 * len(edges):  # rounding errors, which no halving cures
                break
        raise AccuracyError(
            f"The partials do not converge near {starts[0]:.9g} s from the epoch: the derivative "
            "of a force is singular or noisy there. Smooth the force."
        )

    def over_steps(self, bounds: np.ndarray, nodes: np.ndarray) -> Local:
        """Steps with these many nodes, each cut into pieces that have at least as many."""
        counts = -(-nodes // TERMS)
        firsts = np.cumsum(counts) - counts
        within = np.arange(counts.sum()) - np.repeat(firsts, counts)
        edges = np.repeat(bounds[:-1], counts) + within * np.repeat(
            np.diff(bounds) / counts, counts
        )
        local = self._between(np.append(edges, bounds[-1]))
        if self._derivatives.has_kinks and bounds[0] != bounds[-1]:
            self._add_jumps(local, bounds)
        return local

    def _add_jumps(self, local: Local, bounds: np.ndarray) -> None:
        """Where a force jumps by Δa as a switch g passes zero, δv jumps by Δa δg / ġ.

        The forces on both sides are extrapolated to the kink along the path that arrives there.
        """
        direction, times = np.sign(bounds[-1] - bounds[0]), bounds[1:]
        at_kink = self.form.sparse_states(times, before=direction > 0)
        radian = np.sqrt(np.linalg.norm(at_kink[:, :3], axis=1) ** 3 / self.dynamics.field.mu)
        gap = direction * _FROM_KINK * radian
        earlier = self.form.sparse_states(np.clip(times - gap, *sorted(bounds[[0, -1]])))
        rate = (at_kink - earlier) / np.where(
            np.abs(times - bounds[0]) < np.abs(gap), (times - bounds[0]) / gap + 1e-300, 1.0
        )[:, None]
        offsets = np.array([-2.0, -1.0, 1.0, 2.0])
        values = jacobians.evaluate_anywhere(
            self._derivatives.kinks, self._tables, self.dynamics.parameters,
            (times[:, None] + gap[:, None] * offsets).ravel(),
            (at_kink[:, None] + rate[:, None] * offsets[:, None]).reshape(-1, 6),
        ).reshape(len(times), 4, -1)  # fmt: skip
        jump = np.array([1.0, -2.0, 2.0, -1.0]) @ values[..., :3]
        switches = values[:, :2, 3:].reshape(len(times), 2, -1, 1 + self._derivatives.directions)
        change = switches[:, 1, :, 0] - switches[:, 0, :, 0]  # over one gap
        switches = 2 * switches[:, 1] - switches[:, 0]
        with np.errstate(all="ignore"):
            distance = np.abs(switches[..., 0] / change) * _FROM_KINK
        nearest = np.argmin(np.where(np.isfinite(distance), distance, np.inf), axis=1)
        each = np.arange(len(times))
        crossed = (distance[each, nearest] < _AT_KINK) & (
            np.abs(np.diff(bounds)) > _AT_KINK * radian
        )
        step, which = each[crossed], nearest[crossed]
        lead = switches[step, which, 1:] * (gap[step] / change[step, which])[:, None]  # δg / ġ
        starts = direction * local.pieces["start"]
        last = np.searchsorted(starts, direction * times[step], "left") - 1
        seconds = np.einsum("ni,nij->nj", lead[:, :6], local.ends[last])
        seconds[:, 6:] += lead[:, 6:] @ self.mixing.T
        local.ends[last, 3:] += jump[step, :, None] * seconds[:, None, :]


def _in_order(parts: Sequence[tuple[np.ndarray, ...]], rising: bool) -> Sequence[np.ndarray]:
    """One part from several, by their first arrays."""
    if len(parts) == 1:
        return parts[0]
    starts = np.concatenate([part[0] for part in parts])
    order = np.argsort(starts if rising else -starts, kind="stable")
    return [np.concatenate(arrays)[order] for arrays in zip(*parts, strict=True)]


def _local(starts: np.ndarray, halves: np.ndarray, ends: np.ndarray, series: np.ndarray) -> Local:
    """Pieces that share nothing. A solution that is zero gets no row."""
    pieces, series = np.zeros(len(starts), PIECE), series.reshape(len(starts), -1, 3, TERMS)
    pieces["start"], pieces["half"], pieces["shared_terms"] = starts, halves, 1
    used = np.ones(series.shape[:2], bool)
    used[:, 6:] = series[:, 6:].any(axis=(2, 3))
    rows = np.where(used, used.cumsum().reshape(used.shape) - 1, -1)
    series = series.reshape(-1, 3, TERMS) if used.all() else series[used]
    return Local(pieces, ends.reshape(len(starts), 6, -1), rows, series)
