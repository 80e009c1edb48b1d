"""Orbits about the Moon, Mars and the Sun: against independent states, and fitted to real arcs.

    python -m validation.bodies.accuracy [FOLDER]

The folder has the real arcs that docs/background/bodies.md lists, under the names used below.
"""

from __future__ import annotations

import sys
import warnings
from pathlib import Path

import astropy.units as u
import numpy as np

import orbitf
from orbitf import BodyModel, EarthModel, ThirdBody
from tests.body_cases import CASES, setting_of
from validation.support.timing import row, table

SUNLIGHT = 0.02 * u.m**2 / u.kg


def references() -> None:
    table("Case", "Distance from the independent states (m)", "Error estimate (m)")
    for name, case in CASES.items():
        orbit, model, times = setting_of(name)
        ephemeris = orbit.ephemeris(times[-1], model=model)
        gaps = ephemeris.rv(times)[0].value - np.array(case["states"])[:, :3]
        estimate = ephemeris.error_estimate(times).max().to_value(u.m)
        row(name, f"{1e3 * np.linalg.norm(gaps, axis=1).max():.1e}", f"{estimate:.1e}")


def transition_matrix() -> None:
    """Differences of the fourth order. A block's error is relative to its largest entry."""
    table("Through a flyby", "Transition matrix against differences")
    for name in ("flyby", "flyby_with_fields"):
        orbit, model, times = setting_of(name)
        found, columns = orbit.ephemeris(times[-1], model=model, partials=True).stm(times[-1]), []
        for step in np.diag([1e-3] * 3 + [1e-6] * 3):
            moved = (orbit.state_km + k * step for k in (-2, -1, 1, 2))
            starts = (orbitf.Orbit.from_state_km(state, orbit.jd_tt) for state in moved)
            ends = [start.propagate(times[-1], model).state_km for start in starts]
            columns.append(np.dot([1, -8, 8, -1], ends) / (12 * step.sum()))
        gaps, sizes = (
            np.abs(x).reshape(2, 3, 2, 3).max(axis=(1, 3))
            for x in (found - np.transpose(columns), found)
        )
        row(name, f"{(gaps / sizes).max():.1e}")


def real_arcs(folder: Path) -> None:
    past_the_moon = EarthModel(2, 0, moon=False, srp=SUNLIGHT, forces=[ThirdBody("MOON", 8)])
    arcs = {
        "lro.oem": BodyModel("MOON", 150, srp=SUNLIGHT),
        "capstone.oem": BodyModel("MOON", 8, srp=SUNLIGHT),
        "mex_a.oem": BodyModel("MARS", 80, srp=SUNLIGHT),
        "ceres.oem": BodyModel("SUN"),
        "artemis2_flyby.csv": past_the_moon,
        "apophis_flyby.csv": BodyModel("SUN", forces=[ThirdBody("EARTH", 2, 0)]),
    }
    table("Arc", "RMS (m)", "Cr·A/m (m²/kg)")
    for name, model in arcs.items():
        told = {"center": model.body.name} if name.endswith(".csv") else {}
        track = orbitf.read_ephemeris(folder / name, **told)
        result = orbitf.fit(track, model, list(model.parameters), progress=False)
        srp = result.orbit.model.parameters.get("srp")
        row(name, f"{result.rms.to_value(u.m):.3g}", f"{srp:.4f}" if srp else "")


if __name__ == "__main__":
    warnings.simplefilter("ignore", orbitf.OrbitfWarning)
    references()
    transition_matrix()
    if sys.argv[1:]:
        real_arcs(Path(sys.argv[1]))
