"""One run to the surface, of which only the heights and the time in protected regions are kept."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from orbitf._mean.flow import elements
from orbitf._mean.flow.cells import elements_at
from orbitf._mean.flow.stretch import Stretch
from orbitf._mean.run.pieces import ends_of
from orbitf._mean.run.walk import Piece, Walk
from orbitf._progress import Progress
from orbitf._state.elements import elements_of, mean_anomaly
from orbitf._time.chebyshev import DAY

# The protected regions of ISO 24113 and the IADC's guidelines, in km and radians.
LOW_REGION = 2000.0
GEO_RADIUS, GEO_WIDTH, GEO_LATITUDE = 42164.0, 200.0, math.radians(15)
_PLACES = (np.arange(32) + 0.5) / 32  # along an arc within the geostationary shell


class Life(NamedTuple):
    """Times are seconds from the epoch."""

    end: float  # infinite if it stays up
    times: np.ndarray
    heights: np.ndarray  # (2, times): of the mean perigee and apogee over the equator, in km
    in_low_region: float
    in_geo_region: float
    direct: float  # the time that was not averaged


def life_of(walk: Walk, points: int, progress: bool = False) -> Life:
    """The heights are thinned out to about so many ``points``."""
    radius, blocks, regions = walk.plan.model._radius, [], np.zeros(2)
    covered = 0.0
    with Progress("Propagating", progress) as shown:
        for piece in walk:
            times, lengths, (p, ecc, inc, argp) = _orbits_in(piece, walk.plan.model._mu)
            with np.errstate(divide="ignore"):
                blocks.append([times, p / (1 + ecc), np.where(ecc < 1, p / (1 - ecc), np.nan)])
            bound = ecc < 1
            regions += (
                _shares(p[bound], ecc[bound], inc[bound], argp[bound], radius) @ lengths[bound]
            )
            shown.update(times[-1] / walk.target)
            covered += lengths.sum()
    regions[0] += (walk.time - covered) * walk.impact  # an ending that was not run
    times, *distances = np.concatenate(blocks, axis=1)
    wanted = np.append(np.linspace(0, times[-1], points), times[-1] * (1 - 0.5 ** np.arange(6, 16)))
    kept = np.unique(np.searchsorted(times, wanted).clip(0, len(times) - 1))
    heights = np.maximum(np.array(distances)[:, kept] - radius, 0.0)
    end, direct = walk.time if walk.impact else math.inf, sum(walk.direct_seconds.values())
    return Life(end, times[kept], heights, float(regions[0]), float(regions[1]), direct)


def _orbits_in(piece: Piece, mu: float) -> tuple[np.ndarray, np.ndarray, tuple[np.ndarray, ...]]:
    """Times, how long each stands for, and p, e, i and ω then."""
    if isinstance(piece, Stretch):
        cells = piece.cells
        p, f, g, h, k, _ = (y := elements_at(cells, 0.5)).T
        angles = 2 * np.arctan(np.hypot(h, k)), np.arctan2(g, f) - np.arctan2(k, h)
        return (
            cells["start"] + cells["length"] / 2,
            cells["length"],
            (p, elements.eccentricity(y), *angles),
        )
    first, last = ends_of(piece)
    count = max(math.ceil((last - first) / DAY), min(len(piece.segments) // 4, 16), 1)
    times = first + (np.arange(count) + 0.5) * ((last - first) / count)
    a, ecc, inc, _, argp, _ = elements_of(piece.states(times, None, False), mu)
    return times, np.full(count, (last - first) / count), (a * (1 - ecc * ecc), ecc, inc, argp)


def _shares(
    p: np.ndarray, ecc: np.ndarray, inc: np.ndarray, argp: np.ndarray, radius: float
) -> np.ndarray:
    """(2, n): the share of a revolution in each of the two regions."""
    distances = np.array([radius + LOW_REGION, GEO_RADIUS - GEO_WIDTH, GEO_RADIUS + GEO_WIDTH])
    low, inner, outer = np.arccos(((p / distances[:, None] - 1) / (ecc + 1e-300)).clip(-1, 1))
    shares = np.array([np.abs(mean_anomaly(low, ecc)) / math.pi, np.zeros(len(p))])
    for rows in np.array_split(
        crossing := np.flatnonzero(outer > inner), len(crossing) // 2048 + 1
    ):
        nu = inner[rows] + _PLACES[:, None] * (outer - inner)[rows]
        latitudes = np.sin(inc[rows]) * np.sin(argp[rows] + np.array([nu, -nu]))
        inside = (np.abs(latitudes) <= math.sin(GEO_LATITUDE)).mean(axis=0)
        weights = (1 + ecc[rows] * np.cos(nu)) ** -2.0
        first, last = (np.abs(mean_anomaly(edge[rows], ecc[rows])) for edge in (inner, outer))
        shares[1, rows] = (last - first) / math.pi * np.average(inside, axis=0, weights=weights)
    return shares
