"""Fit each satellite of an SP3 file, and print how closely each model follows it.

    python -m validation.accuracy.gnss_fit FILE.SP3 [SATELLITE ...]

The unknowns are the first state and, with radiation pressure, Cr·A/m.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

import astropy.units as u
import numpy as np
from scipy.optimize import least_squares

from orbitf import J2, EarthModel, Orbit, SampledEphemeris, TwoBody
from orbitf._formats.read import ephemerides_from_bytes

CONSTELLATIONS = {"G": "GPS", "E": "Galileo", "R": "GLONASS", "C": "BeiDou", "J": "QZSS"}
MODELS: dict[str, Callable[[float], Any]] = {
    "TwoBody()": lambda _: TwoBody(),
    'J2(pole="epoch")': lambda _: J2(pole="epoch"),
    "EarthModel()": lambda _: EarthModel(),
    "EarthModel(srp=…)": lambda srp: EarthModel(srp=srp * u.m**2 / u.kg),
}
# Each step moves the orbit by metres in a day: km, km/s, m²/kg.
STEPS = np.array([1e-3] * 3 + [1e-7] * 3 + [1e-3])
TYPICAL_SRP = 0.02


def read_satellites(path: Path) -> dict[str, SampledEphemeris]:
    tracks = ephemerides_from_bytes(path.read_bytes(), str(path))
    return {str(track.object_id or track.name): track for track in tracks}


def fit(track: SampledEphemeris, model: str, share: float = 1.0) -> tuple[np.ndarray, float]:
    """The miss at each epoch (m), and Cr·A/m, from a fit to the first ``share`` of the epochs."""
    times, truth = track.times, track.rv(frame="GCRF")[0].to_value(u.km)
    elapsed = (times - times[0]).to(u.s)
    early = np.polynomial.polynomial.polyfit(elapsed.value[:9] / 3600, truth[:9], 8)
    guess = np.concatenate([truth[0], early[1] / 3600, [TYPICAL_SRP]])

    def parameters(x: np.ndarray) -> np.ndarray:
        return guess + STEPS * np.pad(x, (0, 7 - len(x)))

    def misses(x: np.ndarray, rows: int = len(truth)) -> np.ndarray:
        p = parameters(x)
        orbit = Orbit.from_vectors(p[:3] * u.km, p[3:6] * u.km / u.s, times[0])
        ephemeris = orbit.ephemeris(elapsed[rows - 1], model=MODELS[model](max(p[6], 0.0)))
        return 1e3 * (ephemeris.rv(elapsed[:rows])[0].to_value(u.km) - truth[:rows]).ravel()

    def jacobian(x: np.ndarray, rows: int) -> np.ndarray:
        here = misses(x, rows)
        return np.transpose([misses(x + step, rows) - here for step in np.eye(len(x))])

    def solve(start: np.ndarray) -> np.ndarray:
        rows = round(share * len(truth))
        return least_squares(misses, start, jacobian, method="lm", ftol=1e-4, args=(rows,)).x

    x = solve(np.zeros(6))
    if "srp" in model:  # second, or a poor first velocity could drive Cr·A/m below zero
        x = solve(np.append(x, 0.0))
    return np.linalg.norm(misses(x).reshape(-1, 3), axis=1), parameters(x)[6]


def rms(misses: np.ndarray) -> float:
    return float(np.sqrt(np.mean(misses**2)))


def main() -> None:
    parser = argparse.ArgumentParser(description="Fit the satellites of an SP3 file.")
    parser.add_argument("sp3", type=Path)
    parser.add_argument("satellites", nargs="*", help="such as G01 E12 (default: all)")
    args = parser.parse_args()
    tracks = read_satellites(args.sp3)
    print("| satellites | model | median RMS (m) | worst RMS (m) | median miss at the end (m) |")
    print("| --- | --- | --- | --- | --- |")
    for letter, constellation in CONSTELLATIONS.items():
        chosen = [tracks[name] for name in args.satellites or tracks if name.startswith(letter)]
        for model in MODELS if chosen else ():
            fitted = [rms(fit(track, model)[0]) for track in chosen]
            predicted = [fit(track, model, share=0.5)[0][-1] for track in chosen]
            print(
                f"| {len(chosen)} {constellation} | `{model}` | {np.median(fitted):.2f} "
                f"| {max(fitted):.2f} | {np.median(predicted):.2f} |",
                flush=True,
            )
    print("The last column is a prediction, from a fit to the first half of the file alone.")


if __name__ == "__main__":
    main()
