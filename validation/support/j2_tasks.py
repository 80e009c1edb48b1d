"""The calls that the J2 benchmark times. They use only what release 0.1.0 had."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from pathlib import Path

import astropy.units as u
import numpy as np

import orbitf
from validation.speed.catalogue_scaling import load
from validation.support.timing import DAY, SEVEN, YEAR, orbit_of

GRID_SECONDS = np.arange(0, YEAR + 1, 60)
CATALOGUE_SECONDS = np.arange(31) * DAY


def final_position(name: str, seconds: float) -> Callable[[], u.Quantity]:
    orbit, span = orbit_of(SEVEN[name]), seconds * u.s
    return lambda: orbit.propagate(span).r


def ephemeris_position(name: str, seconds: float) -> Callable[[], u.Quantity]:
    orbit, span = orbit_of(SEVEN[name]), seconds * u.s
    return lambda: orbit.ephemeris(span).rv(span)[0]


def grid_positions(name: str) -> Callable[[], u.Quantity]:
    orbit, span, times = orbit_of(SEVEN[name]), YEAR * u.s, GRID_SECONDS * u.s
    return lambda: orbit.ephemeris(span).rv(times)[0]


@cache
def catalogue_orbits(path: str | None) -> list[orbitf.Orbit]:
    return load(Path(path) if path else None)


def catalogue_states(path: str | None) -> Callable[[], orbitf.CatalogueResult]:
    orbits, times = catalogue_orbits(path), CATALOGUE_SECONDS * u.s
    return lambda: orbitf.propagate_many(orbits, times, workers=1, progress=False)
