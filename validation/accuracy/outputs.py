"""Our SPK against SPICE, look angles against Skyfield, and closest approaches against a scan.

Run: python -m validation.accuracy.outputs [FILE ...]

An OEM of equal accuracy has the longest step at which orbitf interpolates it to 1 mm, and the
fewest digits that this allows. Each FILE is an ephemeris that is also converted to SPK.
"""

from __future__ import annotations

import sys
import tempfile
import time
import warnings
from pathlib import Path

import astropy.units as u
import numpy as np
from astropy.time import Time

import orbitf
from orbitf._orbit.trajectory import Trajectory
from orbitf.events import Approach

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))
from approach_checks import random_pair, scanned_minima
from look_checks import STATION, skyfield_look, worst_differences
from spice_checks import misses

STATES = {
    "low": [6778.137, 0, 0, 0, 4.7635, 6.01],
    "Molniya": [3126.5, -2707.6, -6409.0, 8.9767, 2.4510, 1.7074],
    "geostationary": [42164, 0, 0, 0, 3.0747, 0.01],
}


def ephemeris_of(name: str, days: float, model: orbitf.Model) -> orbitf.Ephemeris:
    r, v = STATES[name][:3] * u.km, STATES[name][3:] * u.km / u.s
    return orbitf.Orbit.from_vectors(r, v, Time("2024-03-01")).ephemeris(days * u.day, model=model)


def smallest_oem(ephemeris: orbitf.Ephemeris, path: Path) -> str:
    times = np.linspace(*ephemeris.span, 20_001)
    truth = ephemeris.rv(times)[0]
    for step in (3600, 1800, 1200, 900, 600, 450, 300, 240, 180, 120, 90, 60, 45, 30, 20, 10):
        for digits in (11, 12, 13):
            orbitf.write_ephemeris(ephemeris, path, step=step * u.s, digits=digits)
            miss = np.linalg.norm(orbitf.read_ephemeris(path).rv(times)[0] - truth, axis=1).max()
            if miss <= 1 * u.mm:
                return f"OEM {path.stat().st_size / 1e3:.0f} kB ({step} s, {digits} digits)"
            if miss > 20 * u.mm:
                break
    return "no OEM reaches 1 mm"


def spk(trajectory: Trajectory, path: Path, tolerance: u.Quantity | None = None) -> str:
    start = time.process_time()
    orbitf.write_ephemeris(trajectory, path, naif_id=-999, tolerance=tolerance)
    seconds = time.process_time() - start
    position, velocity = 1e6 * misses(trajectory, path, count=20_000)
    return (
        f"SPICE within {position:.2g} mm and {velocity:.2g} mm/s; "
        f"SPK {path.stat().st_size / 1e3:.0f} kB in {seconds:.2f} s"
    )


def look() -> None:
    times = np.linspace(1, 86400, 3000) * u.s
    for light_time in (False, True):
        rows = []
        for name in STATES:
            ephemeris = ephemeris_of(name, 1, orbitf.J2())
            ours = orbitf.look_angles(ephemeris, STATION, times, light_time=light_time)
            rows.append(worst_differences(ours, skyfield_look(ephemeris, times, light_time)))
        print(
            f"light time {light_time}:",
            {key: f"{max(r[key] for r in rows):.2g}" for key in rows[0]},
        )
    low = ephemeris_of("low", 1, orbitf.J2())
    ours = orbitf.look_angles(low, STATION, times, refraction=(990 * u.hPa, 25 * u.deg_C))[
        "elevation"
    ]
    theirs = skyfield_look(low, times, temperature_C=25, pressure_mbar=990)["elevation"]
    print(f"refracted, above the horizon: {np.abs(ours.value - theirs)[ours > 0].max():.2g} deg")


def approaches(pairs: int = 120) -> None:
    scanned = missed = extra = 0
    for seed in range(pairs):
        own, other = random_pair(seed)
        times, step = scanned_minima(own, other, 100_000)
        found = own.find(Approach(other))["t"].value
        near = np.abs(times[:, None] - found) <= step
        scanned += len(times)
        missed, extra = missed + (~near.any(axis=1)).sum(), extra + (~near.any(axis=0)).sum()
    print(f"{pairs} pairs: {scanned} minima in the scan, {missed} missed, {extra} found besides")


if __name__ == "__main__":
    warnings.simplefilter("ignore", orbitf.OrbitfWarning)
    sunlit = orbitf.EarthModel(70, 70, srp=0.02 * u.m**2 / u.kg)
    with tempfile.TemporaryDirectory() as folder:
        kernel = Path(folder, "a.bsp")
        for model, label in ((orbitf.J2(), "J2"), (sunlit, "70x70 with shadows")):
            for name in STATES:
                ephemeris = ephemeris_of(name, 3, model)
                oem = smallest_oem(ephemeris, Path(folder, "a.oem"))
                print(f"{name}, {label}, 3 days: {spk(ephemeris, kernel)}; {oem}")
        for name in sys.argv[1:]:
            track = orbitf.read_ephemerides(name)[0]
            print(
                f"{Path(name).name}, {Path(name).stat().st_size / 1e3:.0f} kB: {spk(track, kernel)}"
            )
            print(f"    at a tolerance of 10 m: {spk(track, kernel, 10 * u.m)}")
    look()
    approaches()
