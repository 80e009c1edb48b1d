"""States between the rows of a table, with an estimate of what interpolation costs.

How each step is bridged depends on the angle that an orbit can turn in it:

- a fine step by polynomials through the rows around it;
- a longer one by the arc through its first row, and polynomials through the rows' differences
  from that arc;
- a step of much of a revolution, or of many, by a blend of the arcs through both of its rows.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from orbitf._trajectory.table import ends
from orbitf._trajectory.table.arcs import Centre, Field, fitted_states, norm, periapsis_rate, period
from orbitf._trajectory.table.breaks import OUTER_ROWS, OUTER_STEPS, outer_doubts
from orbitf._trajectory.table.newton import TERMS, Nodes, Values, derivative, horner

# Turns of a step, in rad. The figures are from validation.tables.coarse.py.
FINE, _FINE_WITH_VELOCITY = 0.2, 0.35  # below these an arc gains nothing
RESOLVED = 0.8  # up to this the terms of a plain polynomial show its error
_BLENDED = 2.2  # beyond this the differences from an arc are too far apart as well
_LONGEST = 1e4  # three months of low orbit; no arc is tried
# Without velocities, an arc is believed if it passes this near to the next rows, as a share of
# their distance, and if those lie well within one revolution.
_FITS, _MOST_OF_A_PERIOD = 0.1, 0.4
_WAVES_RESOLVED = 0.1
_ROUNDING = 1e-14  # of the distance, for each radian of an arc
_GOOD_END_KM = 1e-7
_SAMPLED_STEPS = 8  # which choose the field
_CROWDED = 0.01  # of the steps beside it: a row this near the last would only magnify rounding
_STEPS_AT_ONCE = 4096
_MOST_STEPS_KEPT = 32768  # 28 MB; the polynomials of a longer table are made when they are needed


class Interpolated(NamedTuple):
    states: np.ndarray  # (n, 6); NaN in a step that is too long to bridge
    error: np.ndarray  # (n,) estimated position error; infinite if too few rows can tell it
    hermite: np.ndarray  # (n,) whether the position came from Hermite's method


class _Bridges(NamedTuple):
    """One for each step: a polynomial, plus an arc from its first row, or from both."""

    coefficients: np.ndarray  # (terms, steps, 6), in x = (t − middle) / length
    error: np.ndarray  # (steps,) at the middle
    hermite: np.ndarray  # (steps,)
    starts: np.ndarray  # (2, steps, 6), NaN for an arc that is not used


class Interpolant:
    """The motion through rows between which it is smooth.

    ``seconds + low`` are the rising times and ``states`` is (n, 6), in inertial axes. Without
    ``has_velocity``, the velocities are the slopes of the positions. The outer steps also serve a
    little beyond the ends.
    """

    def __init__(
        self,
        seconds: np.ndarray,
        low: np.ndarray,
        states: np.ndarray,
        has_velocity: bool,
        centre: Centre,
    ) -> None:
        steps = np.pad(np.diff(seconds), 1)
        apart = np.r_[True, steps[1:-1] > _CROWDED * np.maximum(steps[:-2], steps[2:])]
        if not (has_velocity and apart.all()):
            seconds, low, states = seconds[apart], low[apart], states.compress(apart, axis=0)
        self._nodes, self._given = Nodes(seconds, low), states
        self._has_velocity, self.centre = has_velocity, centre
        self._fine = _FINE_WITH_VELOCITY if has_velocity else FINE
        if not has_velocity and len(self._nodes.lengths):
            self._given[:, 3:] = np.nan

    def at(self, seconds: np.ndarray, low: np.ndarray | float = 0.0) -> Interpolated:
        """The states at times in any order. That of each does not depend on the others."""
        count, nodes = len(seconds), self._nodes
        if not len(nodes.lengths):
            states = advanced(self._given, (seconds - nodes.seconds) + (low - nodes.low))
            return Interpolated(states, np.full(count, np.inf), np.zeros(count, bool))
        steps = np.searchsorted(nodes.seconds[1:-1], seconds, "right")
        since = (seconds - nodes.seconds[steps]) + (low - nodes.low[steps])
        result = Interpolated(np.empty((count, 6)), np.empty(count), np.empty(count, bool))
        order = np.argsort(steps, kind="stable")
        for first in range(0, count, _STEPS_AT_ONCE):
            rows = order[first : first + _STEPS_AT_ONCE]
            if len(nodes.lengths) <= _MOST_STEPS_KEPT:
                bridges, index = self._kept, steps[rows]
            else:
                wanted, index = np.unique(steps[rows], return_inverse=True)
                bridges = self._bridges(wanted)
            lengths = nodes.lengths[steps[rows]]
            x = since[rows] / lengths
            states, error = horner(bridges.coefficients, index, x - 0.5), bridges.error[index]
            if self._is_coarse:
                self._add_arcs(bridges.starts, index, since[rows], lengths, states, error)
            # The error vanishes on the rows. The root allows for a peak off the middle.
            shape = np.maximum(np.sqrt(np.abs(4 * x * (1 - x))), np.finfo(float).eps)
            result.states[rows], result.error[rows] = states, error * shape
            result.hermite[rows] = bridges.hermite[index]
        return result

    @cached_property
    def _turns(self) -> np.ndarray:
        return self.centre.turns(self._given, self._nodes.lengths)

    @cached_property
    def _is_coarse(self) -> bool:
        return bool(self.centre.mu and self._turns.max() > self._fine)

    @cached_property
    def _kept(self) -> _Bridges:
        return _Bridges(*map(np.hstack, zip(*map(self._bridges, self._blocks()), strict=True)))

    def _blocks(self) -> list[np.ndarray]:
        steps = np.arange(len(self._nodes.lengths))
        return np.split(steps, steps[_STEPS_AT_ONCE::_STEPS_AT_ONCE])

    def _positions(self, rows: np.ndarray, _steps: np.ndarray) -> np.ndarray:
        return self._given[rows, :3]

    @cached_property
    def _velocities(self) -> np.ndarray:
        """If none are given, the mean of the slopes that the steps on both sides give each row."""
        if self._has_velocity:
            return self._given[:, 3:]
        slopes = np.zeros((len(self._given), 3))
        for steps in self._blocks():
            rate = self._nodes.rate(self._nodes.newton(steps, self._positions), steps).coefficients
            for side in (0, 1):
                x = np.full(len(steps), side - 0.5)
                slopes[steps + side] += horner(rate, np.arange(len(steps)), x)
        slopes[1:-1] /= 2
        return slopes

    def _bridges(self, steps: np.ndarray) -> _Bridges:
        v = self._velocities
        plain = self._nodes.motion(
            steps, self._positions, lambda rows, _: v[rows], self._has_velocity
        )
        bridges = _Bridges(*plain[:3], np.full((2, len(steps), 6), np.nan))
        turns = self._turns[steps]
        if self._has_velocity:
            self._doubt_aliases(steps, bridges.error)
        elif len(v) >= ends.FEWEST_ROWS:
            self._mend_ends(steps, bridges)
        bridges.error[:] *= self._safety(steps)
        if self._is_coarse:
            unresolved = turns > RESOLVED
            bridges.coefficients[:, unresolved], bridges.error[unresolved] = np.nan, np.inf
            near, index = self._nodes.around(steps, TERMS // 2)  # a periapsis spoils its neighbours
            wanted = (self._turns[near][index].max(axis=0) > self._fine) & (turns < _LONGEST)
            if (coarse := np.flatnonzero(wanted)).size:
                with np.errstate(all="ignore"):
                    found = self._along_arcs(steps[coarse])
                usable = np.isfinite(found.coefficients[0]).all(axis=1)
                _adopt(bridges, coarse, found, usable & (found.error <= bridges.error[coarse]))
        bridges.error[:] = np.maximum(bridges.error, self._outer_doubts(steps))
        bridges.error[:] += _ROUNDING * (2 + turns) * norm(self._given[steps, :3])
        return bridges

    def _safety(self, steps: np.ndarray) -> np.ndarray:
        """The short waves of a gravity field fall between the rows, where no term shows them."""
        return (self._turns[steps] / _WAVES_RESOLVED).clip(1, 2) ** 2

    def _doubt_aliases(self, steps: np.ndarray, error: np.ndarray) -> None:
        """Where the velocities show motion that the positions miss, as about another body."""
        first, last = self._given[steps], self._given[steps + 1]
        travel = self._nodes.lengths[steps, None] * (first[:, 3:] + last[:, 3:]) / 2
        miss = norm(last[:, :3] - first[:, :3] - travel)
        aliased = (miss > norm(travel) / 4) | (self._turns[steps] > _BLENDED)
        error[aliased] = np.maximum(error, np.maximum(miss, norm(travel)))[aliased]

    def _outer_doubts(self, steps: np.ndarray) -> np.ndarray:
        doubts, count = np.zeros(len(steps)), len(self._given)
        inwards = np.arange(min(count, OUTER_ROWS))
        for rows, depths in ((inwards, steps), (count - 1 - inwards, count - 2 - steps)):
            outer = (depths < OUTER_STEPS) & (self._turns[steps] <= _FINE_WITH_VELOCITY)
            if outer.any():
                seconds = np.abs(self._nodes.between(rows[:1], rows))
                found = outer_doubts(seconds, self._given[rows], self._has_velocity)
                doubts[outer] = np.maximum(doubts[outer], found[depths[outer]])
        return doubts

    def _mend_ends(self, steps: np.ndarray, bridges: _Bridges) -> None:
        count = len(self._given)
        inwards = np.arange(min(count, ends.MOST_ROWS))
        for way, rows in ((1, inwards), (-1, count - 1 - inwards)):
            own = np.minimum(rows[:-1], rows[1:])
            place = np.searchsorted(steps, own[: ends.STEPS]).clip(max=len(steps) - 1)
            poor = (steps[place] == own[: ends.STEPS]) & (bridges.error[place] > _GOOD_END_KM)
            if not poor.any() or self._turns[own].max() > FINE:
                continue
            if self._outer_doubts(own[:1]).any():  # the trials know nothing of the outer rows
                continue
            middles = self._nodes.newton(own, self._positions).coefficients[0]
            seconds = np.abs(self._nodes.between(rows[:1], rows))
            r, error = ends.kriged(seconds, self._given[rows, :3], middles.__getitem__)
            r *= way ** np.arange(TERMS)[:, None, None]
            both = np.dstack([r, derivative(r, self._nodes.lengths[own[: ends.STEPS]])])
            found = _Bridges(both, error, bridges.hermite[place], bridges.starts[:, place])
            _adopt(bridges, place, found, poor & (error < bridges.error[place]))

    @cached_property
    def _field(self) -> Field:
        """That whose arcs come nearest to the next rows."""
        tried = np.where(self._turns < _LONGEST, self._turns, 0.0)
        steps = np.flatnonzero(tried >= min(FINE, tried.max()))
        steps = steps[:: -(-len(steps) // _SAMPLED_STEPS)]

        def miss(field: Field) -> float:
            reached = field.after(self._states_at(steps, field), self._nodes.lengths[steps])
            misses = norm(reached[:, :3] - self._given[steps + 1, :3])
            return float(np.median(np.nan_to_num(misses, nan=np.inf)))

        fields = self.centre.fields()
        return min(fields, key=miss) if self._has_velocity or len(self._given) > 2 else fields[0]

    def _states_at(self, rows: np.ndarray, field: Field) -> np.ndarray:
        """With fitted velocities if none are given, and NaN where those are not to be believed."""
        if self._has_velocity:
            return self._given[rows]
        states, miss = fitted_states(field, self._nodes.seconds, self._given[:, :3], rows)
        lengths = np.pad(self._nodes.lengths, 1)
        longest = np.maximum(lengths[rows], lengths[rows + 1])
        states[~((miss < _FITS) & (longest < _MOST_OF_A_PERIOD * period(states, field.mu)))] = (
            np.nan
        )
        return states

    def _along_arcs(self, steps: np.ndarray) -> _Bridges:
        field, nodes = self._field, self._nodes
        near, index = nodes.around(steps, 2)
        rows = np.union1d(near, near + 1)
        states = self._states_at(rows, field)
        first, last = (states[np.searchsorted(rows, near + side)] for side in (0, 1))
        starts, lengths = np.array([first, last])[:, index[0]], nodes.lengths[steps]

        # One arc can reach the next row by chance, so each is judged with its neighbours.
        misses = self._apart(field.after(first, nodes.lengths[near]), last)
        error = np.fmax.reduce(misses[index])
        coefficients = np.zeros((TERMS, len(steps), 6))
        coefficients[:, np.isnan(misses[index[0]])] = np.nan
        bridges = _Bridges(coefficients, error, np.zeros(len(steps), bool), starts)
        if len(self._given) < (2 if self._has_velocity else 4):
            error[:] = np.inf

        rising = (starts[..., :3] * starts[..., 3:]).sum(axis=2) > 0
        turns = self._turns[steps]
        passing = lengths * periapsis_rate(starts[0], field.mu)
        short = np.flatnonzero(np.where(rising[1] & ~rising[0], passing, turns) < _BLENDED)
        if short.size:
            needed = nodes.around(steps[short])[0]
            r, v = self._differences(needed, first[np.searchsorted(near, needed)])
            found = nodes.motion(steps[short], r, v, self._has_velocity)
            found.error[:] *= self._safety(steps[short])
            alone = np.array([starts[0, short], np.full((len(short), 6), np.nan)])
            _adopt(bridges, short, _Bridges(*found[:3], alone), np.isfinite(found.error))
        return bridges

    def _differences(self, steps: np.ndarray, starts: np.ndarray) -> tuple[Values, Values | None]:
        """Of the rows around each step from its arc, in position and in velocity."""
        stencil = self._nodes.stencil(steps)
        arcs = self._field.after(starts, self._nodes.between(steps, stencil))
        apart = self._given[stencil] - arcs

        def part(columns: slice) -> Values:
            return lambda rows, _: apart[rows - stencil[0], np.arange(len(steps)), columns]

        return part(np.s_[:3]), part(np.s_[3:]) if self._has_velocity else None

    def _apart(self, one: np.ndarray, other: np.ndarray) -> np.ndarray:
        """How far two neighbouring orbits part within a radian."""
        rate = np.sqrt(self.centre.mu / norm(one[:, :3]) ** 3)
        return norm((one - other)[:, :3]) + norm((one - other)[:, 3:]) / rate

    def _add_arcs(
        self,
        starts: np.ndarray,
        index: np.ndarray,
        since: np.ndarray,
        lengths: np.ndarray,
        states: np.ndarray,
        error: np.ndarray,
    ) -> None:
        on_arc, blended = np.isfinite(starts[:, index, 3])
        if not on_arc.any():
            return
        arcs = self._field.follow(starts[0], index[on_arc], since[on_arc])
        if blended.any():
            back = self._field.follow(starts[1], index[blended], (since - lengths)[blended])
            ahead = arcs[blended[on_arc]]
            # With weights that are linear in time, the steady drifts of the two arcs cancel.
            states[blended] += (since / lengths).clip(0, 1)[blended, None] * (back - ahead)
            error[blended] = np.maximum(error[blended], self._apart(ahead, back))
        states[on_arc] += arcs


def _adopt(bridges: _Bridges, places: np.ndarray, found: _Bridges, chosen: np.ndarray) -> None:
    for whole, part in zip(bridges, found, strict=True):
        if whole.ndim == 1:
            whole[places[chosen]] = part[chosen]
        else:
            whole[:, places[chosen]] = part[:, chosen]


def advanced(states: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """States (n, 6) moved along their velocities, for times that are mere rounding."""
    moved = np.array(np.broadcast_to(states, (len(seconds), 6)))
    moved[:, :3] += np.nan_to_num(moved[:, 3:]) * seconds[:, None]
    return moved
