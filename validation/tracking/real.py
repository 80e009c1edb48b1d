"""Fits to real laser ranges, radio tracking and telescope angles.

    python -m validation.tracking.real FOLDER

FOLDER has the public files that docs/background/tracking.md names, and a tracking.json with each
case's files, constants and first guess.
"""

from __future__ import annotations

import copy
import json
import sys
import time
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import astropy.units as u
import numpy as np
from astropy.time import Time

import orbitf

PER_KG = u.m**2 / u.kg


def case_of(folder: Path, name: str) -> dict[str, Any]:
    return json.loads((folder / "tracking.json").read_text())["cases"][name]


def laser_case(folder: Path, name: str) -> tuple:
    case = case_of(folder, name)
    files, craft, guess = case["files"], case["satellite"], case["first_guess_gcrs"]
    stations = [folder / files[key] for key in ("positions", "eccentricities", "ocean_loading")]
    ranges = [folder / each for each in files["crd"]]
    data = orbitf.read_measurements(
        ranges, stations, center_of_mass=craft["centre_of_mass_m"] * u.m
    )
    ratio = craft["area_m2"] / craft["mass_kg"] * PER_KG
    drag = orbitf.MSISDrag(craft["cd"] * ratio) if "cd" in craft else None
    model = orbitf.EarthModel.precise(
        case["degree"], srp=craft["cr"] * ratio, drag=drag, time_variable=True
    )
    state = guess["r_m"] * u.m, guess["v_m_s"] * u.m / u.s
    return data, model, orbitf.Orbit.from_vectors(*state, Time(case["epoch_utc"]))


def laser_fit(
    data: orbitf.Measurements, model: orbitf.Model, guess: orbitf.Orbit
) -> orbitf.FitResult:
    unknowns = ["drag" if "drag" in model.parameters else "along_track", "once_per_rev"]
    return orbitf.fit(data, model, unknowns, guess=guess, reject=True, progress=False)


def spoilt_fit(case: tuple, seed: int) -> orbitf.FitResult:
    """With 2% of the points off by 1 m to 30 km, from a guess 10 km and 10 m/s further off."""
    (data, model, guess), random = copy.deepcopy(case), np.random.default_rng(seed)
    for place in random.choice(len(data), round(0.02 * len(data)), replace=False):
        error = random.choice([-1, 1]) * 10 ** random.uniform(-3, np.log10(30))
        data._series[data._which[place]]._values[data._rows[place]] += error
    dr, dv = (10 * x / np.linalg.norm(x) for x in random.normal(size=(2, 3)))
    worse = orbitf.Orbit.from_vectors(guess.r + dr * u.km, guess.v + dv * u.m / u.s, guess.epoch)
    return laser_fit(data, model, worse)


@dataclass(frozen=True)
class Leak(orbitf.Force):
    """A constant and a linear acceleration on each inertial axis, in m/s² and m/s³."""

    leak: tuple[float, ...] = (0.0,) * 6
    parameters = ("leak",)

    def acceleration(self, at: orbitf.ForceArguments) -> list[Any]:
        terms = at.parameters["leak"]
        return [(terms[axis] + terms[axis + 3] * at.t) / 1000 for axis in range(3)]


def w3b(folder: Path) -> orbitf.FitResult:
    case, ratio = case_of(folder, "w3b"), 2 * 13.12 / 1000 * PER_KG
    places = case["stations_lat_lon_deg_height_m"].items()
    stations = [orbitf.Station(name, *(x[:2] * u.deg), x[2] * u.m) for name, x in places]
    data = orbitf.read_measurements(
        folder / case["files"]["tdm"], stations, sigma=[20 * u.m, 0.02 * u.deg]
    )
    model = orbitf.EarthModel.precise(20, srp=ratio, drag=orbitf.MSISDrag(ratio), forces=[Leak()])
    return orbitf.fit(data, model, ["drag", "leak", "range_bias", "angle_bias"], progress=False)


def sightings(folder: Path, name: str) -> orbitf.Measurements:
    case = case_of(folder, name)
    label, north, east, height = case["station"].values()
    station = orbitf.Station(label, north * u.deg, east * u.deg, height * u.m)
    path = folder / (case["files"].get("tdm") or case["files"]["iod"])
    return orbitf.read_measurements(path, station, aberration=name != "gps_g04")


def precise_orbit(folder: Path, name: str) -> orbitf.Trajectory:
    """The SP3 has only the day between the two nights of G04, so that orbit is carried on."""
    table = orbitf.read_ephemeris(folder / case_of(folder, name)["files"]["truth"], name[-3:])
    if name == "gps_g16":
        return table
    result = orbitf.fit(table, orbitf.EarthModel.precise(12), "ecom9", progress=False)
    return result.orbit.ephemeris(30 * u.h, -20 * u.h, result.model)


def against_precise_orbit(folder: Path, name: str) -> float:
    biases = {"clock_bias": 0.221 * u.s} if name == "gps_g16" else None
    table = orbitf.residuals(precise_orbit(folder, name), sightings(folder, name), biases=biases)
    return float(np.sqrt(np.mean(np.square([table["ra_residual"], table["dec_residual"]]))))


def optical_fit(folder: Path, name: str, first_track: bool = False) -> orbitf.FitResult:
    data = sightings(folder, name)
    model = (
        orbitf.EarthModel.precise(12, srp=0.02 * PER_KG)
        if "gps" in name
        else orbitf.EarthModel.precise(20)
    )
    return orbitf.fit(data[data.passes == 1] if first_track else data, model, progress=False)


def main(folder: Path) -> None:
    warnings.simplefilter("ignore", orbitf.OrbitfWarning)
    for name in ("lageos2_2016", "lageos1_2026", "lares_2026"):
        laser_fit(*(case := laser_case(folder, name)))  # the first compiles
        start, result = time.process_time(), laser_fit(*case)
        print(
            result._title,
            f"{result.propagations} propagations, {time.process_time() - start:.2f} s",
        )
        motion, times = result.ephemeris(), np.linspace(*result.seconds[[0, -1]], 500)
        for other in (spoilt_fit(case, seed) for seed in range(3)):
            apart = 1e5 * np.linalg.norm(
                (other.ephemeris().states_km(times) - motion.states_km(times))[:, :3], axis=1
            )
            rms, count = np.sqrt(np.mean(apart**2)), other.propagations
            print(f"  spoilt: {rms:.2f} cm RMS from it, {apart.max():.2f} at most; {count} trials")
    print("W3B", w3b(folder).rms_by_component)
    for name in ("gps_g16", "gps_g04"):
        one = optical_fit(folder, name, first_track=True)
        miss = np.linalg.norm(
            one.orbit.r - precise_orbit(folder, name).rv(one.orbit.epoch, "GCRF")[0]
        )
        print(
            f"{name}: {against_precise_orbit(folder, name):.3f}″ from the precise orbit; one track "
            f"is {miss:.0f} off, sigma {np.sqrt(np.trace(one.covariance[:3, :3])):.0f} km"
        )
    for name in ("gps_g04", "norad_23908"):
        print(repr(optical_fit(folder, name)))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
