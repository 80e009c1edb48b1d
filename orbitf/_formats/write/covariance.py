"""A covariance as CCSDS messages and tables hold it: its lower triangle, row by row."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from orbitf._errors import InputError, warn
from orbitf._formats.ccsds.keywords import LOWER
from orbitf._formats.write.layout import NO_COVARIANCE, Layout, Subject
from orbitf._formats.write.sampling import Rows
from orbitf._formats.write.text import numbers
from orbitf._orbit.trajectory import Trajectory
from orbitf._trajectory.table.covariances import SAME_TIME_S

_LEAST_DIGITS = 16
_NEVER_WITH_ONE = ("elements", "paths")


def exact_numbers(terms: np.ndarray, digits: int | None) -> list[str]:
    """A propagated covariance is nearly singular, and with fewer digits would not stay positive."""
    return numbers(terms, None if digits is None else max(digits, _LEAST_DIGITS))


def lower_terms(layout: Layout, rows: Rows) -> tuple[Rows, list[list[str]]]:
    """The times at which a file of segments has a covariance, and each term's texts."""
    if layout.keeps_covariance and rows.trajectory.has_covariance:
        rows = _with_covariance(layout.covariance_step_s, rows)
        if len(rows.seconds):
            terms = rows.covariances(layout.axes_of())[:, LOWER[0], LOWER[1]]
            return rows, [exact_numbers(column, layout.digits) for column in terms.T]
    return replace(rows, seconds=np.empty(0), low=np.empty(0)), []


def _with_covariance(step: float | None, rows: Rows) -> Rows:
    """Of rising rows, those that get one; or a table's own times, unless it is resampled."""
    seconds, stated = rows.seconds, rows.trajectory._covariance_times_s
    keep = np.ones(len(seconds), bool)
    if stated is not None and step is None and (rows.given is not None or len(stated) == 1):
        first = seconds[0] if rows.previous is None else rows.previous + 2 * SAME_TIME_S
        ends = np.searchsorted(stated, [first - SAME_TIME_S, seconds[-1] + SAME_TIME_S])
        own = stated[slice(*ends)]
        own = own[np.diff(own, prepend=-np.inf) > SAME_TIME_S]
        nearest = np.searchsorted(seconds[:-1], own - SAME_TIME_S)
        on_row = np.abs(seconds[nearest] - own) <= SAME_TIME_S
        low = np.where(on_row, rows.low[nearest], 0.0)
        return replace(rows, seconds=np.where(on_row, seconds[nearest], own), low=low)
    if step is not None:
        before = -np.inf if rows.previous is None else rows.previous
        counts = np.floor((np.r_[before, seconds] + SAME_TIME_S) / step)
        keep = np.diff(counts) > 0
        keep[-1] |= rows.closes
    if stated is not None:
        keep &= (seconds >= stated[0] - SAME_TIME_S) & (seconds <= stated[-1] + SAME_TIME_S)
    return replace(rows, seconds=seconds[keep], low=rows.low[keep])


def has_covariance(subject: Subject) -> bool:
    if isinstance(subject, Trajectory):
        return subject.has_covariance
    return subject.uncertainty is not None


def check_covariance(layout: Layout, subject: Subject) -> None:
    """Refuse to write one that is not there, and name one that the file leaves out."""
    if has_covariance(subject):
        wanted = layout.covariance_axes != NO_COVARIANCE and layout.holds not in _NEVER_WITH_ONE
        if wanted and not layout.keeps_covariance:
            warn.output(
                "The covariance is not written: that needs an OEM, an OPM or --columns sigma. "
                "--covariance-axes none (covariance_axes='none') hides this."
            )
    elif layout.asks_for_covariance:
        raise InputError(
            "There is no covariance to write. Propagate an orbit that has one: from an OPM, a fit, "
            "orbit.with_covariance(P), or --covariance or --sigma."
        )
