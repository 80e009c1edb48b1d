"""Solutions of the variational equations on the pieces of one stretch, each from the identity."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from orbitf._errors import AccuracyError, InputError
from orbitf._propagation import lookup
from orbitf._propagation.dynamics import Dynamics, Tables
from orbitf._propagation.partials import jacobians, variational
from orbitf._segments.closed_form import DENSE_ROWS, ClosedForm
from orbitf._segments.partials import PIECE, TERMS
from orbitf._simd.lanes import aligned

# Of one piece; chosen with validation/accuracy/partials.py. A sensitivity is an integral of its
# force, in which no error is fed back, so it may be looser.
_ZONAL_TOLERANCE, _TOLERANCE, _SENSITIVITY_TOLERANCE = 1e-13, 1e-9, 1e-8
_MAX_HALVINGS = 40
_PIECES_PER_CALL = (DENSE_ROWS - 1) // TERMS  # their arrays stay in the cache
# In radians of the orbit. Steps find a kink to 3e-9; the forces are sampled further from it.
_AT_KINK, _FROM_KINK = 2e-8, 1e-6


class Local(NamedTuple):
    """Pieces in the order in which they are passed. Their columns are the problem's own."""

    pieces: np.ndarray  # (n,) of PIECE
    ends: np.ndarray  # (n, 6, columns)
    rows: np.ndarray  # (n, columns), as in Partials
    series: np.ndarray  # (rows, 3, TERMS)

    @classmethod
    def joined(cls, parts: Sequence[Local]) -> Local:
        if len(parts) == 1:
            return parts[0]
        offsets = accumulate((len(part.series) for part in parts[:-1]), initial=0)
        moved = (
            part._replace(rows=np.where(part.rows < 0, -1, part.rows + offset))
            for part, offset in zip(parts, offsets, strict=True)
        )
        return cls(*map(np.concatenate, zip(*moved, strict=True)))


class Solved(NamedTuple):
    """Pieces, each solved after every one of some origins."""

    starts: np.ndarray  # (n,), counted from an origin
    halves: np.ndarray
    ends: np.ndarray  # (n, origins, 6, columns)
    series: np.ndarray  # (n, origins, columns, 3, TERMS)


