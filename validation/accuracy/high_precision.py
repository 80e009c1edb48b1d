"""Time and error of dps=30 over one day, against the states from 128-bit arithmetic.

python -m validation.accuracy.high_precision
"""

from __future__ import annotations

import json
import sys
import time
from pathlib import Path

import astropy.units as u
import mpmath

from orbitf import Orbit, Zonal

DAY = 86400


def main() -> int:
    mpmath.mp.dps = 40
    cases = json.loads((Path(__file__).parents[2] / "data/zonal_128bit.json").read_text())["cases"]
    print(f"mpmath's backend: {mpmath.libmp.BACKEND}. The references have 27 digits.")
    print(f"{'orbit':12}{'CPU s':>8}{'error':>10}{'estimate':>10}")
    worst = 0.0
    for case in cases:
        orbit = Orbit.from_vectors(case["state"][:3] * u.km, case["state"][3:] * u.km / u.s)
        model = Zonal(case["J"], case["mu"] * u.km**3 / u.s**2, case["radius"] * u.km)
        start = time.process_time()
        ephemeris = orbit.ephemeris(DAY * u.s, model=model, dps=30)
        seconds = time.process_time() - start
        truth = mpmath.matrix(case["states"][case["t"].index(DAY)][:3])
        distance = float(mpmath.norm(truth))
        error = float(mpmath.norm(mpmath.matrix(ephemeris.state_mp(DAY)[:3]) - truth)) / distance
        estimate = ephemeris.error_estimate(DAY * u.s).to_value(u.km) / distance
        print(f"{case['name']:12}{seconds:8.1f}{error:10.0e}{estimate:10.0e}", flush=True)
        worst = max(worst, error)
    return worst > 1e-25


if __name__ == "__main__":
    sys.exit(main())
