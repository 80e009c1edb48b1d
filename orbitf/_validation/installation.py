"""The check of an installation: every kind of motion, against references stored in the package."""

from __future__ import annotations

import json
from collections.abc import Iterator
from fractions import Fraction
from importlib.resources import files
from typing import Any

import astropy.units as u
import numpy as np

from orbitf._models.earth_model import EarthModel
from orbitf._models.forces.drag import ExponentialDrag
from orbitf._models.model import Model
from orbitf._models.zonal import Zonal
from orbitf._orbit.orbit import Orbit
from orbitf._reference.trajectory import Trajectory
from orbitf._state.maneuvers import FiniteBurn, Impulse
from orbitf._validation.judge import measure
from orbitf._validation.problem import problem_of
from orbitf._validation.report import Check


def stored_cases() -> list[dict[str, Any]]:
    path = files("orbitf") / "_data" / "installation.json"
    return json.loads(path.read_text(encoding="utf-8"))["cases"]


def inputs_of(case: dict[str, Any]) -> tuple[Orbit, Model]:
    impulses = case.get("impulses", ())
    maneuvers: list[Any] = [Impulse(t * u.s, dv * u.km / u.s, axes) for t, dv, axes in impulses]
    for t, length, push, axes in case.get("burns", ()):
        maneuvers.append(FiniteBurn(t * u.s, length * u.s, push * u.km / u.s**2, axes))
    orbit = Orbit.from_state_km(case["state"], case["epoch_tt_jd"], "TT", maneuvers=maneuvers)
    if "J" in case:
        return orbit, Zonal(case["J"], case["mu"] * u.km**3 / u.s**2, case["radius"] * u.km)
    srp, ballistic = (case[key] * u.m**2 / u.kg for key in ("srp", "ballistic"))
    return orbit, EarthModel(
        case["degree"], case["order"], srp=srp, drag=ExponentialDrag(ballistic)
    )


def check_installation(threshold: float | u.Quantity | None) -> Iterator[Check]:
    for case in stored_cases():
        orbit, model = inputs_of(case)
        times = np.array(case["t"])
        ephemeris = orbit.ephemeris(times[-1] * u.s, times[0] * u.s, model)
        reference = f"stored: Vern9, {case['bits']} bits, tolerance {case['tolerance']:.1e}"
        limit = case["threshold"] if threshold is None else threshold
        truth = _split(case["states"])
        with problem_of(orbit, model, orbit.maneuvers) as problem:
            check = measure(case["name"], ephemeris, problem, times, truth, reference, limit)
        yield check


def _split(states: list[list[str]]) -> Trajectory:
    """Decimal digits as the nearest doubles, and what those leave."""
    high = [[float(text) for text in row] for row in states]
    low = [[float(Fraction(text) - Fraction(float(text))) for text in row] for row in states]
    return Trajectory(np.array(high), np.array(low))
