"""Calling the step kernel: its memory, and how much work one call may do."""

from __future__ import annotations

import math
import operator

import numpy as np

from orbitf._errors import AccuracyError, InputError
from orbitf._propagation.lookup import SPARE, PackedTables
from orbitf._propagation.steps import kernel, transforms, varying_fields
from orbitf._propagation.steps.effort import Problem
from orbitf._propagation.steps.forces import Forces, columns_read
from orbitf._propagation.steps.harmonics import PackedFields
from orbitf._segments.records import NOT_FINITE, STALLED
from orbitf._segments.workspace import WORKSPACE, Stretch
from orbitf._series.schedule import ValueTape
from orbitf._simd.lanes import WIDTH

_NUMBERS_PER_CALL = 1 << 18
_TERMS_PER_CALL = 200_000_000  # of the forces, times nodes: about 0.1 s, to keep Ctrl-C prompt


class Stepping:
    def __init__(
        self, tape: ValueTape, gravity: PackedFields, constants: np.ndarray, columns: int,
        problem: Problem,
    ) -> None:  # fmt: skip
        self._tape, self._gravity, self._constants = tape, gravity, constants
        self._problem, nodes = problem, problem.most_nodes
        self._bases = transforms.bases(nodes)
        self._columns = columns_read(tape, columns, len(gravity.fields) > 0)
        work = nodes // WIDTH * tape.row + columns + SPARE
        self._sizes = work, varying_fields.scratch_size(gravity), _NUMBERS_PER_CALL
        terms = 8 * len(tape.weights) + int(gravity.fields["length"].sum()) + 1
        self._most_steps = max(1, _TERMS_PER_CALL // (terms * nodes))

    def advance(
        self,
        tables: PackedTables,
        parameters: np.ndarray,
        stops: np.ndarray,
        tolerance: float,
        state: tuple[np.ndarray, np.ndarray],
    ) -> Stretch:
        """Move an integrator's ``state`` towards the last of ``stops``."""
        space = WORKSPACE.reserve(*self._sizes)
        effort = self._problem.effort(float(tolerance), _eccentricity(self._constants[0], state[1]))
        status, count, used = kernel.advance(
            Forces(self._tape, tables, self._gravity, self._columns), parameters, self._bases,
            self._constants, stops, effort, *state, space.work, space.scratch,
            space.segments[: self._most_steps], space.numbers[:_NUMBERS_PER_CALL],
        )  # fmt: skip
        if status == NOT_FINITE:
            raise InputError(
                f"The force is NaN or infinite {state[0]['time'][0]:.9g} s from the epoch. Check "
                "its formula for a division by zero, or a root or logarithm of a negative number."
            )
        if status == STALLED:
            raise AccuracyError(
                f"No step reaches the tolerance {state[0]['time'][0]:.9g} s from the epoch: the "
                "force is singular there, or switches back and forth without end. Smooth it, or "
                "stop sooner."
            )
        return Stretch(status, space.segments[:count], space.numbers[:used])


def _eccentricity(mu: float, y: np.ndarray) -> float:
    """From u and u′: r v² is 4 u′², and r·v is 2 u·u′."""
    u, w = y[:4].tolist(), y[4:8].tolist()
    r, speeds, climb = (math.fsum(map(operator.mul, *pair)) for pair in ((u, u), (w, w), (u, w)))
    along = 4 * speeds / mu - 1
    return math.sqrt(max(along * along + 4 * climb * climb * (1 - along) / (mu * r), 0.0))
