"""Propagate the first state of NASA's ISS ephemeris, and print how far each model misses it.

    python -m validation.accuracy.iss_miss ISS.OEM_J2K_EPH.txt

Nothing is fitted: mass, drag area and drag coefficient are those in the file's comments.
"""

from __future__ import annotations

import argparse
from pathlib import Path

import astropy.units as u
import numpy as np

from orbitf import J2, EarthModel, ExponentialDrag, MSISDrag, Orbit, TwoBody, Zonal, read_ephemeris

HOURS = (1.5, 6, 24)


def misses(path: Path) -> dict[str, np.ndarray]:
    """For each model, the distance (km) at the file's epochs nearest to HOURS."""
    track = read_ephemeris(path)
    orbit = Orbit.from_vectors(track.r[0], track.v[0], track.times[0], track.frame)
    if track.spacecraft is None or track.spacecraft.ballistic is None:
        raise SystemExit(f"{path} does not state MASS, DRAG_AREA and DRAG_COEFF")
    drag, msis = (kind(track.spacecraft.ballistic) for kind in (ExponentialDrag, MSISDrag))
    elapsed = (track.times - orbit.epoch).to(u.h)
    rows = [np.abs(elapsed.value - hours).argmin() for hours in HOURS]
    models = {
        "TwoBody()": TwoBody(),
        "J2()": J2(),
        'J2(pole="epoch")': J2(pole="epoch"),
        'Zonal.earth(6, pole="epoch")': Zonal.earth(6, pole="epoch"),
        "EarthModel()": EarthModel(),
        "EarthModel(drag=…)": EarthModel(drag=drag),
        "EarthModel(36, 36)": EarthModel(36, 36),
        "EarthModel(36, 36, drag=…)": EarthModel(36, 36, drag=drag),
        "EarthModel(36, 36, drag=MSISDrag(…))": EarthModel(36, 36, drag=msis),
        "EarthModel.precise(drag=MSISDrag(…))": EarthModel.precise(drag=msis),
    }
    result = {}
    for name, model in models.items():
        r, _ = orbit.ephemeris(elapsed[rows[-1]], model=model).rv(elapsed[rows], frame=track.frame)
        result[name] = np.linalg.norm((r - track.r[rows]).to_value(u.km), axis=1)
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description="Each model's miss of NASA's ISS ephemeris.")
    parser.add_argument("oem", type=Path)
    path = parser.parse_args().oem
    print("| model |", " | ".join(f"{hours} h (km)" for hours in HOURS), "|")
    print("| --- " * (len(HOURS) + 1) + "|")
    for name, row in misses(path).items():
        print(f"| `{name}` |", " | ".join(f"{miss:.3f}" for miss in row), "|")


if __name__ == "__main__":
    main()
