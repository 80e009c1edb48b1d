"""The CCSDS Orbit Parameter Message."""

from __future__ import annotations

import numpy as np

from orbitf._astro import timescales
from orbitf._formats.ccsds.section import Section
from orbitf._formats.opm.maneuvers import maneuvers_of, spacecraft_of
from orbitf._formats.read.reading import Flaw, Reading
from orbitf._formats.read.tracks import COMPONENTS
from orbitf._orbit.orbit import Orbit


def read_sections(sections: list[Section], reading: Reading) -> list[Orbit]:
    return [orbit_of(section, reading) for section in sections]


def orbit_of(section: Section, reading: Reading) -> Orbit:
    """The state vector. The Keplerian elements only repeat it, with fewer digits."""
    scale = section.scale()
    tt = section.epoch("EPOCH", scale)
    if scale == "GMST":
        scale = "UT1"
        reading.note(
            "the epoch is in sidereal time, GMST. Taking its date as that of UT1, it is "
            f"{timescales.format_epochs(tt, scale)[0][:23]} UT1"
        )
    axes = section.axes(reading, tt)
    state = np.array([section.number(key, "km/s" if "DOT" in key else "km") for key in COMPONENTS])
    mu = section.number("GM", "km**3/s**2") if section.has("GM") else None
    if mu is not None and mu <= 0:
        raise Flaw("GM must be positive", section.fields["GM"].line)
    section.note_unused(reading)
    name, object_id = section.names()
    return Orbit._from_state(
        axes.resolve(state),
        tt,
        scale,
        axes.frame,
        name=name,
        object_id=object_id,
        center=section.center(),
        mu=mu,
        spacecraft=spacecraft_of(section),
        maneuvers=maneuvers_of(section, tt, axes, reading),
    )
