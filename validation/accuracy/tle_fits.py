"""TLEs in and out, on a catalogue of them.

    python -m validation.accuracy.tle_fits CATALOGUE [PER_REGIME]

Out: a TLE is fitted to a day of SGP4's positions from some hours after the epoch, so that it cannot
be the same one, and then judged by the sgp4 package from its two lines. In: the largest distance
from SGP4 within a day, from SGP4's own state and from the fitted one.
"""

from __future__ import annotations

import sys
import warnings
from collections import defaultdict

import astropy.units as u
import numpy as np
from sgp4.api import Satrec

import orbitf
from validation.support.timing import row, table

DAY = np.linspace(0, 1, 289) * u.day


def regime(tle: orbitf.TLE) -> str:
    if tle.ecc > 0.5:
        return "0.5 < e < 0.8" if tle.ecc < 0.8 else "e > 0.8"
    if tle.mean_motion > 6.4:
        return "Below 350 km" if tle.mean_motion > 15.73 else "Low"
    if abs(tle.mean_motion - 1) < 0.1:
        return "Geostationary" if tle.inc < 1 else "Inclined synchronous"
    return "Medium"


def miss_out_m(orbit: orbitf.Orbit, later: u.Quantity) -> float:
    times = orbit.epoch + later + DAY
    r, _ = orbit.ephemeris(times[-1], model=orbitf.SGP4()).rv(times, frame="TEME")
    fitted = orbitf.tle_from(orbitf.SampledEphemeris.from_arrays(times, r, frame="TEME"))
    _, ours, _ = Satrec.twoline2rv(*fitted.tle.lines()).sgp4_array(times.utc.jd1, times.utc.jd2)
    return 1000 * float(np.sqrt(3 * np.mean((ours - r.to_value(u.km)) ** 2)))


def misses_in_km(orbit: orbitf.Orbit) -> list[float]:
    theory = orbit.ephemeris(DAY[-1], model=orbitf.SGP4()).rv(DAY)[0]
    earth = orbitf.EarthModel(drag=orbitf.ExponentialDrag(0.01 * u.m**2 / u.kg))
    starts = orbit, orbitf.fit_to_sgp4(orbit), orbitf.fit_to_sgp4(orbit, earth)
    gaps = (start.ephemeris(DAY[-1]).rv(DAY)[0] - theory for start in starts)
    return [np.linalg.norm(gap.to_value(u.km), axis=1).max() for gap in gaps]


def main() -> None:
    warnings.simplefilter("ignore", orbitf.OrbitfWarning)
    groups, count = defaultdict(list), int(sys.argv[2]) if len(sys.argv) > 2 else 40
    for orbit in orbitf.read_orbits(sys.argv[1]):
        groups[regime(orbit.tle)].append(orbit)
    heads = "Out (m RMS)", "Out, 7 h later", "In: J2 (km)", "J2, fitted", "Earth, fitted"
    table("Regime: median, worst", "Objects", *heads)
    for name, orbits in groups.items():
        found = []
        for orbit in orbits[:: -(-len(orbits) // count)]:
            try:
                out = [miss_out_m(orbit, hours * u.h) for hours in (0, 7)]
                found.append([*out, *misses_in_km(orbit)])
            except orbitf.OrbitfError as error:
                print(f"{orbit.name}: {error}", file=sys.stderr)
        cells = (f"{np.median(column):.3g}, {max(column):.3g}" for column in np.transpose(found))
        row(name, str(len(found)), *cells)


if __name__ == "__main__":
    main()
