"""The arrays of a file that release 0.1.0 saved, as those of version 2.

Version 1 was the kernels' memory, in vectors of 16 numbers. This reader is frozen: it imports
nothing of ours, so that no later change can alter what an old file means.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

_WIDTH, _VARIABLES, _NODE_ROWS, _ARC_ROWS = 16, 9, 3, 10
_INTEGERS = ("offset", "nodes", "vectors", "degree")
_FIELDS = (
    *("start", "end", *_INTEGERS, "origin", "origin_low", "period", "period_low", "omega"),
    *("turn_rate", "x_per_theta", "time_per_product", "time_unit", "size", "timescale"),
    *("steady_error", "end_error", "energy_error", "perturbation"),
)
_SEGMENT = np.dtype([(name, "<i8" if name in _INTEGERS else "<f8") for name in _FIELDS])
_GROWTH = np.dtype([(name, "<f8") for name in ("shape", "shape_end", "time", "time_end")])
_FLOAT = np.dtype("<f8")


def arrays(header: Mapping[str, Any], data: memoryview) -> dict[str, np.ndarray]:
    parts = []
    for dtype, length in zip((_SEGMENT, _GROWTH, _FLOAT, _FLOAT), header["lengths"], strict=True):
        parts.append(np.frombuffer(data, dtype, length))
        data = data[parts[-1].nbytes :]
    segments, growth, bounds, numbers = parts
    coefficients, size = [], 0
    for part in _coefficients(segments, numbers):
        coefficients.append(part)
        size += part.size
        if len(data) or size > len(numbers):
            raise ValueError("the segments do not fit their coefficients")
    return {
        "bounds": bounds,
        **{f"segments/{name}": segments[name] for name in _FIELDS},
        **{f"segments/{name}": np.zeros(len(segments)) for name in ("node_shear", "node_stretch")},
        **{f"growth/{name}": growth[name] for name in _GROWTH.names or ()},
        "coefficients": np.concatenate(coefficients, axis=None),
    }


def _coefficients(segments: np.ndarray, numbers: np.ndarray) -> Iterator[np.ndarray]:
    for offset, nodes, vectors, degree in segments[list(_INTEGERS)].tolist():
        first = offset + _WIDTH * (_NODE_ROWS * vectors + 1) if nodes else offset
        last = first + (degree + 1) * (_WIDTH * (1 + _VARIABLES * vectors) if nodes else _ARC_ROWS)
        if not (
            0 <= offset <= first < last <= len(numbers) and (not nodes or nodes % vectors == 0)
        ):
            raise ValueError("the segments do not fit their coefficients")
        if nodes:
            series = numbers[first:last].reshape(degree + 1, -1, _WIDTH)
            yield numbers[first - _WIDTH :][:_VARIABLES]
            yield series[:, 0, :_VARIABLES]
            yield series[:degree, 1:, : nodes // vectors]
        else:
            yield numbers[first:last]
