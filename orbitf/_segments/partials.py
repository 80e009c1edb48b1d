"""The partial derivatives of a trajectory in closed form, and their values at any time.

The span is cut into pieces. Each holds the partials at its start, and a Chebyshev series in time of
the second derivative of each local solution of the variational equations: six that start from the
identity, and one from zero for each parameter. Two integrations give position and velocity.

In a window the local solutions change only slowly from one revolution to the next. There each
coefficient is itself a Chebyshev series in the number of the revolution, which all of them share.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from orbitf._segments.workspace import WORKSPACE
from orbitf._simd.compilation import inlined, kernel
from orbitf._simd.lanes import WIDTH, fma, load, peek, splat, store, total

TERMS = 2 * WIDTH
SERIES_SIZE = 3 * TERMS
_TIMES_PER_CALL = 1 << 15  # a kernel cannot be interrupted, and these take under 0.1 s
_LAYOUT = (
    "Piece i serves bounds[i] to bounds[i + 1], with t = start + half (x + 1). There the partials "
    "are L(t) [starts[i]; 0 I]. Column j of L is the position and velocity that start from column "
    "j of [I 0] with the acceleration sum of T_k(revolution) series[rows[i, j] + k] over k < "
    "shared_terms, a Chebyshev series in x; a row of -1 means none. Rows are in the header's axes, "
    "and columns are by the GCRF state at the epoch and then by the parameters."
)

PIECE = np.dtype(
    [
        ("start", float),  # seconds; the end nearer the epoch, where x = −1
        ("half", float),  # half its length, negative before the epoch
        ("revolution", float),  # the argument of the shared series, within ±1
        ("shared_terms", np.int64),  # 1 for a piece that shares nothing
    ]
)


@cache
def integrals() -> np.ndarray:
    """From Tₖ(x) − Tₖ(−1) in each row to the first, then the second integral of each Tⱼ from −1."""
    once = np.pad(chebyshev.chebint(np.eye(TERMS), lbnd=-1), ((0, 1), (0, 0)))
    return np.hstack([once, chebyshev.chebint(np.eye(TERMS), 2, lbnd=-1)])


class Local(NamedTuple):
    """The local solutions on pieces, in the order in which a run passes them."""

    pieces: np.ndarray  # (n,) of PIECE
    ends: np.ndarray  # (n, 6, columns)
    rows: np.ndarray  # (n, columns), as in Partials
    series: np.ndarray  # (rows, 3, TERMS)


class Partials(NamedTuple):
    """Derivatives of the state, in the field's axes, by the state at the epoch in GCRF.

    The columns after the sixth are the derivatives by the parameters ``names``.
    """

    names: tuple[str, ...]
    bounds: np.ndarray  # (n + 1,), rising
    pieces: np.ndarray  # (n,) of PIECE
    starts: np.ndarray  # (n, 6, columns)
    rows: np.ndarray  # (n, columns): the first row of each local solution, or −1 if it is zero
    series: np.ndarray  # (rows, 3, TERMS)
    noise: np.ndarray  # (n, …): the record of `process_noise` at each start; empty without any

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self[1:])

    @classmethod
    def joined(cls, parts: Sequence[Partials]) -> Partials:
        """Parts that follow each other in time."""
        if len(parts) == 1:
            return parts[0]
        offsets = np.cumsum([0, *(len(part.series) for part in parts[:-1])])
        rows = [np.where(p.rows < 0, -1, p.rows + n) for p, n in zip(parts, offsets, strict=True)]
        return cls(
            parts[0].names,
            np.concatenate([parts[0].bounds[:1], *(part.bounds[1:] for part in parts)]),
            np.concatenate([part.pieces for part in parts]),
            np.concatenate([part.starts for part in parts]),
            np.concatenate(rows),
            np.concatenate([part.series for part in parts]),
            np.concatenate([part.noise for part in parts]),
        )

    def between(self, first: float, last: float) -> Partials:
        """A copy of the pieces that serve the times from ``first`` to ``last``."""
        low = int(np.searchsorted(self.bounds[1:-1], first, "right"))
        high = max(int(np.searchsorted(self.bounds[1:-1], last, "left")), low) + 1
        pieces, rows = self.pieces[low:high].copy(), self.rows[low:high]
        ends = rows + pieces["shared_terms"][:, None]
        lowest, highest = rows[rows >= 0].min(), ends[rows >= 0].max()
        return Partials(
            self.names,
            self.bounds[low : high + 1].copy(),
            pieces,
            self.starts[low:high].copy(),
            np.where(rows < 0, -1, rows - lowest),
            self.series[lowest:highest].copy(),
            self.noise[low:high].copy(),
        )

    def located(self, seconds: np.ndarray, before: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """Pieces, and the time into each. A bound belongs to the later one, unless ``before``."""
        index = self.bounds[1:-1].searchsorted(seconds, "left" if before else "right")
        return index, seconds - self.pieces["start"][index]

    def matrices(self, seconds: np.ndarray, before: bool = False) -> np.ndarray:
        """(n, 6, columns)."""
        return self._from(self.starts, *self.located(seconds, before))

    def local(self, index: np.ndarray, elapsed: np.ndarray) -> np.ndarray:
        """The same, by the state at the start of the piece."""
        used, index = np.unique(index, return_inverse=True)
        own = self._replace(pieces=self.pieces[used], rows=self.rows[used])
        return own._from(np.tile(np.eye(*self.starts.shape[1:]), (len(used), 1, 1)), index, elapsed)

    def _from(self, starts: np.ndarray, index: np.ndarray, elapsed: np.ndarray) -> np.ndarray:
        result = np.empty((len(index), *starts.shape[1:]))
        scratch = WORKSPACE.reserve(0, 2 * TERMS, 0).scratch
        for first in range(0, len(index), _TIMES_PER_CALL):
            some = slice(first, first + _TIMES_PER_CALL)
            _evaluate(
                self.pieces, starts, self.rows, self.series, integrals(), index[some],
                elapsed[some], scratch, result[some],
            )  # fmt: skip
        return result

    def describe(self) -> dict[str, Any]:
        return {"parameters": [*self.names], "layout": _LAYOUT}

    def arrays(self) -> dict[str, np.ndarray]:
        """Plain arrays for a file."""
        fields = {name: np.ascontiguousarray(self.pieces[name]) for name in PIECE.names or ()}
        whole = {name: getattr(self, name) for name in ("bounds", "starts", "rows", "series")}
        whole |= {"noise": self.noise} if self.noise.size else {}
        return {f"partials/{name}": array for name, array in (fields | whole).items()}

    @classmethod
    def from_arrays(
        cls, description: Mapping[str, Any], arrays: Mapping[str, np.ndarray], span: np.ndarray
    ) -> Partials:
        """The inverse of ``arrays``. Raises ValueError if the kernel could not trust them."""
        names = description["parameters"]
        count, columns = len(arrays["partials/start"]), 6 + len(names)
        pieces = np.zeros(count, PIECE)
        for name in PIECE.names or ():
            pieces[name] = arrays[f"partials/{name}"]
        bounds, starts, series = (
            np.array(arrays[f"partials/{name}"], float, order="C")
            for name in ("bounds", "starts", "series")
        )
        rows, shared = (
            np.array(arrays["partials/rows"], np.int64, order="C"),
            pieces["shared_terms"],
        )
        noise = np.array(arrays.get("partials/noise", np.empty((count, 0, 0))), float)
        shapes = bounds.shape, starts.shape, rows.shape, series.shape[1:]
        if not (
            count
            and noise.ndim == 3
            and len(noise) == count
            and isinstance(names, list)
            and shapes == ((count + 1,), (count, 6, columns), (count, columns), (3, TERMS))
            and (np.diff(bounds) >= 0).all()
            and bounds[0] <= span[0] <= span[-1] <= bounds[-1]
            and (np.abs(pieces["revolution"]) <= 1).all()
            and ((shared >= 1) & (shared <= len(series))).all()
            and (rows <= len(series) - shared[:, None]).all()
            and (rows[:, :6] >= 0).all()
        ):
            raise ValueError("its partials do not fit together")
        return cls(tuple(map(str, names)), bounds, pieces, starts, rows, series, noise)


@inlined
def _set_weights(table: np.ndarray, x: float, weights: np.ndarray) -> None:
    """What each coefficient adds to the velocity at x, and then to the position."""
    for at in range(0, 2 * TERMS, 2 * WIDTH):
        low, high, before, now, sign = splat(0.0), splat(0.0), x, 1.0, 1.0
        for row in range(at, table.size, 2 * TERMS):
            low = fma(load(table, row), now - sign, low)
            high = fma(load(table, row + WIDTH), now - sign, high)
            before, now, sign = now, 2 * x * now - before, -sign
        store(weights, at, low)
        store(weights, at + WIDTH, high)


@kernel
def _evaluate(
    pieces: Any, starts: np.ndarray, rows: np.ndarray, series: np.ndarray, table: np.ndarray,
    index: np.ndarray, elapsed: np.ndarray, weights: np.ndarray, result: np.ndarray,
) -> None:  # fmt: skip
    columns = rows.shape[1]
    for n in range(len(index)):
        piece, start, matrix = pieces[index[n]], starts[index[n]], result[n]
        x = elapsed[n] / piece.half - 1 if piece.half else -1.0
        _set_weights(table, min(max(x, -1.01), 1.01), weights)
        for i in range(3):
            for j in range(columns):
                matrix[i, j] = start[i, j] + elapsed[n] * start[3 + i, j]
                matrix[3 + i, j] = start[3 + i, j]
        for column in range(columns):
            row = peek(rows, index[n] * columns + column)
            for i in range(3 if row >= 0 else 0):
                low, high, before, factor = splat(0.0), splat(0.0), piece.revolution, 1.0
                for k in range(piece.shared_terms):
                    place = (row + k) * SERIES_SIZE + i * TERMS
                    low = fma(load(series, place), factor, low)
                    high = fma(load(series, place + WIDTH), factor, high)
                    before, factor = factor, 2 * piece.revolution * factor - before
                once = fma(low, load(weights, 0), high * load(weights, WIDTH))
                twice = fma(low, load(weights, TERMS), high * load(weights, TERMS + WIDTH))
                velocity, position = total(once) * piece.half, total(twice) * piece.half**2
                if column >= 6:
                    matrix[i, column] += position
                    matrix[3 + i, column] += velocity
                for j in range(columns if column < 6 else 0):
                    matrix[i, j] += position * start[column, j]
                    matrix[3 + i, j] += velocity * start[column, j]
