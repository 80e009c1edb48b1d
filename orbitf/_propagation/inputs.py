"""Functions of time that forces need, as piecewise Chebyshev tables for the kernels."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from orbitf._segments.closed_form import ClosedForm

SKETCH_TOLERANCE = 2e-7  # a trial this loose takes a third of the time, and strays 1 km in 5 days


class InputTable(NamedTuple):
    """Some columns of inputs over a span. Times are seconds from the orbit's epoch."""

    breaks: np.ndarray  # (intervals + 1,), rising
    coefficients: np.ndarray  # (intervals, columns, terms)
    kinks: np.ndarray  # rising; those of the breaks at which a step must end
    errors: np.ndarray | None = None  # (intervals, columns): the misfit, for the error budget
    # For a table that depends on the path: the same with finer derivatives, along a part of it.
    for_partials: Callable[[ClosedForm], InputTable] | None = None
    reach: float = 0.0  # for such a table: the seconds that the next one could cover


class TableRequest(NamedTuple):
    """The table must reach from ``start`` towards ``stop``, which may be earlier.

    It may end sooner, and is then asked for again from its end. An input that depends on where
    the satellite is can call ``trial(table, stop, tolerance)``. That propagates from ``start`` on
    a guessed table, in GCRF, without moving the real integrator; an impact ends it early.
    """

    jd_tt: tuple[float, float]  # the orbit's epoch
    start: float
    stop: float
    tolerance: float
    state: np.ndarray  # at ``start``, in GCRF
    trial: Callable[[InputTable, float, float], ClosedForm]
    previous: InputTable | None  # the table that led up to ``start``
    trials_are_whole: bool = False  # whether they omit nothing of the field
    kinks: np.ndarray = np.empty(0)  # of the other inputs, at which a force may jump
