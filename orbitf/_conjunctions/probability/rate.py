"""The expected number of collisions in an encounter: the rate, integrated over time."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from orbitf._conjunctions.probability.encounter import Encounter
from orbitf._conjunctions.probability.rate_kernel import Work, fill_rates
from orbitf._progress import check_cancelled

_SCAN_POINTS = 49
_UNDERFLOW, _UNLIKELY, _NEGLIGIBLE = 1400.0, 70.0, 30.0  # squared Mahalanobis distances
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)
_TOLERANCE, _MOST_HALVINGS = 2e-4, 14
_NO_RATES = -1.0


class Entries(NamedTuple):
    """Their expected number, and the seconds that hold all but a thousandth of them."""

    expected: float
    duration: float = 0.0


def expected_entries(
    encounter: Encounter, radius: float, start: float, stop: float, roughly: bool = False
) -> Entries:
    """How often, on average, one object enters the sphere about the other between two times.

    ``roughly`` is to a few percent, and takes what is under 1e-15 for nothing.
    """
    farthest = _UNLIKELY if roughly else _UNDERFLOW
    work = Work.empty()

    def evaluate(times: np.ndarray, stride: float, cutoff: float) -> np.ndarray:
        check_cancelled()
        out = np.empty((len(times), 5))
        fill_rates(encounter.clouds, radius, np.array(times, float), stride, cutoff, work, out)
        return out.T

    # The rate may last a millisecond, so its peaks are sought on the smooth Mahalanobis distance.
    scan = np.linspace(start, stop, _SCAN_POINTS)
    distances = np.r_[np.inf, evaluate(scan, 0.0, _NO_RATES)[0], np.inf]
    dips = (distances[1:-1] < distances[:-2]) & (distances[1:-1] <= distances[2:])
    starts = np.r_[min(max(0.0, start), stop), scan[dips]]
    found = evaluate(starts, float(scan[1] - scan[0]), _NO_RATES)
    found = np.hstack([found, evaluate(starts, 0.0, _NO_RATES)])
    found = found[:, (found[0] < farthest) & (start <= found[1]) & (found[1] <= stop)]
    if not found.size:
        return Entries(0.0)
    cutoff = min(float(found[3].min()) + _NEGLIGIBLE, farthest)

    # Panels grow from each peak, until they are as wide as the scan's or the rate has ended.
    edges, peaks = [scan], list[float]()
    for distance, time, width in found[:3, np.argsort(found[0])].T:
        if distance - 1 < cutoff and all(abs(time - other) > width for other in peaks):
            peaks.append(time)
            reach = np.ceil(np.log2(max((scan[1] - scan[0]) / width, 1)))
            steps = width * 2.0 ** np.arange(min(reach, 6) + 1)
            edges += [time - steps, np.array([time]), time + steps]
    times = np.unique(np.clip(np.concatenate(edges), start, stop))
    near = evaluate(times, 0.0, _NO_RATES)[0] - 1 < cutoff
    near |= np.isin(times, peaks)
    low, high = times[:-1][near[:-1] | near[1:]], times[1:][near[:-1] | near[1:]]

    def panels(low: np.ndarray, high: np.ndarray) -> np.ndarray:
        half = (high - low) / 2
        nodes = (low + half)[:, None] + half[:, None] * _NODES
        return half * (evaluate(nodes.ravel(), 0.0, cutoff)[4].reshape(nodes.shape) @ _WEIGHTS)

    parts, done = panels(low, high), np.empty((3, 0))
    for _ in range(0 if roughly else _MOST_HALVINGS):
        total = parts.sum() + done[2].sum()
        small = parts < 1e-3 * _TOLERANCE * total
        done = np.hstack([done, [low[small], high[small], parts[small]]])
        low, high, parts = low[~small], high[~small], parts[~small]
        if not len(low):
            break
        middle = (low + high) / 2
        low, high = np.r_[low, middle], np.r_[middle, high]
        halves = panels(low, high)
        settled = np.tile(
            np.abs(halves.reshape(2, -1).sum(axis=0) - parts) <= _TOLERANCE * total, 2
        )
        done = np.hstack([done, [low[settled], high[settled], halves[settled]]])
        low, high, parts = low[~settled], high[~settled], halves[~settled]
    done = np.hstack([done, [low, high, parts]])
    low, high, parts = done[:, np.argsort(done[0])]
    if not (total := float(parts.sum())):
        return Entries(0.0)
    first, last = np.searchsorted(np.cumsum(parts), [5e-4 * total, (1 - 5e-4) * total])
    return Entries(total, float(high[last] - low[first]))
