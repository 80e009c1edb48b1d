"""The orbits on which averaging is held against the direct run, and those runs, kept on disk.

Set ORBITF_VALIDATION_CACHE to the folder for them. They take some minutes in all.
"""

from __future__ import annotations

import io
import json
import os
import pickle
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.time import Time

import orbitf

CACHE = Path(os.environ.get("ORBITF_VALIDATION_CACHE", tempfile.gettempdir())) / "orbitf-lifetime"
DECAYS = Path(__file__).parents[3] / "shared" / "bodies" / "decays.json"
M2_PER_KG, RADIUS = u.m**2 / u.kg, 6378.137


class Case(NamedTuple):
    name: str
    orbit: orbitf.Orbit
    model: orbitf.Model
    days: float = np.nan  # the span, or the real life


def orbit_of(perigee: float, apogee: float, angles: Any, epoch: Time | str) -> orbitf.Orbit:
    a = RADIUS + (perigee + apogee) / 2
    ecc = (apogee - perigee) / (2 * a)
    return orbitf.Orbit.from_classical(a * u.km, ecc, *angles * u.deg, epoch=Time(epoch))


def in_air(ballistic: float, **settings: Any) -> orbitf.Model:
    return orbitf.EarthModel(drag=orbitf.MSISDrag(ballistic * M2_PER_KG), **settings)


def polar(height: float, epoch: str) -> orbitf.Orbit:
    return orbit_of(height, height + 10, [97.8, 30, 0, 0], epoch)


def direct_year() -> Callable[[], object]:
    warnings.simplefilter("ignore")
    return lambda: polar(580, "2000-01-01").propagate(1 * u.yr, in_air(0.01), tol=1e-8)


def real_decays() -> Iterator[Case]:
    for entry in json.loads(DECAYS.read_text())["decays"] if DECAYS.exists() else ():
        ballistic = entry["cd"] * entry["area_m2"] / entry["mass_kg"]
        (orbit,) = orbitf.read_orbits(io.StringIO("\n".join(entry["tle"])))
        yield Case(entry["name"], orbit, in_air(ballistic), entry["true_days"])


def random_decays(count: int = 30, seed: int = 1) -> Iterator[Case]:
    """In turn nearly circular, elliptic, and reaching up to the height of a transfer orbit."""
    random = np.random.default_rng(seed)
    for i in range(count):
        low, high, rise = [(300, 460, 30), (200, 330, 2000), (130, 190, 36000)][i % 3]
        perigee = random.uniform(low, high)
        apogee = perigee + rise * random.uniform(0.1, 1)
        angles = [random.uniform(0, 120), *random.uniform(0, 360, 3)]
        epoch = Time(random.uniform(1975, 2015), format="jyear")
        ballistic = 10 ** random.uniform(-1.8, -1) * (3 if i % 3 == 2 else 1)
        sunlight = {"srp": ballistic / 2 * M2_PER_KG} if i % 4 == 0 else {}
        name = f"{perigee:.0f} x {apogee:.0f} km, {angles[0]:.0f} deg"
        yield Case(name, orbit_of(perigee, apogee, angles, epoch), in_air(ballistic, **sunlight))


def without_drag() -> Iterator[Case]:
    plain, lit = orbitf.EarthModel(), orbitf.EarthModel(srp=0.02 * M2_PER_KG)
    for name, heights, angles, model, years in [
        ("Molniya", (1500, 38860), [63.4, 200, 270, 0], plain, 10),
        ("Molniya, other node", (2000, 38370), [63.0, 300, 280, 120], lit, 10),
        ("transfer", (600, 35786), [27, 40, 180, 0], plain, 10),
        ("transfer, low inclination", (450, 35786), [6, 300, 178, 60], lit, 10),
        ("navigation", (20050, 20315), [55, 100, 30, 0], lit, 40),
        ("graveyard", (36080, 36120), [0.1, 80, 10, 0], lit, 40),
        ("geostationary", (35780, 35792), [0.1, 80, 10, 0], lit, 10),
        ("Sun-synchronous", (790, 810), [98.6, 30, 90, 10], lit, 3),
    ]:
        yield Case(name, orbit_of(*heights, angles, "1985-03-01"), model, years * 365.25)


def random_spans(count: int = 36, seed: int = 3) -> Iterator[Case]:
    """Of every height, for the error estimate. The low ones have drag, and stay up."""
    random = np.random.default_rng(seed)
    kinds = [(450, 700, 50), (700, 1500, 500), (250, 600, 20000), (2000, 30000, 8000),
             (600, 3000, 45000), (35500, 36200, 300)]  # fmt: skip
    for i in range(count):
        low, high, rise = kinds[i % len(kinds)]
        perigee = random.uniform(low, high)
        apogee = perigee + rise * random.uniform(0.1, 1)
        angles = [random.uniform(0, 150), *random.uniform(0, 360, 3)]
        epoch, degree = Time(random.uniform(1975, 2015), format="jyear"), (8, 4, 20)[i // 6 % 3]
        air = (orbitf.MSISDrag, orbitf.ExponentialDrag)[i // 6 % 2](0.01 * M2_PER_KG)
        model = orbitf.EarthModel(
            degree, degree, srp=random.choice([0, 0.02, 0.2]) * M2_PER_KG,
            drag=air if perigee < 700 else None, tides="solid" if i % 5 == 0 else False,
        )  # fmt: skip
        name, days = (
            f"{perigee:.0f} x {apogee:.0f} km, {angles[0]:.0f} deg",
            1000 if low > 600 else 200,
        )
        yield Case(name, orbit_of(perigee, apogee, angles, epoch), model, days)


def hindcasts(count: int = 40, seed: int = 2) -> Iterator[Case]:
    """Dates through three solar cycles, with lives from one year to about a cycle."""
    random = np.random.default_rng(seed)
    for year in np.linspace(1988, 2019, count):
        height, angles = (
            random.uniform(440, 530),
            [random.uniform(20, 100), *random.uniform(0, 360, 3)],
        )
        orbit = orbit_of(height, height + 10, angles, Time(year, format="jyear"))
        yield Case(f"{year:.1f}, {height:.0f} km", orbit, in_air(0.02))


def kept(name: str, make: Callable[[], Any]) -> Any:
    path = CACHE / f"{name}.pickle"
    if not path.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        with warnings.catch_warnings(action="ignore"):
            path.write_bytes(pickle.dumps(make()))
    return pickle.loads(path.read_bytes())


def direct_life(case: Case, years: float = 12) -> tuple[float, float]:
    """In days, infinite beyond ``years``; and the CPU seconds that it took."""

    def run() -> tuple[float, float]:
        began = time.process_time()
        try:
            case.orbit.propagate(years * u.yr, case.model, tol=1e-8)
        except orbitf.ImpactError as impact:
            return (impact.time - case.orbit.epoch).to_value(u.day), time.process_time() - began
        return np.inf, time.process_time() - began

    return kept(f"life {case.name}", run)


def direct_states(case: Case, count: int = 41) -> tuple[np.ndarray, np.ndarray]:
    """Days, and the states then in km and km/s."""

    def run() -> tuple[np.ndarray, np.ndarray]:
        days = np.unique(np.r_[0.3, 1, 3, 10, 30, np.linspace(0, case.days, count)])
        r, v = case.orbit.ephemeris(case.days * u.day, model=case.model, tol=1e-12).rv(days * u.day)
        return days, np.hstack([r.value, v.value])

    return kept(f"states {case.name}", run)
