"""Spherical harmonics for kernels: `_formulas.geopotential`, at WIDTH points at once.

A field is stored as the coefficients of its gradient, one column of degrees for each order. The
normalisation is folded into them, which leaves qₙ₊₁ = 2ζ qₙ − 4 (n² − m²) / (4n² − 1) ρ qₙ₋₁.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from orbitf._formulas.geopotential import Harmonics, gradient_coefficients
from orbitf._simd.compilation import inlined, routine
from orbitf._simd.lanes import WIDTH, Lanes, aligned, fma, sqrt
from orbitf._simd.legendre import ROW, SUMS, harmonic_sums

HIGHEST_SINGLE_DEGREE = 140  # above it the polynomials overflow single precision at the poles
FACTORS = 4  # for a row of a varying field: of three coefficients, and of the recurrence

# One field. Degrees and orders are those of the gradient, so one more than the potential's.
FIELD = np.dtype(
    [
        ("degree", np.int64),
        ("orders", np.int64),
        ("rows", np.int64),  # where its rows start in ``numbers``
        ("length", np.int64),  # of those rows, in whole vectors
        ("sizes", np.int64),  # where the relative size of each degree starts
        # A field that varies has FACTORS in place of each row, and ``terms`` with sizes for each.
        ("terms", np.int64),
        ("potentials", np.int64),  # where their C and S start: by vector, and then by term
        ("pairs", np.int64),  # the length of one term's C and S, by degree and then by order
        ("column", np.int64),  # the first column of the inputs that weight them
    ]
)


class PackedFields(NamedTuple):
    """The static field comes first, and J₂ may be apart from it, as ``oblateness``."""

    fields: np.ndarray
    numbers: np.ndarray
    singles: np.ndarray  # the static field in single precision, or nothing
    radius: float
    oblateness: float  # 3 J₂ μ R² / 2


NO_FIELDS = PackedFields(np.empty(0, FIELD), np.empty(0), np.empty(0, np.float32), 1.0, 0.0)


def pack(
    parts: Sequence[Harmonics], columns: Mapping[str, int], oblateness_apart: bool = True
) -> PackedFields:
    """``columns`` gives the first column of each input. The first part sets μ and the radius."""
    if not parts:
        return NO_FIELDS
    mu, radius = parts[0].mu, parts[0].radius
    static = [_rescaled(part, mu, radius) for part in parts if part.weights is None]
    total = np.zeros(np.max([(3, 1), *(part.shape for part in static)], axis=0), complex)
    for part in static:
        total[: len(part), : part.shape[1]] += part
    j2 = -math.sqrt(5) * total[2, 0].real if oblateness_apart else 0.0
    total[2, 0] *= not oblateness_apart
    potentials = [(total, 0)]
    potentials += [(_rescaled(p, mu, radius), columns[p.weights]) for p in parts if p.weights]

    fields = np.zeros(len(potentials), FIELD)
    blocks: list[np.ndarray] = []
    for index, (potential, column) in enumerate(potentials):
        varies, sizes = potential.ndim == 3, _sizes(potential)
        rows = _rows((np.tri(*potential.shape[1:]) if varies else potential) * (mu / radius**2))
        stored, pairs = (_factors(rows), _pairs(potential)) if varies else (rows, np.empty((0, 0)))
        own = [_whole_vectors(part.ravel()) for part in (stored, pairs, sizes)]
        start, (degrees, orders) = sum(map(len, blocks)), potential.shape[-2:]
        after_rows, length = start + len(own[0]), rows.size + -rows.size % WIDTH
        terms = pairs.shape[1], after_rows, len(pairs) * WIDTH, column
        fields[index] = degrees, orders + 1, start, length, after_rows + len(own[1]), *terms
        blocks += own
    numbers = np.concatenate(blocks, out=aligned(sum(map(len, blocks))))
    singles = blocks[0][: None if len(total) <= HIGHEST_SINGLE_DEGREE else 0].astype(np.float32)
    return PackedFields(fields, numbers, singles, radius, 1.5 * j2 * mu * radius**2)


def _rescaled(part: Harmonics, mu: float, radius: float) -> np.ndarray:
    degrees = np.arange(part.c.shape[-2])[:, None]
    return (part.c - 1j * part.s) * (part.mu / mu * (part.radius / radius) ** degrees)


def _rows(potential: np.ndarray) -> np.ndarray:
    """(rows, ROW), by order and then by degree."""
    gradient = gradient_coefficients(potential)
    n, m = np.indices(gradient.shape[-2:], dtype=float)
    below = n > m
    factors = np.sqrt(np.where(below, (4 * n * n - 1) / np.maximum(n * n - m * m, 1) / 4, 1))
    sectoral = np.sqrt(np.where(m[0] > 1, 1 + 0.5 / np.maximum(m[0], 1), 1 + 2 * m[0]))
    gradient *= np.cumprod(factors, axis=0) * np.cumprod(sectoral)
    orders, degrees = np.nonzero((n >= m).T)
    weights, rows = gradient[:, degrees, orders].T, np.zeros((len(degrees), ROW))
    rows[:, 0:SUMS:2], rows[:, 1:SUMS:2] = weights.real, -weights.imag
    rows[:, SUMS] = -4 * (degrees**2 - orders**2) / (4 * degrees**2 - 1)
    return rows


def _factors(rows: np.ndarray) -> np.ndarray:
    """From the rows of a field whose every C is 1: the factors of the orders m − 1, m + 1 and m."""
    gap, both = rows[:, 0], -rows[:, 3]
    return np.transpose([(both - gap) / 2, (both + gap) / 2, rows[:, 4], rows[:, SUMS]])


def _pairs(potential: np.ndarray) -> np.ndarray:
    """(vectors, terms, WIDTH): C and S in a triangle, and two more pairs for the last row."""
    terms, degrees, orders = potential.shape
    n, m = np.tril_indices(degrees, 0, orders)
    count = degrees * (degrees + 1) // 2 + 2
    triangle = np.zeros((terms, count + -count % (WIDTH // 2)), complex)
    values = potential[:, n, m]
    triangle[:, n * (n + 1) // 2 + m] = np.where(m == 0, values.real, values.conj())
    return triangle.view(float).reshape(terms, -1, WIDTH).swapaxes(0, 1)


def _whole_vectors(numbers: np.ndarray) -> np.ndarray:
    return np.pad(numbers, (0, -len(numbers) % WIDTH))


def _sizes(potential: np.ndarray) -> np.ndarray:
    """The acceleration of each degree at r = R, relative to the central one; about its RMS.

    A field that varies has the greatest share that any term gives the degree, the size of each
    term, those of each term by degree, and a spare vector.
    """
    n = np.arange(potential.shape[-2])
    sizes = np.linalg.norm(potential, axis=-1) * np.sqrt((n + 1) * (2 * n + 1))
    if potential.ndim == 2:
        return sizes
    of_terms = sizes.sum(axis=1)
    shares = (sizes / (of_terms[:, None] + 1e-300)).max(axis=0)
    return np.concatenate([shares, of_terms, sizes.ravel(), np.zeros(WIDTH)])


@routine
def needed_degree(field: Any, numbers: np.ndarray, closeness: float, negligible: float) -> int:
    """The last degree of the gradient that matters where R / r is ``closeness``; or else −1."""
    top, power = -1, 1.0
    for n in range(field.degree):
        top = n + 1 if numbers[field.sizes + n] * power > negligible else top
        power *= closeness
    return top


@inlined
def to_body(axes: Any, r: Any) -> tuple[Lanes, Lanes, Lanes]:
    """``axes`` holds the body's x and z axes in GCRF."""
    x, y, z = axes[:3], _y_axis(axes), axes[3:]
    return (
        x[0] * r[0] + x[1] * r[1] + x[2] * r[2],
        y[0] * r[0] + y[1] * r[1] + y[2] * r[2],
        z[0] * r[0] + z[1] * r[1] + z[2] * r[2],
    )


