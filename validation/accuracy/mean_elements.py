"""How well mean elements invert and hold still, and how well designed orbits keep their promise.

python -m validation.accuracy.mean_elements
"""

from __future__ import annotations

import astropy.units as u
import numpy as np
from astropy.time import Time

from orbitf import J2, Orbit, Zonal
from validation.support.timing import SEVEN, orbit_of, row, table

EPOCH = Time("2025-06-01")
MODELS = {"J2": J2(), "J2 to J6": Zonal.earth(6), "J2 to J21": Zonal.earth(21, "epoch")}


def conversions() -> None:
    table("Orbit", "Field", "Round trip", "Range of a in a day, m", "Of mean a, m", "Ratio")
    times = np.linspace(0, 1, 41) * u.day
    for name, case in SEVEN.items():
        for label, model in list(MODELS.items())[:2]:
            orbit = orbit_of(case)
            back = Orbit.from_mean_elements(*orbit.mean_elements(model), model=model)
            miss = max(
                np.linalg.norm(x - y) / np.linalg.norm(y)
                for x, y in ((back.r, orbit.r), (back.v, orbit.v))
            )
            ephemeris = orbit.ephemeris(1 * u.day, model=model)
            plain = np.ptp([ephemeris.orbit_at(time).a.to_value(u.m) for time in times])
            mean = np.ptp(ephemeris.mean_elements(times).a.to_value(u.m))
            row(name, label, f"{miss:.0e}", f"{plain:.3g}", f"{mean:.2g}", f"{plain / mean:.1e}")


def designs() -> None:
    table("700 km, 10:30", "Frozen", "Local time in a year, s", "Mean e", "Its range in a year")
    times = np.linspace(0, 1, 25) * u.yr
    for label, model in MODELS.items():
        for frozen in (False, True):
            orbit = Orbit.sun_synchronous(700 * u.km, "10:30", EPOCH, model=model, frozen=frozen)
            ephemeris = orbit.ephemeris(1 * u.yr)
            clock = u.Quantity([ephemeris.orbit_at(time).local_time for time in times])
            ecc = ephemeris.mean_elements(times).ecc
            worst = np.abs(clock - 10.5 * u.h).max().to_value(u.s)
            row(label, frozen, f"{worst:.1f}", f"{ecc[0]:.6f}", f"{np.ptp(ecc):.0e}")


if __name__ == "__main__":
    conversions()
    designs()
