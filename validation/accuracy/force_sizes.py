"""What each force is worth: how far a satellite strays in a day when that one force is left out.

    python -m validation.accuracy.force_sizes

Each figure is the greatest distance within the day from the run with every force, from the same
initial state. A fit absorbs much of it. The satellite has Cr·A/m = Cd·A/m = 0.01 m²/kg.
"""

from __future__ import annotations

from typing import Any

import astropy.units as u
import numpy as np
from astropy.time import Time

import orbitf
from validation.support.timing import row, table

EPOCH = Time("2024-03-17T06:00:00", scale="utc")
AREA_TO_MASS = 0.01 * u.m**2 / u.kg
TIMES = np.linspace(0, 1, 721) * u.day
ORBITS = {  # a (km), e, i (degrees)
    "ISS, 420 km": (6798.0, 0.001, 51.6),
    "Sun-synchronous, 800 km": (7178.0, 0.001, 98.6),
    "LAGEOS": (12270.0, 0.004, 109.8),
    "GPS": (26560.0, 0.01, 55.0),
    "Geostationary": (42164.0, 0.0003, 0.05),
}
NO_POLE_TIDE = [orbitf.SolidTides(pole=False), orbitf.OceanTides(admittance=True, pole=True)]
CHANGES: dict[str, dict[str, Any]] = {
    "The field beyond degree 8": {"degree": 8},
    "The field beyond degree 20": {"degree": 20},
    "The field beyond degree 70": {"degree": 70},
    "The Moon": {"moon": False},
    "The Sun": {"sun": False},
    "Drag": {"drag": None},
    "Radiation pressure": {"srp": None, "albedo": False},
    "Solid tides": {"tides": False, "forces": NO_POLE_TIDE[1:]},
    "Their pole tide": {"tides": False, "forces": NO_POLE_TIDE},
    "Ocean tides": {"tides": "solid"},
    "Their minor waves and pole tide": {"tides": True},
    "Relativity": {"relativity": False},
    "Albedo and infrared": {"albedo": False},
    "JPL's Sun and Moon, against ERFA's": {"kernel": None},
    "The full Earth orientation, in the field": {"subdaily": False},
    "Venus and Jupiter": {"planets": False},
}


def positions(orbit: orbitf.Orbit, changes: dict[str, Any]) -> np.ndarray:
    drag = orbitf.MSISDrag(AREA_TO_MASS) if orbit.a < 8000 * u.km else None
    settings = {"degree": 120, "tides": "full", "albedo": True, "srp": AREA_TO_MASS, "drag": drag}
    model = orbitf.EarthModel.precise(**settings | changes)
    return orbit.ephemeris(TIMES[-1], model=model, tol=1e-13).rv(TIMES)[0].to_value(u.m)


def length(metres: float) -> str:
    if metres < 1e-4:
        return "< 0.1 mm"
    metres = float(f"{metres:.2g}")
    scale, unit = (1e-3, "km") if metres >= 1e3 else (1, "m") if metres >= 1 else (1e3, "mm")
    return f"{metres * scale:g} {unit}"


def main() -> None:
    orbits = [
        orbitf.Orbit.from_classical(a * u.km, e, *([i, 0, 40, 100] * u.deg), EPOCH)
        for a, e, i in ORBITS.values()
    ]
    full = [positions(orbit, {}) for orbit in orbits]
    table("Left out", *ORBITS)
    for name, changes in CHANGES.items():
        gaps = (
            positions(orbit, changes) - truth for orbit, truth in zip(orbits, full, strict=True)
        )
        row(name, *(length(np.linalg.norm(gap, axis=1).max()) for gap in gaps))


if __name__ == "__main__":
    main()
