"""Every change of sign of a function of time. Knows nothing about orbits.

Each panel of a grid is sampled at Chebyshev points. The coefficients bound the function and its
derivatives, so a panel is settled once the function cannot reach zero unseen in it; any other
panel is halved. That finds two crossings between neighbouring samples, however close.

A value inside the noise band has no sign. A crossing lies between two successive signed samples
that differ, so a root on a sample counts once, and a touch or rounding noise does not count.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

Function = Callable[[np.ndarray], np.ndarray]

_SAMPLES_OF_A_GUESS = 8
NOISE_NODE = 3  # off the middle of a panel, where a symmetric orbit has its roots

_PANELS_AT_ONCE = 8192
_FEW_PANELS = 8  # are halved three times at once: a call costs more than so many samples
_MOST_PANELS = 16 * _PANELS_AT_ONCE  # halves included: this bounds the memory
_SHORTEST_S = 1e-7  # no panel is narrower, and a root this far beyond an end is on it
_SURELY_BEYOND_S = 0.01
_RESOLUTION_S = 1e-10
_PAIR = 1e-6  # of a bracket: a line through two points so close misses a root by 1e-12 of it
_FORETOLD = 1e-9  # of a bracket: a step so short needs the slope to only three digits
_STEP_ERROR = 1e-12  # of a bracket: what the doubt of the slope may leave of a longer step
_NEWTON_STEPS = 5


class UnresolvedError(Exception):
    """The function keeps changing sign, however closely it is sampled, near ``seconds``."""

    def __init__(self, seconds: float) -> None:
        super().__init__(seconds)
        self.seconds = seconds


class Piece(NamedTuple):
    """A stretch on which ``function`` is smooth.

    ``with_noise`` takes a row of times for each panel. It gives the function there, and the
    half-width of the band at each row's `NOISE_NODE`. ``idle`` marks the panels in which no root
    matters. They are not sampled.
    """

    edges: np.ndarray
    function: Function
    with_noise: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
    idle: np.ndarray | None = None


class Crossings(NamedTuple):
    seconds: np.ndarray  # ascending
    rising: np.ndarray
    jumps: np.ndarray  # inside a piece, the function leaps over zero here
    flat: bool  # it never leaves the noise band


class _End(NamedTuple):
    """The sign just inside the end of a piece (0 for none), and whether a root lies on the end."""

    sign: float = 0.0
    root: bool = False


def find_crossings(pieces: Sequence[Piece], rising: bool = True, falling: bool = True) -> Crossings:
    """Search pieces that follow each other. Roots on the outer ends are included."""
    found = [(np.empty(0), np.empty(0, bool), np.empty(0, bool))]
    if len(pieces) == 1 and pieces[0].idle is not None and pieces[0].idle.all():
        return Crossings(*found[0], False)

    def join(seconds: float, left: _End, right: _End) -> None:
        lone_root = (left.root and not right.sign) or (right.root and not left.sign)
        rises = right.sign > left.sign
        if (left.sign * right.sign < 0 or lone_root) and (rising if rises else falling):
            found.append((np.array([seconds]), np.array([rises]), np.zeros(1, bool)))

    previous, flat = _End(), bool(pieces)
    for piece in pieces:
        first = last = np.empty((2, 0))  # columns of (time, value)
        panels = np.array([piece.edges[:-1], piece.edges[1:]])
        if piece.idle is not None:  # the outer panels tell whether a root lies on an end
            sampled = ~piece.idle
            sampled[0] = sampled[-1] = True
            panels = panels[:, sampled]
        for samples in _signed_samples(piece, panels):
            samples = np.hstack([last[:, -1:], samples])
            first, last = (first if first.size else samples[:, :2]), samples[:, -2:]
            before = np.flatnonzero(np.diff(samples[1] > 0))
            if len(before := before[np.where(samples[1, before] > 0, falling, rising)]):
                seconds, jumps = _refine(piece.function, samples, before)
                found.append((seconds, samples[1, before + 1] > 0, jumps))
        start, stop = piece.edges[0], piece.edges[-1]
        join(start, previous, _end(piece.function, start, stop, first))
        previous = _end(piece.function, stop, start, last[:, ::-1])
        flat = flat and not last.size
    if pieces:
        join(pieces[-1].edges[-1], previous, _End())
    seconds, rises, jumps = (np.concatenate(column) for column in zip(*found, strict=True))
    order = np.argsort(seconds, kind="stable")
    return Crossings(seconds[order], rises[order], jumps[order], flat)


def _signed_samples(piece: Piece, panels: np.ndarray) -> Iterator[np.ndarray]:
    """Batches of samples outside the noise band, in time order, each (2, n): times and values."""
    count = panels.shape[1]
    samples = _sample(piece, *panels) if count <= _PANELS_AT_ONCE else None
    if samples is not None:
        yield samples
    elif count == 1:
        raise UnresolvedError(float(panels[0, 0]))
    else:
        yield from _signed_samples(piece, panels[:, : count // 2])
        yield from _signed_samples(piece, panels[:, count // 2 :])


def _sample(piece: Piece, left: np.ndarray, right: np.ndarray) -> np.ndarray | None:
    """Halve panels until all are settled. None if that takes more panels than fit at once."""
    from orbitf._events.kernels import NODES, TO_BOUNDS, settle

    kept: list[tuple[np.ndarray, np.ndarray]] = []
    panels, noise = 0, np.empty(0)
    while left.size:
        panels += left.size
        if panels > _MOST_PANELS:
            return None
        times = left[:, None] + (right - left)[:, None] * (0.5 + 0.5 * NODES)
        times[:, -1] = right
        if kept:
            values = piece.function(times.ravel()).reshape(times.shape)
        else:
            values, noise = piece.with_noise(times)
        narrow = right - left <= np.maximum(_SHORTEST_S, 64 * np.spacing(np.abs(right)))
        values, settled = np.array(values, float), np.empty(len(left), bool)
        settle(values, values @ TO_BOUNDS, np.array(noise, float), settled)
        settled |= narrow
        signed = settled[:, None] & (np.abs(values) > noise[:, None])
        kept.append((times[signed], values[signed]))
        if settled.all():
            break
        left, right, noise = left[~settled], right[~settled], noise[~settled]
        for _ in range(3 if len(left) <= _FEW_PANELS else 1):
            middle, noise = 0.5 * (left + right), np.concatenate([noise, noise])
            left, right = np.concatenate([left, middle]), np.concatenate([middle, right])
    times, values = map(np.concatenate, zip(*kept, strict=True))
    once = np.unique(times, return_index=True)[1]
    return np.array([times[once], values[once]])


def _end(function: Function, end: float, other_end: float, nearest: np.ndarray) -> _End:
    """Classify an end of a piece, given the signed samples nearest to it."""
    if not nearest.size:
        return _End()
    time, value = nearest[:, 0]
    if time == end:  # signed, yet a line through it may meet zero just beyond
        apart, rise = np.abs(nearest[:, -1] - nearest[:, 0])
        if abs(value) * apart > _SURELY_BEYOND_S * rise > 0:
            return _End(np.sign(value))
        reach = min(max(_SHORTEST_S, 8 * np.spacing(abs(end))), abs(other_end - end))
        inside = function(np.array([end + np.copysign(reach, other_end - end)]))[0]
        return _End(np.sign(value), inside / value >= 2)
    # Halfway to the sample, a crossing has half its value and a touch a quarter.
    halfway = function(np.array([0.5 * (end + time)]))[0]
    return _End(np.sign(value), halfway / value > 1 / 3)


def _refine(
    function: Function, samples: np.ndarray, before: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The root after each of the samples ``before``, and whether it is a jump.

    Where the samples foretell a root closely, and the function there bears that out, one step of
    Newton's method finishes it. The others take that method on pairs of close points, which needs
    far fewer calls than one that keeps a bracket. It is believed where a pair straddles the root,
    with the slope that was expected.
    """
    from orbitf._events.kernels import foretell

    low, high = samples[:, before], samples[:, before + 1]
    a, b = low[0], high[0]
    roots = np.full(len(a), np.nan)
    reach = np.maximum(_PAIR * (b - a), 4 * np.spacing(np.abs(b)))
    x, slope, doubt, slope_doubt = guesses = np.empty((4, len(before)))
    foretell(samples, before, np.empty(min(_SAMPLES_OF_A_GUESS, samples.shape[1])), guesses)
    with np.errstate(all="ignore"):
        is_straight = np.abs(slope * (b - a) / (high[1] - low[1]) - 1) < 0.5
    if (close := np.flatnonzero(is_straight & (doubt < reach))).size:
        step = function(x[close]) / slope[close]
        x[close] -= step
        share = np.maximum(_STEP_ERROR / np.maximum(slope_doubt, _STEP_ERROR / _PAIR), _FORETOLD)
        small = np.abs(step) < np.maximum(share * (b - a), 4 * np.spacing(np.abs(b)))[close]
        done = close[small & (x[close] > a[close]) & (x[close] < b[close])]
        roots[done] = x[done]
    active = np.flatnonzero(np.isnan(roots))
    x, slope = x[active], slope[active]
    for _ in range(_NEWTON_STEPS):
        inside = (x - reach[active] > a[active]) & (x + reach[active] < b[active])
        active, x, slope = active[inside], x[inside], slope[inside]
        if not active.size:
            break
        pair = x[:, None] + reach[active, None] * [-1, 1]
        left, right = function(pair.ravel()).reshape(-1, 2).T
        with np.errstate(all="ignore"):
            earlier, slope = slope, (right - left) / (pair[:, 1] - pair[:, 0])
            x = pair[:, 0] - left / slope
            done = ((left > 0) != (right > 0)) & (np.abs(slope / earlier - 1) < 0.02)
        roots[active[done]] = x[done]
        active, x, slope = active[~done], x[~done], slope[~done]
    rest, jumps = np.isnan(roots), np.zeros(len(a), bool)
    if rest.any():
        roots[rest], jumps[rest] = _bracketed(function, low[:, rest], high[:, rest])
    return roots, jumps


