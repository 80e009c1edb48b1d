"""The runs that the benchmark of real satellites times. They use only what release 0.2.0 had."""

from __future__ import annotations

from collections.abc import Callable
from itertools import count

import astropy.units as u
import numpy as np
from astropy.time import Time

import orbitf
from validation.support.timing import SEVEN, orbit_of

_M2_KG = u.m**2 / u.kg
JOBS = {  # days, the tolerance, and the model from a drag
    "A precise week": (7, 1e-10, lambda x: orbitf.EarthModel.precise(srp=0.02 * _M2_KG, drag=x)),
    "A month at 8×8": (30, 1e-9, lambda x: orbitf.EarthModel(8, 8, drag=x)),
}


def final_position(job: str, orbit: str, year: int, tol: float = 0.0) -> Callable[[], np.ndarray]:
    """Each call starts 33 days after the last, on dates that no call has seen."""
    (days, usual, model_of), first = JOBS[job], Time(f"{year}-01-01", scale="tai")
    model, calls = model_of(orbitf.MSISDrag(0.01 * _M2_KG)), count()
    starts = [orbit_of(SEVEN[orbit], epoch=first + 33 * n * u.day) for n in range(16)]
    return lambda: starts[next(calls)].propagate(days * u.day, model, tol or usual).r.value
