"""A closed form as plain named arrays, which do not depend on how the kernels arrange memory."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from orbitf._segments.arcs import ROUGH_TERMS
from orbitf._segments.closed_form import ClosedForm
from orbitf._segments.error_budget import GROWTH
from orbitf._segments.records import ARC_ROWS, MAX_ARC_TERMS, MAX_NODES, SEGMENT, VARIABLES
from orbitf._simd.lanes import aligned
from orbitf._solver.fused import layout
from orbitf._solver.fused.sweep import MAX_DEGREE

# Each saved file carries this text. A change to what it says needs a new version of the format.
DESCRIPTION = {
    "units": "km and s. Times count from the epoch. u is the KS position in the header's axes.",
    "bounds": "Segment i serves the times from bounds[i] to bounds[i + 1].",
    "segments/*": "One value for each segment. A segment with no nodes is an arc, else a window.",
    "growth/*": "The estimated errors at the two ends of each segment.",
    "coefficients": "Those of each segment in turn, as the arrays below in row-major order.",
    "window": (
        "start (9), means (degree + 1, 9) and waves (degree, 9, nodes). The variables are "
        "Y = start + sum of x^j (means[j] + waves[j](psi)) = (a (4), b (4), s), with "
        "x = theta * x_per_theta. A wave is the trigonometric interpolant of its values at "
        "psi = 2 pi k / nodes, where psi / 2 is the angle of the vector (cos theta + "
        "node_shear sin theta, (1 + node_stretch) sin theta). u = a cos theta + b sin theta and "
        "w = b cos theta - a sin theta, both turned about the pole by turn_rate * theta; "
        "du/dtau = omega w; t = origin + period theta / pi + time_unit s - time_per_product u.w."
    ),
    "arc": "(10, degree + 1): Chebyshev series in x of u (4), du/dtau (4), t - origin and dt/dx.",
}
_IN_MEMORY_ONLY = ("offset", "vectors")
_SEGMENT_FIELDS = [name for name in SEGMENT.names or () if name not in _IN_MEMORY_ONLY]


def to_arrays(form: ClosedForm) -> dict[str, np.ndarray]:
    return {
        "bounds": form.bounds,
        **{f"segments/{name}": form.segments[name] for name in _SEGMENT_FIELDS},
        **{f"growth/{name}": form.growth[name] for name in GROWTH.names or ()},
        "coefficients": np.concatenate([*_plain_coefficients(form)], axis=None),
    }


def _plain_coefficients(form: ClosedForm) -> Iterator[np.ndarray]:
    columns = form.segments[["offset", "nodes", "vectors", "degree"]]
    for offset, nodes, vectors, degree in columns.tolist():
        if nodes:
            arrangement = layout.Layout(VARIABLES, vectors)
            yield from layout.unpack(form.numbers[offset:], arrangement, nodes, degree)
        else:
            yield form.numbers[offset : offset + ARC_ROWS * (degree + 1)]


def from_arrays(arrays: Mapping[str, np.ndarray]) -> ClosedForm:
    """The inverse of `to_arrays`. Raises ValueError or KeyError if the arrays do not fit."""
    bounds, coefficients = arrays["bounds"].astype(float), arrays["coefficients"]
    segments = _records(arrays, "segments", SEGMENT, len(bounds) - 1)
    if not _is_sound(segments, bounds, coefficients):
        raise ValueError("the segments do not fit their coefficients")
    parts = np.split(coefficients, np.cumsum(_plain_sizes(segments))[:-1])
    for index in np.flatnonzero(segments["nodes"]):
        nodes, degree = int(segments["nodes"][index]), int(segments["degree"][index])
        start, means, waves = np.split(parts[index], [VARIABLES, VARIABLES * (degree + 2)])
        shaped = start, means.reshape(-1, VARIABLES), waves.reshape(-1, VARIABLES, nodes)
        arrangement, parts[index] = layout.pack(layout.Coefficients(*shaped))
        segments["vectors"][index] = arrangement.vectors
    *segments["offset"][:], size = np.cumsum([0, *map(len, parts)])
    numbers = np.concatenate(parts, out=aligned(size))
    return ClosedForm(segments, _records(arrays, "growth", GROWTH, len(segments)), bounds, numbers)


def _records(
    arrays: Mapping[str, np.ndarray], group: str, dtype: np.dtype, count: int
) -> np.ndarray:
    records = np.zeros(count, dtype)
    for name in set(dtype.names or ()) - set(_IN_MEMORY_ONLY):
        column = arrays[f"{group}/{name}"]
        if (column.shape, column.dtype.kind) != ((count,), dtype[name].kind):
            raise ValueError(f"{group}/{name} has the wrong shape or type")
        records[name] = column
    return records


def _plain_sizes(segments: np.ndarray) -> np.ndarray:
    nodes, degree = segments["nodes"], segments["degree"]
    return np.where(nodes, VARIABLES * (2 + degree * (1 + nodes)), ARC_ROWS * (degree + 1))


def _is_sound(segments: np.ndarray, bounds: np.ndarray, coefficients: np.ndarray) -> bool:
    """The kernels check no bounds, so every size that a segment states is checked here."""
    windows, arcs = segments[segments["nodes"] != 0], segments[segments["nodes"] == 0]
    return bool(
        len(segments)
        and bounds.ndim == 1
        and (np.diff(bounds) >= 0).all()
        and np.isin(windows["nodes"], range(4, MAX_NODES + 1, 2)).all()
        and np.isin(windows["degree"], range(1, MAX_DEGREE + 1)).all()
        and np.isin(arcs["degree"], range(ROUGH_TERMS - 1, MAX_ARC_TERMS)).all()
        and ((windows["period"] > 0) & (windows["node_stretch"] > -1)).all()
        and coefficients.shape == (_plain_sizes(segments).sum(),)
    )