def _sum_and_rest(a: np.ndarray | float, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


class _Hermite(NamedTuple):
    nodes: np.ndarray  # half as many as a piece has
    matrix: np.ndarray  # from a value and a slope at each of those to the values at a piece's


@cache
def _hermite() -> _Hermite:
    nodes = chebyshev.chebpts1(TERMS // 2)
    slopes = chebyshev.chebval(nodes, chebyshev.chebder(np.eye(TERMS))).T
    known = np.stack([chebyshev.chebvander(nodes, TERMS - 1), slopes], axis=1).reshape(TERMS, -1)
    wanted = chebyshev.chebvander(variational.collocation().nodes, TERMS - 1)
    return _Hermite(nodes, wanted @ np.linalg.inv(known))


def _at_every_node(states: np.ndarray, halves: np.ndarray) -> np.ndarray:
    """States with only their positions. Those are smoother than the series that is checked."""
    known = states.reshape(len(halves), TERMS, 3)
    known[:, 1::2] *= halves[:, None, None]
    result = np.zeros((len(halves), TERMS, 6))
    result[..., :3] = _hermite().matrix @ known
    return result.reshape(-1, 6)


class LocalProblem:
    """``mixing`` (columns − 6, parameters) says how much each column moves each parameter."""

    def __init__(
        self, form: ClosedForm, dynamics: Dynamics, tables: Tables, mixing: np.ndarray
    ) -> None:
        self.form, self.dynamics, self.mixing = form, dynamics, mixing
        self.columns = 6 + len(mixing)
        self.tolerance = _ZONAL_TOLERANCE if dynamics.is_zonal else _TOLERANCE
        # A zonal field needs only positions, which half as many states give. At a loose tolerance
        # the velocities do not fit them well enough, so the first piece that misses ends this.
        self._by_hermite = dynamics.is_zonal
        self._derivatives = jacobians.derivatives_of(dynamics.equations)
        self._tables = lookup.pack(tables)

    def states(self, times: np.ndarray, before: bool = False) -> np.ndarray:
        """A few at a time: these times are too sparse for the kernel of dense grids."""
        step = DENSE_ROWS - 1
        calls = (times[i : i + step] for i in range(0, len(times), step))
        return np.concatenate([self.form.states(some, None, before) for some in calls])

    def rates(self, times: np.ndarray) -> np.ndarray:
        """The derivative of the state by time, without the harmonics beyond J₂."""
        states, tape = self.states(times), self._derivatives.acceleration
        pull = jacobians.evaluate_anywhere(
            tape, self._tables, self.dynamics.parameters, times, states
        )
        return np.hstack([states[:, 3:], pull])

    def _jacobians(self, base: float, starts: np.ndarray, halves: np.ndarray) -> np.ndarray:
        """Far from the epoch, rounded times would be the largest error."""
        first, rest = _sum_and_rest(base, starts[:, None])
        nodes = _hermite().nodes if self._by_hermite else variational.collocation().nodes
        times, low = _sum_and_rest(first, halves[:, None] * (nodes + 1))
        times, derivatives = times.ravel(), self._derivatives
        states = self.form.states(times, (low + rest).ravel(), False)
        if self._by_hermite:
            times, states = np.zeros(2 * len(times)), _at_every_node(states, halves)
        values = jacobians.evaluate(
            derivatives.jacobian, self._tables, self.dynamics.parameters, times, states
        )
        if derivatives.gravity is not None:
            derivatives.gravity.add_to(values)
        values = values[:, : 3 * derivatives.directions].reshape(len(starts), -1, 3 * TERMS)
        if not self.dynamics.is_zonal:
            values = np.concatenate([values[:, :6], self.mixing @ values[:, 6:]], axis=1)
        if not np.isfinite(values.sum()):
            time = first[np.argmin(np.isfinite(values).all(axis=(1, 2))), 0]
            raise InputError(
                f"A force has no finite derivative near {time:.9g} s from the epoch, so there are "
                "no partials. Check its formula for a root or a length that is zero there."
            )
        return values

    def _attempt(
        self, base: float, starts: np.ndarray, halves: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The ends, the series, and whether each piece misses the tolerance."""
        count, rule = len(starts), variational.collocation()
        ends, errors = np.empty((count, 6, self.columns)), np.empty((count, 2))
        series, scratch = (
            np.empty((count, self.columns, 3, TERMS)),
            aligned(variational.SCRATCH_SIZE),
        )
        for first in range(0, count, _PIECES_PER_CALL):
            some = slice(first, first + _PIECES_PER_CALL)
            values = self._jacobians(base, starts[some], halves[some])
            variational.solve(
                rule, values, halves[some], self.tolerance, scratch, series[some], ends[some],
                errors[some],
            )  # fmt: skip
        met = (errors[:, 0] <= self.tolerance) & (errors[:, 1] <= _SENSITIVITY_TOLERANCE)
        return ends, series, ~met

    def solved(self, base: float, origins: np.ndarray, edges: np.ndarray) -> Solved:
        """Between ``base + origin + edges``. A piece that misses after any origin is halved."""
        starts, halves, parts = edges[:-1], np.diff(edges) / 2, []
        for _ in range(_MAX_HALVINGS):
            shifted = (starts[:, None] + origins).ravel()
            ends, series, missed = (
                array.reshape(len(starts), len(origins), *array.shape[1:])
                for array in self._attempt(base, shifted, np.repeat(halves, len(origins)))
            )
            bad = missed.any(axis=1)
            if not bad.any():
                parts.append(Solved(starts, halves, ends, series))
                return parts[0] if len(parts) == 1 else _in_order(parts, edges[-1] > edges[0])
            self._by_hermite = False
            parts.append(Solved(starts[~bad], halves[~bad], ends[~bad], series[~bad]))
            starts, halves = starts[bad], halves[bad]
            starts, halves = np.append(starts, starts + halves), np.tile(halves / 2, 2)
            if len(starts) > 64 * len(edges):  # rounding errors, which no halving cures
                break
        raise AccuracyError(
            f"The partials do not converge near {base + origins[0] + starts[0]:.9g} s from the "
            "epoch: the derivative of a force is singular or noisy there. Smooth the force."
        )

    def between(self, base: float, edges: np.ndarray) -> Local:
        """Pieces that share nothing, between ``base + edges``."""
        solved = self.solved(base, np.zeros(1), edges)
        pieces = np.zeros(len(solved.starts), PIECE)
        pieces["start"], pieces["half"] = base + solved.starts, solved.halves
        pieces["shared_terms"] = 1
        series = solved.series[:, 0]
        used = np.ones(series.shape[:2], bool)
        used[:, 6:] = series[:, 6:].any(axis=(2, 3))
        rows = np.where(used, np.cumsum(used).reshape(used.shape) - 1, -1)
        return Local(pieces, solved.ends[:, 0], rows, series[used])

    def over_steps(self, bounds: np.ndarray, nodes: np.ndarray) -> Local:
        """Steps with these many nodes, each cut into pieces that have at least as many."""
        counts = -(-nodes // TERMS)
        firsts = np.cumsum(counts) - counts
        within = np.arange(counts.sum()) - np.repeat(firsts, counts)
        edges = np.repeat(bounds[:-1], counts) + within * np.repeat(
            np.diff(bounds) / counts, counts
        )
        local = self.between(0.0, np.append(edges, bounds[-1]))
        if self._derivatives.has_kinks and bounds[0] != bounds[-1]:
            self._add_jumps(local, bounds)
        return local

    def _add_jumps(self, local: Local, bounds: np.ndarray) -> None:
        """Where a force jumps by Δa as a switch g passes zero, δv jumps by Δa δg / ġ.

        The forces on both sides are extrapolated to the kink along the path that arrives there.
        """
        direction, times = np.sign(bounds[-1] - bounds[0]), bounds[1:]
        at_kink = self.states(times, before=direction > 0)
        radian = np.sqrt(np.linalg.norm(at_kink[:, :3], axis=1) ** 3 / self.dynamics.field.mu)
        gap = direction * _FROM_KINK * radian
        earlier = self.states(np.clip(times - gap, *sorted(bounds[[0, -1]])))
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


def _in_order(parts: Sequence[Solved], rising: bool) -> Solved:
    starts = np.concatenate([part.starts for part in parts])
    order = np.argsort(starts if rising else -starts, kind="stable")
    return Solved(*(np.concatenate(arrays)[order] for arrays in zip(*parts, strict=True)))
