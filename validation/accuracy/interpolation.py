"""How well tables are interpolated, and whether the error estimate covers the error.

Run: python -m validation.accuracy.interpolation [FILE ...]

Each FILE is a real ephemeris. Every second row is left out, and then compared with the
interpolation of the others.
"""

from __future__ import annotations

import sys
import warnings
from dataclasses import replace
from pathlib import Path

import astropy.units as u
import numpy as np
from astropy.time import Time

import orbitf
from orbitf import SampledEphemeris, events


def low_orbit(model: orbitf.Model, label: str) -> None:
    r, v = [6778.137, 0, 0] * u.km, [0, 4.7635, 6.01] * u.km / u.s
    exact = orbitf.Orbit.from_vectors(r, v, Time("2024-03-01")).ephemeris(1 * u.day, model=model)
    rows, between = np.arange(1441) * u.min, np.linspace(0, 1440, 20_001) * u.min
    wanted = [events.Apsis(), events.Node(), events.Eclipse(), events.Pass(43 * u.deg, -2 * u.deg)]
    truth = exact.find(wanted)
    r, v = exact.rv(rows)
    for kind, velocity in (("with velocities", v), ("positions only", None)):
        table = SampledEphemeris.from_arrays(exact.epoch + rows, r, velocity)
        miss = np.linalg.norm(table.rv(between)[0] - exact.rv(between)[0], axis=1).to(u.mm)
        found = table.find(wanted)
        found, true = (t["t"][t["t"] > 1 * u.s] for t in (found, truth))
        late = np.abs(found - true).max().to(u.ms) if len(found) == len(true) else np.inf
        covered = np.mean(miss <= table.error_estimate(between) + 1e-5 * u.mm)
        print(
            f"{label}, 60 s, {kind}: {miss.max():.2g} at most, {covered:.1%} within the estimate; "
            f"{len(true)} events within {late:.2g}; {len(table.jumps_s)} jumps"
        )


def halved(path: str) -> None:
    misses, estimates, breaks = [], [], 0
    for whole in orbitf.read_ephemerides(path):
        breaks += len(whole._pieces_s) - len(whole.segments)
        kept = [
            replace(part, tt=(part.tt[0][::2], part.tt[1][::2]), states=part.states[::2])
            for part in whole.segments
        ]
        half = replace(whole, segments=kept)
        for rows in whole._usable_rows("GCRF"):
            rows = rows.take(slice(1, None, 2))
            found = half._interpolated(rows.seconds, rows.low)
            known = np.isfinite(found.states[:, 0])
            misses.append(np.linalg.norm((found.states - rows.states)[known, :3], axis=1))
            estimates.append(found.error[known])
    miss, estimate = np.concatenate(misses), np.concatenate(estimates)
    print(
        f"{Path(path).name[:40]:40} {len(miss):6} rows, {np.mean(miss <= estimate):6.1%} covered; "
        f"error {1e3 * np.median(miss):.2g} m in the median, {1e3 * miss.max():.2g} m at most; "
        f"estimate {np.median(estimate) / np.median(miss):.1f} times that median; {breaks} breaks"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", orbitf.OrbitfWarning)
    low_orbit(orbitf.J2(), "J2")
    low_orbit(orbitf.EarthModel(20, 20), "20x20")
    low_orbit(orbitf.EarthModel(70, 70), "70x70")
    for name in sys.argv[1:]:
        halved(name)