@inlined
def from_body(axes: Any, a: Any) -> tuple[Lanes, Lanes, Lanes]:
    x, y, z = axes[:3], _y_axis(axes), axes[3:]
    return (
        x[0] * a[0] + y[0] * a[1] + z[0] * a[2],
        x[1] * a[0] + y[1] * a[1] + z[1] * a[2],
        x[2] * a[0] + y[2] * a[1] + z[2] * a[2],
    )


@inlined
def _y_axis(axes: Any) -> tuple[Lanes, Lanes, Lanes]:
    x, z = axes[:3], axes[3:]
    return z[1] * x[2] - z[2] * x[1], z[2] * x[0] - z[0] * x[2], z[0] * x[1] - z[1] * x[0]


@routine
def acceleration(
    field: Any, rows: np.ndarray, start: int, top: int, radius: float, r: Any
) -> tuple[Lanes, Lanes, Lanes]:
    """In the body's axes, to the degree ``top``, from the rows at ``start``."""
    scale = radius / fma(r[0], r[0], fma(r[1], r[1], r[2] * r[2]))
    rho, sizes = scale * radius, (min(field.orders, top + 1), top + 1, field.degree + 1)
    point = r[2] * (scale + scale), rho, r[0] * scale, r[1] * scale, sqrt(rho)
    return harmonic_sums(rows, start, sizes, point)