def _bracketed(
    function: Function, low: np.ndarray, high: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Chandrupatla's method on all brackets at once: the roots, and which of them are jumps.

    a is the newest point, b the other end of the bracket, and c the point that a replaced.
    """
    a, fa, b, fb = low[0], low[1], high[0], high[1]
    roots, jumps = np.empty(a.size), np.zeros(a.size, bool)
    first_rise = np.abs(fb - fa)
    active = np.arange(a.size)
    fraction = fa / (fa - fb)
    while active.size:
        x = np.clip(a + fraction * (b - a), np.minimum(a, b), np.maximum(a, b))
        fx = function(x)
        same = (fx > 0) == (fa > 0)
        c = np.where(same, a, b)
        fc = np.where(same, fa, fb)
        b, fb = np.where(same, b, a), np.where(same, fb, fa)
        a, fa = x, fx
        with np.errstate(all="ignore"):
            least = np.maximum(_RESOLUTION_S, np.spacing(np.abs(a))) / np.abs(b - a)
            xi, phi = (a - b) / (c - b), (fa - fb) / (fc - fb)
            inverse_quadratic = fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (
                fc - fa
            ) * fb / (fc - fb)
            safe = (phi**2 < xi) & ((1 - phi) ** 2 < 1 - xi)
            fraction = np.clip(np.where(safe, inverse_quadratic, 0.5), least, 1 - least)
        done = (least >= 0.5) | (fa == 0)
        roots[active[done]] = (a + fa / (fa - fb) * (b - a))[done]
        jumps[active[done]] = ((np.abs(fb - fa) > 0.5 * first_rise[active]) & (fa != 0))[done]
        active, a, fa, b, fb, fraction = (v[~done] for v in (active, a, fa, b, fb, fraction))
    return roots, jumps
