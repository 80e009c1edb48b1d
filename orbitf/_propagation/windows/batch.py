"""Many orbits by windows, in a kernel that holds no lock and returns often enough for Ctrl-C."""

from __future__ import annotations

from typing import Any

import numpy as np

from orbitf._progress import check_cancelled
from orbitf._propagation.integrals import begin
from orbitf._propagation.windows.driver import Windowing
from orbitf._propagation.windows.kernel import Method, advance
from orbitf._segments.evaluation import window_state
from orbitf._segments.records import BUFFER_FULL, INTEGRATOR_STATE, NEEDS_STEPS, VARIABLES
from orbitf._simd.compilation import inlined, kernel

# Where the kernel goes on. Each orbit is two runs: forwards, and then backwards.
_CURSOR = np.dtype([("run", np.int64), ("row", np.int64), ("under_way", np.int64)])
_STATES_PER_WINDOW = 64  # about as many cost as much as making the window


def sample(
    windowing: Windowing, tolerance: float, starts: np.ndarray, seconds: np.ndarray,
    low: np.ndarray | None, states: np.ndarray,
) -> np.ndarray:  # fmt: skip
    """Fill ``states`` (orbits, times, 6), each orbit at its own row of rising ``seconds``.

    Returns which orbits windows could serve. The states of the others mean nothing.
    """
    served, cursor = np.ones(len(starts), bool), np.zeros(1, _CURSOR)
    state = np.empty(1, INTEGRATOR_STATE), np.empty(2 * VARIABLES)
    low = np.empty((0, 0)) if low is None else low
    request = tuple(np.require(array, float, ["C", "W"]) for array in (starts, seconds, low))
    while cursor["run"][0] < 2 * len(starts):
        check_cancelled()
        _sample_some(
            windowing.method, windowing.constants, tolerance, request, cursor, state,
            (*windowing.memory(),), states, served,
        )  # fmt: skip
    return served


@inlined
def _first_row(seconds: np.ndarray, direction: int) -> int:
    """Of the times in that direction from the epoch, which itself counts as ahead."""
    row = 0
    while row < len(seconds) and seconds[row] < 0:
        row += 1
    return row if direction > 0 else row - 1


@kernel
def _sample_some(
    method: Method, field: np.ndarray, tolerance: float, request: Any, cursors: Any, state: Any,
    memory: Any, states: np.ndarray, served: np.ndarray,
) -> None:  # fmt: skip
    (starts, seconds, low), (_, scratch, segments, numbers) = request, memory
    cursor, times, effort = cursors[0], seconds.shape[1], 0
    while cursor.run < 2 * len(starts) and effort < method.numbers_per_call:
        n, direction = cursor.run >> 1, 1 - 2 * (cursor.run & 1)
        row = cursor.row if cursor.under_way else _first_row(seconds[n], direction)
        status, count, used = NEEDS_STEPS, 0, 0
        if 0 <= row < times and served[n]:
            if not cursor.under_way:
                begin(field, 0.0, starts[n], starts[n], *state)
            target = max(seconds[n, times - 1], 1e-6) if direction > 0 else seconds[n, 0]
            status, count, used = advance(method, field, target, tolerance, *state, *memory)
            served[n] = status != NEEDS_STEPS
        for index in range(count):
            segment = segments[index]
            while 0 <= row < times and direction * (segment.end - seconds[n, row]) >= 0:
                time = (seconds[n, row], low[n, row] if low.size else 0.0)
                found = window_state(segment, numbers[segment.offset :], time, scratch)
                for i in range(6):
                    states[n, row, i] = found[i] if time[0] else starts[n, i]
                row, effort = row + direction, effort + used // (count * _STATES_PER_WINDOW)
        cursor.row, cursor.under_way, effort = row, status == BUFFER_FULL, effort + used
        if cursor.under_way:
            return
        cursor.run += 1
