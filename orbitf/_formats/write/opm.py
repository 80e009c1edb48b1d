"""The CCSDS Orbit Parameter Message: one state, with its spacecraft and planned manoeuvres."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np

from orbitf._formats.write import ccsds
from orbitf._formats.write.ccsds import Entry
from orbitf._formats.write.layout import Layout
from orbitf._formats.write.origin import Origin, epoch_text, ignition_text
from orbitf._formats.write.text import numbers
from orbitf._orbit.elements import elements_of
from orbitf._orbit.maneuvers import Impulse

if TYPE_CHECKING:
    from orbitf._orbit.orbit import Orbit

_ANGLES = ("INCLINATION", "RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "TRUE_ANOMALY")


def text_of(layout: Layout, orbit: Orbit, origin: Origin, mu: float | None) -> str:
    """``mu`` is that of the osculating elements, which are left out without it."""
    state = orbit.to_frame(layout.frame)._state
    vector: list[Entry] = [("EPOCH", epoch_text(orbit._tt, layout.scale))]
    units = ["km"] * 3 + ["km/s"] * 3
    vector += zip(ccsds.STATE_KEYWORDS, numbers(state, layout.digits), units, strict=True)
    blocks = [
        ("stateVector", vector),
        ("keplerianElements", _elements(layout, state, mu)),
        ("spacecraftParameters", _spacecraft(orbit.spacecraft)),
        *(("maneuverParameters", _maneuver(layout, orbit, m)) for m in orbit.maneuvers),
    ]
    blocks = [(tag, entries) for tag, entries in blocks if entries]

    as_xml = layout.format == "opm-xml"
    version = "3.0" if orbit.maneuvers else "2.0"  # 2.0 has no manoeuvre without a loss of mass
    opening = ccsds.opening("OPM", version, origin.comments(layout.scale), as_xml)
    metadata = ccsds.metadata_entries(orbit, layout)
    if not as_xml:
        return "\n".join([opening, ccsds.kvn(metadata), *(ccsds.kvn(b) for _, b in blocks)])
    before, after = ccsds.xml_segment(metadata)
    data = "".join(ccsds.xml(tag, entries, 4) for tag, entries in blocks)
    return opening + before + data + after + ccsds.xml_closing("OPM")


def _number(value: Any, digits: int | None = None) -> str:
    return numbers(np.array([value], dtype=float), digits)[0]


def _elements(layout: Layout, state: np.ndarray, mu: float | None) -> list[Entry]:
    if mu is None or layout.frame == "ITRF":
        return []
    a, ecc, *angles = elements_of(state, mu)
    if not (np.isfinite(a) and ecc < 1):  # few readers take an open orbit's elements
        return []
    degrees = numbers(np.degrees(angles) % 360.0, layout.digits)
    return [
        ("SEMI_MAJOR_AXIS", _number(a, layout.digits), "km"),
        ("ECCENTRICITY", _number(ecc, layout.digits)),
        *((keyword, text, "deg") for keyword, text in zip(_ANGLES, degrees, strict=True)),
        ("GM", _number(mu), "km**3/s**2"),
    ]


def _spacecraft(craft: Any) -> list[Entry]:
    if craft is None:
        return []
    known = [
        ("MASS", craft.mass, "kg"),
        ("SOLAR_RAD_AREA", craft.srp_area, "m**2"),
        ("SOLAR_RAD_COEFF", craft.srp_coefficient, None),
        ("DRAG_AREA", craft.drag_area, "m**2"),
        ("DRAG_COEFF", craft.drag_coefficient, None),
    ]
    return [
        (keyword, _number(value.to_value(unit)), unit) if unit else (keyword, _number(value))
        for keyword, value, unit in known
        if value is not None
    ]


def _maneuver(layout: Layout, orbit: Orbit, maneuver: Any) -> list[Entry]:
    if isinstance(maneuver, Impulse):
        duration, dv = 0.0 * u.s, maneuver.dv
    else:
        duration, dv = maneuver.duration, maneuver.acceleration * maneuver.duration
    components = numbers(dv.to_value(u.km / u.s), layout.digits)
    return [
        ("MAN_EPOCH_IGNITION", ignition_text(orbit, maneuver, layout.scale)),
        ("MAN_DURATION", _number(duration.to_value(u.s)), "s"),
        ("MAN_DELTA_MASS", "0.0", "kg"),
        ("MAN_REF_FRAME", maneuver.axes),
        *((f"MAN_DV_{axis}", text, "km/s") for axis, text in enumerate(components, 1)),
    ]
