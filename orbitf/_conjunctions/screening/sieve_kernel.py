"""The pairs that may come within a distance of each other in one step, on the lanes.

Each path is the polynomial through eight nodes. In a step it is a0 + a1 τ + a2 (2τ² - 1) for τ
from -1 to 1, to within the sum of its higher Chebyshev terms and its margin. Every test below adds
all that it leaves out to the distance, so that it can only let too many pairs through.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from orbitf._simd.compilation import inlined, kernel, routine, runtime_int
from orbitf._simd.lanes import (
    WIDTH,
    Lanes,
    fma,
    larger,
    largest,
    load,
    magnitude,
    peek,
    prefetch,
    splat,
    sqrt,
    store,
)

STENCIL = 8
FULL = -1  # what `sieve_step` returns if an array is too short
# An object's terms in a step. Its path lies within TUBE of the chord and within REST of the
# parabola, each with half the distance added, and its radial bands run from LOW to HIGH.
A0, A1, TUBE, LOW, A2, REST, HIGH, TERMS = 0, 3, 6, 7, 8, 11, 12, 13

# On a smooth path the error is 1/936 of an eighth difference. This also holds a kink or a jump.
_ERROR_PER_DIFFERENCE = 1 / 8
_BINOMIALS = tuple(float((-1) ** k * math.comb(STENCIL, k)) for k in range(STENCIL + 1))
# An acceleration is not gravity's if it differs by more than this share and these km/s².
_MISFIT_SHARE, _MISFIT_FLOOR = 0.25, 1e-7

Vector = tuple[Lanes, Lanes, Lanes]


class Grid(NamedTuple):
    """Radial bands, which thicken outwards from ``radius``.

    Each is two sheets, its northern and its southern half, of side × side cells in x and y.
    """

    radius: float
    side: int
    widths: np.ndarray  # of a cell, for each band


class Work(NamedTuple):
    terms: np.ndarray  # (TERMS, objects)
    keys: np.ndarray  # (2, entries): the cell and the object of each entry
    members: np.ndarray  # (entries,): the objects, in the order of their cells
    ends: np.ndarray  # (cells + 1,)
    chords: np.ndarray  # (7, objects + WIDTH): A0, A1 and TUBE of one sheet
    gaps: np.ndarray  # (WIDTH,)
    pairs: np.ndarray  # (n, 2), the result


@inlined
def _dot(a: Vector, b: Vector) -> Lanes:
    return fma(a[0], b[0], fma(a[1], b[1], a[2] * b[2]))


@inlined
def _combined(nodes: np.ndarray, node: int, at: int, weights: np.ndarray) -> Vector:
    size = nodes.shape[2]
    x = y = z = splat(0.0)
    for k in range(len(weights)):
        index = 3 * (node + k) * size + at
        x = fma(load(nodes, index), weights[k], x)
        y = fma(load(nodes, index + size), weights[k], y)
        z = fma(load(nodes, index + 2 * size), weights[k], z)
    return x, y, z


@inlined
def _misfit(nodes: np.ndarray, node: int, at: int, step: float, mu: float) -> Lanes:
    r, bend = _combined(nodes, node, at, (1.0,)), _combined(nodes, node - 1, at, (1.0, -2.0, 1.0))
    square = _dot(r, r)
    fall = mu * step * step / square
    pull = fall / sqrt(square)
    excess = fma(pull, r[0], bend[0]), fma(pull, r[1], bend[1]), fma(pull, r[2], bend[2])
    return sqrt(_dot(excess, excess)) / (_MISFIT_SHARE * fall + _MISFIT_FLOOR * step * step)


@kernel
def fill_margins(
    nodes: np.ndarray, step: float, mu: float, margins: np.ndarray, misfits: np.ndarray
) -> None:
    """For each interval and object: how far the path may lie from its polynomial, and a number
    that is above one if it does not move under gravity.

    ``nodes`` is (intervals + 9, 3, objects), and interval k lies between the nodes k + 4 and k + 5.
    """
    size = nodes.shape[2]
    for k in range(len(margins)):
        for at in range(0, size, WIDTH):
            early, late = (
                _combined(nodes, k, at, _BINOMIALS),
                _combined(nodes, k + 1, at, _BINOMIALS),
            )
            both = sqrt(_dot(early, early)) + sqrt(_dot(late, late))
            store(margins, k * size + at, _ERROR_PER_DIFFERENCE * both)
            # The lesser of two, since SGP4 has small jumps in deep space
            one, two = _misfit(nodes, k + 3, at, step, mu), _misfit(nodes, k + 6, at, step, mu)
            store(misfits, k * size + at, 0.0 - larger(0.0 - one, 0.0 - two))


@routine
def _fill_terms(
    nodes: np.ndarray, margins: np.ndarray, weights: np.ndarray, within: float, grid: Grid,
    terms: np.ndarray,
) -> None:  # fmt: skip
    size, bands = nodes.shape[2], len(grid.widths)
    for at in range(0, size, WIDTH):
        a0, a1 = _combined(nodes, 0, at, weights[0]), _combined(nodes, 0, at, weights[1])
        a2 = _combined(nodes, 0, at, weights[2])
        rest = load(margins, at) + within / 2
        for degree in range(3, STENCIL):
            term = _combined(nodes, 0, at, weights[degree])
            rest += sqrt(_dot(term, term))
        for k in range(3):
            store(terms, (A0 + k) * size + at, a0[k])
            store(terms, (A1 + k) * size + at, a1[k])
            store(terms, (A2 + k) * size + at, a2[k])
        sag2 = _dot(a2, a2)
        store(terms, REST * size + at, rest)
        store(terms, TUBE * size + at, rest + sqrt(sag2))
        # The square of the parabola's radius is a quartic in τ. Each power is bounded by itself.
        middle = a0[0] - a2[0], a0[1] - a2[1], a0[2] - a2[2]
        odd = 2.0 * magnitude(_dot(middle, a1)) + 4.0 * magnitude(_dot(a1, a2))
        square, even = _dot(middle, middle), _dot(a1, a1) + 4.0 * _dot(middle, a2)
        low = sqrt(larger(square - odd - larger(0.0 - even, 0.0), 0.0)) - rest
        high = sqrt(square + odd + larger(even, 0.0) + 4.0 * sag2) + rest
        low, high = grid.radius / larger(low, grid.radius), grid.radius / larger(high, grid.radius)
        store(terms, LOW * size + at, (bands - 1e-6) * (1.0 - low * low))
        store(terms, HIGH * size + at, (bands - 1e-6) * (1.0 - high * high))


@inlined
def _scan(chords: np.ndarray, own: int, first: int, gaps: np.ndarray) -> bool:
    """Whether the tube of ``own`` meets any of the next WIDTH. ``gaps`` is positive for those."""
    size = chords.shape[1]
    d = (
        load(chords, first) - peek(chords, own),
        load(chords, size + first) - peek(chords, size + own),
        load(chords, 2 * size + first) - peek(chords, 2 * size + own),
    )
    c = (
        load(chords, 3 * size + first) - peek(chords, 3 * size + own),
        load(chords, 4 * size + first) - peek(chords, 4 * size + own),
        load(chords, 5 * size + first) - peek(chords, 5 * size + own),
    )
    along, length = magnitude(_dot(d, c)), _dot(c, c) + 1e-200
    tau = along / larger(along, length)
    reach = load(chords, TUBE * size + first) + peek(chords, TUBE * size + own)
    gap = larger(reach * reach - _dot(d, d) + tau * (2.0 * along - tau * length), -1.0)
    store(gaps, 0, gap)
    return largest(gap) > 0


@routine
def _kept(terms: np.ndarray, i: int, j: int, pairs: np.ndarray, count: int) -> int:
    """Add the pair if it passes with the sag of its relative motion, which is small."""
    dd = dc = cc = sag = 0.0
    for k in range(3):
        d, c = terms[A0 + k, j] - terms[A0 + k, i], terms[A1 + k, j] - terms[A1 + k, i]
        dd, dc, cc = dd + d * d, dc + d * c, cc + c * c
        sag += (terms[A2 + k, j] - terms[A2 + k, i]) ** 2
    tau = abs(dc) / max(abs(dc), cc + 1e-200)
    reach = terms[REST, i] + terms[REST, j] + math.sqrt(sag)
    if dd - tau * (2 * abs(dc) - tau * cc) > reach * reach:
        return count
    if count < len(pairs):
        pairs[count, 0], pairs[count, 1] = min(i, j), max(i, j)
    return count + 1


@routine
def _each_primary(primary: np.ndarray, work: Work) -> int:
    count = 0
    for i in range(len(primary)):
        if primary[i]:
            for first in range(0, len(primary), WIDTH):
                if _scan(work.terms, i, first, work.gaps):
                    for j in range(first, first + WIDTH):
                        if work.gaps[j - first] > 0 and (j > i or not primary[j]):
                            count = _kept(work.terms, i, j, work.pairs, count)
    return count


@inlined
def _place(coordinate: float, side: int, least: int) -> int:
    return int(min(max(coordinate + side / 2, least), side - 2))


@inlined
def _first_half(terms: np.ndarray, i: int) -> int:
    """Zero if the object may be in the north, and else one."""
    return int(terms[A0 + 2, i] + abs(terms[A1 + 2, i]) + terms[TUBE, i] < 0)


@routine
def _sort(grid: Grid, work: Work) -> bool:
    """Enter each object in one cell of each of its sheets: that of its chord's middle, or the
    sheet's last, if it reaches farther than half a cell. Cell k ends at ``ends[k]``.
    """
    terms, keys, ends, side = work.terms, work.keys, work.ends, grid.side
    for cell in range(len(ends)):
        ends[cell] = 0
    count, cells = 0, side * side + 1
    for i in range(terms.shape[1]):
        reach = max(abs(terms[A1, i]), abs(terms[A1 + 1, i])) + terms[TUBE, i]
        if not terms[TUBE, i] < math.inf:
            continue
        last_half = int(terms[A0 + 2, i] - abs(terms[A1 + 2, i]) - terms[TUBE, i] < 0)
        for band in range(int(terms[LOW, i]), int(terms[HIGH, i]) + 1):
            scale = 1 / peek(grid.widths, band)
            row = _place(terms[A0 + 1, i] * scale, side, 0)
            cell = row * side + _place(terms[A0, i] * scale, side, 1)
            cell = cell if reach * scale < 0.5 else cells - 1
            for sheet in range(2 * band + _first_half(terms, i), 2 * band + last_half + 1):
                if count == keys.shape[1]:
                    return False
                keys[0, count], keys[1, count] = sheet * cells + cell, i
                ends[np.uint64(sheet * cells + cell + 1)] += 1
                count += 1
    for cell in range(1, len(ends)):
        ends[cell] += peek(ends, cell - 1)
    for entry in range(count):
        key = np.uint64(keys[0, entry])
        work.members[np.uint64(ends[key])] = keys[1, entry]
        ends[key] += 1
    return True


@inlined
def _scan_range(
    primary: np.ndarray,
    work: Work,
    sheet: int,
    start: int,
    own: int,
    first: int,
    last: int,
    count: int,
) -> int:
    """Entries count from the ``start`` of the sheet. A pair belongs to the first that has both."""
    terms = work.terms
    while first < last:
        if _scan(work.chords, own - start, first - start, work.gaps):
            for other in range(first, min(first + WIDTH, last)):
                if peek(work.gaps, other - first) > 0:
                    i, j = work.members[own], work.members[other]
                    band = int(max(terms[LOW, i], terms[LOW, j]))
                    half = max(_first_half(terms, i), _first_half(terms, j))
                    if 2 * band + half == sheet and primary[i] | primary[j]:
                        count = _kept(terms, i, j, work.pairs, count)
        first += WIDTH
    return count


@routine
def _each_sheet(primary: np.ndarray, grid: Grid, work: Work) -> int:
    terms, chords, ends, side = work.terms, work.chords, work.ends, grid.side
    count, stop, cells, size = 0, 0, side * side + 1, work.terms.shape[1]
    for sheet in range(2 * len(grid.widths)):
        base, start, scale = sheet * cells, stop, 1 / grid.widths[sheet // 2]
        large, stop = runtime_int(ends[base + cells - 2]), runtime_int(ends[base + cells - 1])
        if stop - start < 2:
            continue
        for entry in range(start, stop):
            i, soon = peek(work.members, entry), peek(work.members, min(entry + 8, stop - 1))
            for k in range(TUBE + 1):
                prefetch(terms, k * size + soon)
                chords[k, np.uint64(entry - start)] = peek(terms, k * size + i)
        for own in range(start, stop):
            x, y = peek(chords, own - start), peek(chords, chords.shape[1] + own - start)
            if own < large:  # the rest of its cell and the next, and three cells of the next row
                cell = base + _place(y * scale, side, 0) * side + _place(x * scale, side, 1)
                near = runtime_int(peek(ends, cell + 1))
                first = runtime_int(peek(ends, cell + side - 2))
                last = runtime_int(peek(ends, cell + side + 1))
                if last <= own + 1 + WIDTH:
                    near = first = last
            else:  # the other large ones, and every row that it reaches
                reach = (abs(chords[A1 + 1, own - start]) + chords[TUBE, own - start]) * scale + 0.5
                near = stop
                first = runtime_int(ends[base + _place(y * scale - reach, side, 0) * side])
                last = runtime_int(ends[base + (_place(y * scale + reach, side, 0) + 1) * side])
            count = _scan_range(primary, work, sheet, start, own, own + 1, near, count)
            count = _scan_range(primary, work, sheet, start, own, first, last, count)
    return count


@kernel
def sieve_step(
    nodes: np.ndarray,
    margins: np.ndarray,
    weights: np.ndarray,
    within: float,
    primary: np.ndarray,
    grid: Grid,
    work: Work,
) -> int:
    """Fill ``work.pairs`` with the pairs that have a ``primary`` and may meet; return how many.

    ``weights`` (8, 8) takes the eight ``nodes`` to the step's Chebyshev terms. An object whose
    margin is NaN is absent. With a grid of no side, each primary is held against every object.
    """
    _fill_terms(nodes, margins, weights, within, grid, work.terms)
    if not grid.side:
        count = _each_primary(primary, work)
    else:
        count = _each_sheet(primary, grid, work) if _sort(grid, work) else FULL
    return count if count <= len(work.pairs) else FULL
