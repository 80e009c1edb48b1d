"""The searches that the benchmark of events times. They use only what release 0.2.0 had."""

from __future__ import annotations

from collections.abc import Callable

import astropy.units as u
from astropy.table import QTable
from astropy.time import Time

import orbitf
from validation.support.timing import SEVEN, orbit_of

EVENTS = {
    "Passes": lambda: orbitf.events.Pass(48 * u.deg, 11 * u.deg, 0.5 * u.km),
    "Eclipses": orbitf.events.Eclipse,
}
MODELS = {"J2": orbitf.J2, "8×8": lambda: orbitf.EarthModel(8, 8)}


def search(event: str, orbit: str, model: str) -> Callable[[], QTable]:
    start = orbit_of(SEVEN[orbit], epoch=Time("2024-03-01", scale="utc"))
    ephemeris = start.ephemeris(30 * u.day, model=MODELS[model]())
    return lambda: ephemeris.find(EVENTS[event]())
