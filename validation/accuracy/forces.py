"""Every force against the Cartesian Vern9 reference, over a week, on four orbits.

The limit is 1 mm, or 1 cm with shadow or drag, and the error estimate must cover the true error
at 95% of the times. The exit status is 1 if a case falls short.
"""

from __future__ import annotations

import argparse
import sys
from typing import Any

import astropy.units as u
import numpy as np
from astropy.time import Time

import orbitf
from orbitf import J2, EarthModel, ExponentialDrag, FiniteBurn, Impulse, Orbit, Zonal

# Near the equinox, with the node towards the Sun, every orbit passes through the shadow.
EPOCH = Time("2024-03-17T06:00:00", scale="utc")
ORBITS = {  # a (km), e, i (degrees)
    "low": (6790.0, 0.002, 51.6),
    "gps": (26560.0, 0.01, 55.0),
    "geo": (42164.0, 0.0003, 0.05),
    "gto": (24400.0, 0.728, 7.0),
}
LEAST_COVERAGE = 0.95


def orbit_named(name: str) -> Orbit:
    a, ecc, inc = ORBITS[name]
    return Orbit.from_classical(
        a * u.km, ecc, inc * u.deg, 0 * u.deg, 40 * u.deg, 100 * u.deg, EPOCH
    )


def outgassing(t: Any, r: Any, v: Any) -> Any:
    """A user's force that depends on time, position and velocity."""
    return 1e-10 * np.cos(t / 5000) * v + 1e-13 * np.exp(-t / 2e5) * r


def cases() -> dict[str, tuple[dict[str, Any], u.Quantity]]:
    srp, drag = 0.02 * u.m**2 / u.kg, ExponentialDrag(0.01 * u.m**2 / u.kg)
    bare: dict[str, Any] = {"degree": 0, "order": 0, "sun": False, "moon": False}
    impulses = [
        Impulse(1 * u.day, [5, 10, 20] * u.m / u.s, "RTN"),
        Impulse(3 * u.day, [3, -4, 5] * u.m / u.s, "EME2000"),
    ]
    burns = [
        FiniteBurn(5 * u.h, 3 * u.h, [1, 0.2, 0.5] * u.mm / u.s**2, "TNW"),
        FiniteBurn(2 * u.day, 20 * u.min, [-2, 1, 4] * u.mm / u.s**2),
    ]
    return {
        "zonal 12, true pole": ({"model": Zonal.earth(12, pole="epoch")}, 1 * u.mm),
        "field 8x8": ({"model": EarthModel(8, 8, sun=False, moon=False)}, 1 * u.mm),
        "field 36x36": ({"model": EarthModel(36, 36, sun=False, moon=False)}, 1 * u.mm),
        "Sun": ({"model": EarthModel(0, 0, moon=False)}, 1 * u.mm),
        "Moon": ({"model": EarthModel(0, 0, sun=False)}, 1 * u.mm),
        "impulses": ({"maneuvers": impulses}, 1 * u.mm),
        "finite burns": ({"maneuvers": burns}, 1 * u.mm),
        "user's force": ({"model": J2(forces=[outgassing])}, 1 * u.mm),
        "radiation pressure": ({"model": EarthModel(**bare, srp=srp)}, 1 * u.cm),
        "drag": ({"model": EarthModel(**bare, drag=drag)}, 1 * u.cm),
        "all together": (
            {
                "model": EarthModel(srp=srp, drag=drag),
                "maneuvers": impulses + burns,
            },
            1 * u.cm,
        ),
    }


def main() -> int:
    forces = cases()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=float, default=7.0)
    parser.add_argument("--orbit", choices=list(ORBITS), action="append", help="default: all")
    parser.add_argument("--force", choices=list(forces), action="append", help="default: all")
    args = parser.parse_args()
    print(f"{'orbit':6}{'force':21}{'error (mm)':>11}{'estimate (mm)':>15}{'covered':>9}")
    all_passed = True
    for name in args.orbit or ORBITS:
        for force in args.force or forces:
            settings, limit = forces[force]
            result = orbitf.validate(
                orbit_named(name), args.days * u.day, threshold=limit, **settings
            )
            (check,) = result.checks
            passed = check.passed and check.coverage >= LEAST_COVERAGE
            all_passed &= passed
            error, estimate = (x.max().to_value(u.mm) for x in (check.error, check.estimate))
            print(
                f"{name:6}{force:21}{error:11.1e}{estimate:15.1e}{check.coverage:9.0%}"
                f"  {'pass' if passed else 'FAIL'}",
                flush=True,
            )
    return 0 if all_passed else 1


if __name__ == "__main__":
    sys.exit(main())
