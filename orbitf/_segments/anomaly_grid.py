"""Times that crowd towards perigee as the motion does, for scans and plots."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.polynomial import polynomial

from orbitf._ks.mapping import delay, oscillate
from orbitf._segments.records import ARC_PACE, ARC_TIME, BETA, TIME_ELEMENT, VARIABLES
from orbitf._solver.fused.layout import Layout, unpack

if TYPE_CHECKING:
    from orbitf._segments.closed_form import ClosedForm

_RADIANS_PER_TERM = math.pi / 16  # of anomaly: more than a series can follow to rounding


def even_times(form: ClosedForm, first: float, last: float, per_revolution: int) -> np.ndarray:
    """Unordered times in the segments that overlap first … last, with the starts of the arcs."""
    wanted = (form.bounds[1:] >= first) & (form.bounds[:-1] <= last)
    arcs = wanted & (form.segments["nodes"] == 0)
    parts = [form.bounds[:-1][arcs]]
    if arcs.any():
        parts.append(_in_arcs(form, np.flatnonzero(arcs), per_revolution))
    for index in np.flatnonzero(wanted & ~arcs):
        low, high = max(first, form.bounds[index]), min(last, form.bounds[index + 1])
        times = _in_window(form.segments[index], form.numbers, low, high, per_revolution)
        parts.append(times[(times > low) & (times < high)])
    return np.concatenate(parts)


def _in_window(
    segment: np.void, numbers: np.ndarray, low: float, high: float, per_revolution: int
) -> np.ndarray:
    """From the mean variables alone, which is near enough."""
    layout, margin = Layout(VARIABLES, segment["vectors"]), 1 + segment["perturbation"]
    window = unpack(numbers[segment["offset"] :], layout, segment["nodes"], segment["degree"])
    turns = (np.array([low, high]) - segment["origin"]) / segment["period"] + [-margin, margin]
    steps = np.arange(math.floor(turns[0] * per_revolution), turns[1] * per_revolution)
    theta = steps * (math.pi / per_revolution)
    powers = polynomial.polyvander(theta * segment["x_per_theta"], len(window.means) - 1)
    y = window.means.T @ powers.T + window.start[:, None]
    a, b, cosine, sine = y[:BETA], y[BETA:TIME_ELEMENT], np.cos(theta), np.sin(theta)
    u, w = oscillate(a, b, cosine, sine), oscillate(b, a, cosine, -sine)
    late = delay(y[TIME_ELEMENT], u, w, segment["time_unit"], segment["time_per_product"])
    return segment["origin"] + theta / math.pi * segment["period"] + late


def _in_arcs(form: ClosedForm, indices: np.ndarray, per_revolution: int) -> np.ndarray:
    segments = form.segments[indices]
    terms = segments["degree"] + 1
    pace = form.numbers[segments["offset"] + ARC_PACE * terms]
    radians = np.minimum(2 * np.abs(pace) / segments["timescale"], _RADIANS_PER_TERM * terms)
    counts = np.ceil(radians * per_revolution / (2 * math.pi)).astype(int)
    parts = [np.empty(0)]
    for count, size in {*zip(counts[counts > 1].tolist(), terms[counts > 1].tolist(), strict=True)}:
        chosen = segments[(counts == count) & (terms == size)]
        series = form.numbers[chosen["offset"][:, None] + ARC_TIME * size + np.arange(size)]
        inside = np.cos(
            np.arange(size)[:, None] * np.arccos(np.arange(2 - count, count, 2) / count)
        )
        parts.append((chosen["origin"][:, None] + series @ inside).ravel())
    return np.concatenate(parts)
