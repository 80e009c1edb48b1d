"""Print how far each model strays from the fullest one, by orbit and span.

    python -m validation.accuracy.model_error [--kernel de440.bsp]

All start from the same state, with nothing fitted. With a kernel, it also prints what ERFA's Sun
and Moon cost.
"""

from __future__ import annotations

import argparse
import json
from pathlib import Path
from typing import Any

import astropy.units as u
import numpy as np
from astropy.time import Time

from orbitf import J2, EarthModel, ExponentialDrag, Orbit, TwoBody

ORBITS = ("iss", "sso", "gps", "geo", "molniya", "gto")
EPOCH = Time("2024-03-01T00:00:00", scale="utc")
DAYS = (1, 7, 30)
TIMES = np.linspace(0, 30, 30 * 288 + 1) * u.day
SURFACE = {"srp": 0.015 * u.m**2 / u.kg, "drag": ExponentialDrag(0.01 * u.m**2 / u.kg)}


def positions(orbit: Orbit, model: Any) -> np.ndarray:
    return orbit.ephemeris(TIMES[-1], model=model).rv(TIMES)[0].to_value(u.m)


def length(metres: float) -> str:
    rounded = float(f"{metres:.2g}")
    size, unit = (1e3, "km") if rounded >= 1e3 else (1, "m") if rounded >= 1 else (1e-3, "mm")
    return f"{rounded / size:,g} {unit}"


def main() -> None:
    parser = argparse.ArgumentParser(description="Each model's distance from the fullest.")
    parser.add_argument("--kernel", help="a JPL planetary kernel")
    kernel = parser.parse_args().kernel
    models = {
        "`TwoBody()`": TwoBody(),
        "`J2()`": J2(),
        '`J2(pole="epoch")`': J2(pole="epoch"),
        "`EarthModel()`": EarthModel(),
        "with `srp`, `drag`": EarthModel(**SURFACE),
    }
    if kernel:
        models["ERFA against JPL"] = EarthModel(36, 36, kernel=kernel, **SURFACE)
    cases = json.loads((Path(__file__).parents[2] / "data/zonal_128bit.json").read_text())["cases"]
    states = {case["name"]: np.array(case["state"], dtype=float) for case in cases}
    print("| orbit | days |", " | ".join(models), "|")
    print("| --- " * (len(models) + 2) + "|")
    for name in ORBITS:
        orbit = Orbit.from_vectors(states[name][:3] * u.km, states[name][3:] * u.km / u.s, EPOCH)
        fullest = positions(orbit, EarthModel(36, 36, **SURFACE))
        gaps = [np.linalg.norm(positions(orbit, m) - fullest, axis=1) for m in models.values()]
        for days in DAYS:
            cells = " | ".join(length(gap[days * u.day >= TIMES].max()) for gap in gaps)
            print(f"| {name} | {days} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
