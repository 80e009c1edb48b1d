"""States from the osculating elements that a file lists."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from orbitf._formats.read.reading import refuse_rows
from orbitf._state.elements import state_of, true_anomaly


def states_from_elements(
    elements: np.ndarray, mu: float, lines: Sequence[int] | np.ndarray, mean_anomaly: bool = False
) -> np.ndarray:
    """(n, 6) states from rows of a (km), ecc, inc, raan, argp and an anomaly (deg)."""
    a, ecc = elements[:, :2].T
    inc, raan, argp, anomaly = np.radians(elements[:, 2:].T)
    no_orbit = "the elements describe no orbit: a is positive below ecc = 1 and negative above"
    refuse_rows(~((ecc >= 0) & (a * (1 - ecc) > 0)), no_orbit, lines)
    refuse_rows(np.abs(inc) > np.pi + 1e-9, "the inclination is beyond 180 deg", lines)
    nu = true_anomaly(anomaly, ecc) if mean_anomaly else anomaly
    refuse_rows(
        ~(1 + ecc * np.cos(nu) > 0), f"{no_orbit}, and nu lies between the asymptotes", lines
    )
    states = np.asarray(state_of(a, ecc, inc, raan, argp, nu, mu))
    refuse_rows(~np.isfinite(states).all(axis=1), "the elements are out of range", lines)
    return states
