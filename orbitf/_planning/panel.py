"""What a plan hands to its picture."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from orbitf._bodies.central_bodies import body_named
from orbitf._frames.frames import from_gcrf, is_turning
from orbitf._orbit.ephemeris import Ephemeris
from orbitf._state.elements import elements_of
from orbitf._time.timescales import shift


class Panel(NamedTuple):
    """One quantity that a plan is about, along its flight."""

    label: str
    seconds: np.ndarray
    curves: dict[str, np.ndarray]
    limits: Sequence[float] = ()


def transfer_panels(center: str, frame: str, flight: Ephemeris) -> list[Panel]:
    """Of a flight to goals that are about this centre and in this frame."""
    from orbitf._plots.curves import plot_seconds

    seconds = plot_seconds(flight)[0] if flight.span_s[1] else np.zeros(1)
    seconds = np.sort(np.append(seconds, flight.jumps_s * 2))
    states, twice = flight.states_km(seconds), np.append(np.diff(seconds) == 0, False)
    states[twice] = flight.states_km(seconds[twice], before=True)
    distance, title = np.linalg.norm(states[:, :3], axis=1), "From the centre (km)"
    if body_named(center).name != body_named(flight.center).name:
        apart = np.linalg.norm(flight.about(center).states_km(seconds)[:, :3], axis=1)
        other = Panel(f"From {body_named(center).title} (km)", seconds, {center: apart})
        return [Panel(title, seconds, {"distance": distance}), other]
    a, ecc, *_ = elements_of(states, flight.model.mu_km3_s2)
    apoapsis = a * (1 + ecc)
    sizes = {"distance": distance, "periapsis": a * (1 - ecc)}
    sizes["apoapsis"] = np.where((ecc < 1) & (apoapsis < 3 * distance.max()), apoapsis, np.nan)
    if not is_turning(frame):
        states = from_gcrf(frame, shift(flight.jd_tt, seconds), states)
    inc = np.degrees(elements_of(states, flight.model.mu_km3_s2)[2])
    return [Panel(title, seconds, sizes), Panel("Inclination (deg)", seconds, {"inclination": inc})]
