"""Thirty days of low orbit in boinor or poliastro, changing only ``method=``.

python -m validation.speed.against_cowell [boinor|poliastro]
"""

from __future__ import annotations

import argparse
import sys
import time
from importlib import import_module
from typing import Any

import numba
import numpy as np
from astropy import units as u

from orbitf.poliastro import TaylorFourierPropagator

SPAN = 30 * u.day
FLOOR = 100


def timed(orbit: Any, method: Any, repeats: int) -> tuple[np.ndarray, float]:
    """The final position in m, and the best CPU time. Compilation is left out."""
    orbit.propagate(1 * u.day, method=method)
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        later = orbit.propagate(SPAN, method=method)
        seconds.append(time.process_time() - start)
    return later.r.to_value(u.m), min(seconds)


def main() -> int:
    parser = argparse.ArgumentParser(description="Time the adapter against Cowell's method.")
    parser.add_argument("package", nargs="?", choices=["boinor", "poliastro"], default="boinor")
    package = parser.parse_args().package
    earth = import_module(f"{package}.bodies").Earth
    cowell = import_module(f"{package}.twobody.propagation").CowellPropagator
    two_body = import_module(f"{package}.core.propagation").func_twobody
    oblateness = import_module(f"{package}.core.perturbations").J2_perturbation
    j2, radius = float(earth.J2), earth.R.to_value(u.km)

    @numba.njit  # the fastest way to give Cowell the force
    def f(t: float, state: np.ndarray, k: float) -> np.ndarray:
        rate = two_body(t, state, k)
        rate[3:] += oblateness(t, state, k, j2, radius)
        return rate

    r, v = [6778.137, 0, 0] * u.km, [0, 4.7635, 6.01] * u.km / u.s
    orbit = import_module(f"{package}.twobody").Orbit.from_vectors(earth, r, v)
    ours, our_time = timed(orbit, TaylorFourierPropagator(), 20)
    usual, usual_time = timed(orbit, cowell(f=f), 3)
    tight, tight_time = timed(orbit, cowell(rtol=3e-14, f=f), 1)
    apart, own_error = np.linalg.norm(usual - ours), np.linalg.norm(usual - tight)
    nearer = np.linalg.norm(tight - ours)
    print(f"{package}, {SPAN} of low orbit under J2, CPU time")
    print(f"  TaylorFourierPropagator  {our_time:8.4f} s")
    print(f"  Cowell, default rtol     {usual_time:8.4f} s  {apart:.4f} m from ours")
    print(f"  Cowell, rtol 3e-14       {tight_time:8.4f} s  {nearer:.4f} m from ours")
    print(f"  Cowell's own error: {own_error:.4f} m. Ratio of times: {usual_time / our_time:.0f}")
    return 0 if usual_time >= FLOOR * our_time and apart <= 1.1 * own_error else 1


if __name__ == "__main__":
    sys.exit(main())
