"""A day with every force against the Vern9 reference, without drag and in NRLMSISE-00.

    python -m validation.accuracy.precise [CASE...]

The limit is 1 mm, or 1e-4 of the displacement by drag, and the estimate must cover the true error
at 95% of the times. The exit status is 1 if a case falls short. A case takes one to two minutes.
"""

from __future__ import annotations

import sys
from typing import NamedTuple

import astropy.units as u
import numpy as np
from astropy.time import Time

import orbitf
from orbitf import ECOM, EarthModel, Empirical, FiniteBurn, MSISDrag, Orbit

AREA = 0.01 * u.m**2 / u.kg
LEAST_COVERAGE = 0.95


class Case(NamedTuple):
    epoch: str
    heights: tuple[float, float]  # of perigee and apogee, in km
    inclination: float
    ap: str | None  # None for no drag
    every_force: bool = False

    def orbit(self) -> Orbit:
        a = 6378.137 + sum(self.heights) / 2
        ecc = (self.heights[1] - self.heights[0]) / (2 * a)
        angles = [self.inclination, 30, 40, 100] * u.deg
        orbit = Orbit.from_classical(a * u.km, ecc, *angles, Time(self.epoch))
        if self.ap:
            return orbit
        burn = FiniteBurn(5 * u.h, 10 * u.min, thrust=[9, 1, 2] * u.N, axes="TNW", isp=220 * u.s)
        craft = orbitf.Spacecraft(500 * u.kg)
        return Orbit.from_vectors(orbit.r, orbit.v, orbit.epoch, spacecraft=craft, maneuvers=[burn])

    def model(self, with_drag: bool = True) -> EarthModel:
        drag = MSISDrag(AREA, ap=self.ap) if self.ap and with_drag else None
        if not self.every_force:
            return EarthModel(20, 20, drag=drag)
        forces = [Empirical(along_track=1e-8, cross_sin=2e-8), ECOM(y0=1e-9, b_cos=2e-9)]
        return EarthModel.precise(srp=AREA, albedo=True, tides="full", drag=drag, forces=forces)


STORM = "2024-05-10T12:00:00"
CASES = {
    "no-drag": Case(STORM, (400, 425), 51.6, None, every_force=True),
    "quiet": Case("2019-12-01T04:00:00", (400, 425), 51.6, "daily", every_force=True),
    "storm": Case(STORM, (400, 425), 51.6, "daily", every_force=True),
    "storm-3-hourly": Case(STORM, (450, 480), 97.3, "3-hourly"),
    "very-low": Case("2014-03-01T00:00:00", (240, 260), 89.0, "daily"),
    "high": Case("2003-10-29T12:00:00", (790, 810), 98.6, "3-hourly"),
    "transfer": Case(STORM, (180, 35786), 27.0, "daily"),
    "molniya": Case("2014-03-01T02:00:00", (400, 39900), 63.4, "3-hourly"),
}


def passes(name: str) -> bool:
    case = CASES[name]
    ephemeris = case.orbit().ephemeris(1 * u.day, model=case.model())
    # In low orbit with drag the errors are millimetres, so a reference good to 0.02 mm is enough.
    tol = 1e-14 if case.ap and case.heights[1] < 500 else None
    (check,) = orbitf.validate(ephemeris, samples=50, reference_tol=tol).checks
    limit, moved, share = 1 * u.mm, "", ""
    if case.ap:
        free = case.orbit().ephemeris(1 * u.day, model=case.model(with_drag=False))
        displacement = np.linalg.norm(ephemeris.rv(check.t)[0] - free.rv(check.t)[0], axis=1).max()
        limit, moved = 1e-4 * displacement, f"{displacement.to_value(u.km):.3g}"
        share = f"{float(check.error.max() / displacement):.1e}"
    error, estimate = (f"{x.max().to_value(u.mm):.2g}" for x in (check.error, check.estimate))
    print(
        f"| {name} | {error} | {estimate} | {check.coverage:.0%} | {moved} | {share} |", flush=True
    )
    return bool(check.error.max() <= limit) and check.coverage >= LEAST_COVERAGE


def main() -> int:
    print("| Case | Error (mm) | Estimate (mm) | Covered | Moved by drag (km) | Error over that |")
    print("| --- " * 6 + "|")
    failed = [name for name in sys.argv[1:] or CASES if not passes(name)]
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
