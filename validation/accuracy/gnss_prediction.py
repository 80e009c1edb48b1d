"""Navigation satellites fitted to one day of precise orbits, and predicted over the next.

    python -m validation.accuracy.gnss_prediction DAY.sp3 NEXT_DAY.sp3 [--systems GER]

The fit's RMS is of the distance over its day. The prediction's is over the next day, and the last
column is the miss at the end of that day. Each is the median over the satellites, in metres.
"""

from __future__ import annotations

import argparse
import warnings

import astropy.units as u
import numpy as np

import orbitf
from validation.support.timing import row, table

SYSTEMS = {"G": "GPS", "E": "Galileo", "R": "GLONASS"}
MODELS: dict[str, tuple[orbitf.Model, str]] = {
    "TwoBody()": (orbitf.TwoBody(), ""),
    'J2(pole="epoch")': (orbitf.J2(pole="epoch"), ""),
    "EarthModel()": (orbitf.EarthModel(), ""),
    "EarthModel(), srp": (orbitf.EarthModel(), "srp"),
    "precise(12), srp": (orbitf.EarthModel.precise(12), "srp"),
    "precise(12), ecom5": (orbitf.EarthModel.precise(12), "ecom5"),
    "precise(12), ecom9": (orbitf.EarthModel.precise(12), "ecom9"),
    "precise(12), ecom9, radial": (orbitf.EarthModel.precise(12), "ecom9,radial"),
}


def misses_m(
    day: orbitf.SampledEphemeris, following: orbitf.SampledEphemeris, name: str
) -> tuple[float, float, float, bool]:
    """The three figures, and whether a manoeuvre was reported."""
    result = orbitf.fit(day, *MODELS[name], progress=False)
    orbit, times = result.orbit.replace(uncertainty=None), following.times
    r, _ = orbit.ephemeris(times[-1], model=result.model).rv(times, frame="ITRF")
    miss = np.linalg.norm(r - following.rv(frame="ITRF")[0], axis=1).to_value(u.m)
    alarm = bool(result.likely_maneuvers)
    return result.rms.to_value(u.m), np.sqrt(np.mean(miss**2)), miss[-1], alarm


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs=2)
    parser.add_argument("--systems", default="G")
    parser.add_argument("--models", type=int, default=len(MODELS), help="only the last so many")
    args = parser.parse_args()
    warnings.simplefilter("ignore", orbitf.OrbitfWarning)
    days = [{t.name or t.object_id: t for t in orbitf.read_ephemerides(f)} for f in args.files]
    table(
        "Satellites", "Model", "Fit", "Worst fit", "Next day", "Worst", "After 24 h", "Manoeuvres"
    )
    for letter in args.systems:
        names = [name for name in days[0] if name[0] == letter and name in days[1]]
        for model in list(MODELS)[-args.models :]:
            found = np.array([misses_m(days[0][name], days[1][name], model) for name in names])
            middle, worst = np.median(found, axis=0), found.max(axis=0)
            figures = (middle[0], worst[0], middle[1], worst[1], middle[2], found[:, 3].sum())
            row(f"{len(names)} {SYSTEMS[letter]}", model, *(f"{x:.3g}" for x in figures))


if __name__ == "__main__":
    main()
