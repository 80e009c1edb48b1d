"""The CCSDS Orbit Parameter Message."""

from __future__ import annotations

import numpy as np

from orbitf._errors import warn
from orbitf._formats.ccsds.covariance import covariances_of
from orbitf._formats.ccsds.section import ELEMENT_KEYS, Section
from orbitf._formats.opm.fitted import with_fit
from orbitf._formats.opm.maneuvers import maneuvers_of, spacecraft_of
from orbitf._formats.read.axes import frame_named
from orbitf._formats.read.checks.sizes import gravity_of
from orbitf._formats.read.covariance import with_listed_covariance
from orbitf._formats.read.elements import states_from_elements
from orbitf._formats.read.reading import Flaw, Reading
from orbitf._frames.frames import is_turning
from orbitf._orbit.orbit import Orbit
from orbitf._time import timescales

_ELEMENTS_AGREE = 1e-3  # of the state's size: angles with two decimals


def read_sections(sections: list[Section], reading: Reading) -> list[Orbit]:
    return [orbit_of(section, reading) for section in sections]


def orbit_of(section: Section, reading: Reading) -> Orbit:
    """The state vector. The Keplerian elements only repeat it, with fewer digits, and check it."""
    scale = section.scale()
    tt = section.epoch("EPOCH", scale)
    if scale == "GMST":
        scale = "UT1"
        warn.assumed(
            "the epoch is in sidereal time, GMST. Taking its date as that of UT1, it is "
            f"{timescales.format_epochs(tt, scale)[0][:23]} UT1"
        )
    axes = section.axes(tt)
    state = section.state()
    mu = section.number("GM", "km**3/s**2") if section.has("GM") else None
    if mu is not None and mu <= 0:
        raise Flaw("GM must be positive", section.fields["GM"].line)
    section.note_unused()
    _check_elements(section, state, mu)
    name, object_id = section.names()
    orbit = Orbit.from_state_km(
        axes.resolve(state),
        tt,
        scale,
        axes.frame,
        name=name,
        object_id=object_id,
        center=section.center(),
        mu=mu,
        spacecraft=spacecraft_of(section),
        maneuvers=maneuvers_of(section, tt, axes),
    )
    orbit = with_listed_covariance(orbit, covariances_of(section, axes), reading)
    return with_fit(orbit, section.user_defined)


def _check_elements(section: Section, state: np.ndarray, mu: float | None) -> None:
    if not any(map(section.has, ELEMENT_KEYS)):
        return
    keys = (*ELEMENT_KEYS, "TRUE_ANOMALY" if section.has("TRUE_ANOMALY") else "MEAN_ANOMALY")
    try:
        if is_turning(frame_named(section.need("REF_FRAME").text) or "GCRF"):
            raise Flaw("the frame rotates")
        values = [*map(section.number, keys, ("km", "", "deg", "deg", "deg", "deg"))]
        mu = mu or gravity_of(section.center()).mu
        # The standard's own example calls its mean anomaly the true one, so either may agree.
        forms = (True, False) if keys[-1] == "TRUE_ANOMALY" else (True,)
        others = [states_from_elements(np.array([values]), mu, [1], mean)[0] for mean in forms]
    except Flaw as flaw:
        warn.unused(f"the Keplerian elements are not used, and cannot check the state: {flaw}")
        return
    other = min(others, key=lambda other: float(np.linalg.norm(other - state)))
    apart, size = (np.linalg.norm(s.reshape(2, 3), axis=1) for s in (other - state, state))
    if (apart > _ELEMENTS_AGREE * size).any():
        warn.suspect(
            f"the Keplerian elements are {apart[0]:,.1f} km and {1000 * apart[1]:,.1f} m/s from "
            "the state vector, which is what is used"
        )
