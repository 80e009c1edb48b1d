"""Make the manual's computed examples, data/iss.oem and data/receiver.csv.

python -m validation.data_sources.make_examples
"""

from __future__ import annotations

from pathlib import Path

import astropy.units as u
import numpy as np
from astropy.time import Time

import orbitf

DATA = Path(__file__).parents[2] / "data"
PER_KG = u.m**2 / u.kg


def write_iss() -> None:
    (orbit,) = orbitf.read_orbits(DATA / "iss.opm")
    ephemeris = orbit.replace(spacecraft=None).ephemeris(96 * u.min, model=orbitf.EarthModel())
    orbitf.write_ephemeris(ephemeris, DATA / "iss.oem", step=4 * u.min, digits=12)


def write_receiver() -> None:
    """A day of a made-up satellite at 520 km, with 3 m of noise and two wild fixes."""
    orbit = orbitf.Orbit.sun_synchronous(520 * u.km, "10:30", Time("2023-09-04"))
    model = orbitf.EarthModel.precise(srp=0.012 * PER_KG, drag=orbitf.MSISDrag(0.018 * PER_KG))
    times = orbit.epoch + np.arange(0, 1441, 5) * u.min
    r = orbit.ephemeris(1 * u.day, model=model).rv(times, "ITRF")[0].to_value(u.m)
    r += np.random.default_rng(0).normal(0, 3, r.shape)
    r[[71, 200]] += [[400, -900, 250], [-1200, 300, 700]]
    rows = [
        f"{t[:19]}Z,{x:.1f},{y:.1f},{z:.1f}" for t, (x, y, z) in zip(times.isot, r, strict=True)
    ]
    (DATA / "receiver.csv").write_text("\n".join(["time_utc,x_m,y_m,z_m", *rows, ""]))


if __name__ == "__main__":
    write_iss()
    write_receiver()
