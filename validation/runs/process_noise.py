"""Whether process noise on the drag covers a week's error when tomorrow's weather is unknown.

The truth has the observed indices, and the forecast holds those of its first day. Values are
chosen on one set of dates and judged on another.

python -m validation.runs.process_noise
"""

from __future__ import annotations

import warnings

import astropy.units as u
import numpy as np
from astropy.time import Time

import orbitf

BALLISTIC, WEEK, DATES = 0.01 * u.m**2 / u.kg, 7 * u.day, 100


def miss_and_sigma(date: Time, random: np.random.Generator) -> tuple[float, float]:
    """Along the track in km, the latter for a noise of 1 with a correlation time of a day."""
    angles = [random.uniform(30, 100), *random.uniform(0, 360, 3)] * u.deg
    orbit = orbitf.Orbit.from_classical(6898 * u.km, 0.001, *angles, date)
    day = orbitf.space_weather(date, date)[0]
    held = orbitf.ConstantWeather(*(float(day[name]) for name in ("f107", "ap", "f107_mean")))
    truth, forecast = (orbitf.EarthModel(drag=orbitf.MSISDrag(BALLISTIC, w)) for w in (None, held))
    later = orbit.with_process_noise(drag=1.0).propagate(WEEK, forecast, 1e-9)
    along = later.v.value / np.linalg.norm(later.v.value)
    miss = (orbit.propagate(WEEK, truth, 1e-9).r - later.r).value @ along
    return miss, np.sqrt(along @ later.covariance[:3, :3] @ along)


def ratios(seed: int, years: range) -> np.ndarray:
    random = np.random.default_rng(seed)
    days = random.choice(years, DATES) + random.uniform(0, 0.97, DATES)
    dates = Time(np.floor(Time(days, format="decimalyear").mjd), format="mjd")
    misses, sigmas = np.transpose([miss_and_sigma(date, random) for date in dates])
    return np.abs(misses) / sigmas


if __name__ == "__main__":
    warnings.simplefilter("ignore", orbitf.OrbitfWarning)
    for label, seed, years in (("even", 0, range(1990, 2025, 2)), ("odd", 1, range(1991, 2026, 2))):
        found = ratios(seed, years)
        shares = (f"{s}: {np.mean(found < 2 * s):.0%}" for s in (0.1, 0.15, 0.2, 0.25, 0.3))
        print(f"{label} years, within two sigma for a noise of", ", ".join(shares), flush=True)
