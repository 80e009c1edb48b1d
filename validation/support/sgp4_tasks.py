"""The calls that the SGP4 benchmark times. They use only what release 0.2.0 had."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import cache

import astropy.units as u
import numpy as np
from astropy.time import Time

import orbitf

MINUTES = np.arange(145) * 10.0


@cache
def element_sets(path: str, near_earth: bool) -> list[orbitf.Orbit]:
    warnings.simplefilter("ignore", orbitf.OrbitfWarning)
    orbits = orbitf.read_orbits(path)
    return [each for each in orbits if not near_earth or each.tle.satrec().method == "n"]


def dates(orbits: list[orbitf.Orbit]) -> Time:
    """A day from the midnight after the median epoch."""
    day = np.ceil(np.median([sum(orbit.jd_tt) for orbit in orbits]) - 0.5) + 0.5
    return Time(day, MINUTES / 1440, format="jd", scale="utc")


def states(path: str, near_earth: bool, shared: bool) -> Callable[[], orbitf.CatalogueResult]:
    orbits = element_sets(path, near_earth)
    times = dates(orbits) if shared else MINUTES * u.min
    return lambda: orbitf.propagate_many(orbits, times, orbitf.SGP4(), workers=1, progress=False)
