"""Many orbits by windows in one call, which holds no lock and runs no Python."""

from __future__ import annotations

from typing import Any

import numpy as np

from orbitf._propagation.integrals import begin
from orbitf._propagation.windows import advance
from orbitf._segments.evaluation import window_state
from orbitf._segments.records import BUFFER_FULL, NEEDS_STEPS
from orbitf._simd.compilation import kernel


@kernel
def sample(
    tape: Any, grids: Any, field: np.ndarray, tolerance: float, degree: int, fixed_order: bool,
    starts: np.ndarray, seconds: np.ndarray, low: np.ndarray, integrators: Any, y: np.ndarray,
    work: np.ndarray, scratch: np.ndarray, segments: Any, numbers: np.ndarray,
    states: np.ndarray, done: np.ndarray,
) -> None:  # fmt: skip
    """Each orbit at its own row of rising ``seconds``, if windows can take it there."""
    times = seconds.shape[1]
    for n in range(len(starts)):
        first_ahead = 0
        while first_ahead < times and seconds[n, first_ahead] < 0:
            first_ahead += 1
        done[n] = True
        for direction in (1, -1):
            row = first_ahead if direction > 0 else first_ahead - 1
            target = max(seconds[n, times - 1], 1e-6) if direction > 0 else seconds[n, 0]
            status = BUFFER_FULL
            if 0 <= row < times:
                begin(field, 0.0, starts[n], starts[n], integrators, y)
            while 0 <= row < times and status == BUFFER_FULL:
                status, count, _ = advance(
                    tape, grids, field, target, tolerance, degree, fixed_order, integrators, y,
                    work, scratch, segments, numbers,
                )  # fmt: skip
                for index in range(count):
                    segment = segments[index]
                    while 0 <= row < times and direction * (segment.end - seconds[n, row]) >= 0:
                        time = (seconds[n, row], low[n, row] if low.size else 0.0)
                        state = window_state(segment, numbers[segment.offset :], time, scratch)
                        for i in range(6):
                            states[n, row, i] = state[i] if time[0] else starts[n, i]
                        row += direction
            if status == NEEDS_STEPS:
                done[n] = False
