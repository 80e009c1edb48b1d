"""The CCSDS Orbit Parameter Message: one state, with its spacecraft and planned manoeuvres."""

from __future__ import annotations

import html
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from orbitf._errors import warn
from orbitf._formats.ccsds import syntax as ccsds
from orbitf._formats.ccsds.keywords import COVARIANCE_UNITS, LOWER, STATE_UNITS
from orbitf._formats.ccsds.syntax import Entry
from orbitf._formats.opm.fitted import user_defined
from orbitf._formats.opm.maneuvers import maneuver_blocks, spacecraft_comments
from orbitf._formats.write import covariance
from orbitf._formats.write.layout import Layout
from orbitf._formats.write.origin import Origin, epoch_text
from orbitf._formats.write.text import numbers
from orbitf._frames.frames import is_turning
from orbitf._state.elements import elements_of

if TYPE_CHECKING:
    from orbitf._orbit.orbit import Orbit
    from orbitf._state.spacecraft import Spacecraft

_ANGLES = ("INCLINATION", "RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "TRUE_ANOMALY")
_STANDARD_DIGITS = 16
_SPACECRAFT_PARAMETERS = 5


def text_of(layout: Layout, orbit: Orbit, origin: Origin, mu: float | None) -> str:
    """``mu`` is that of the osculating elements, which are left out without it."""
    state = origin.state_of(orbit, layout.frame)
    vector: list[Entry] = [("EPOCH", epoch_text(orbit.jd_tt, layout.scale))]
    vector += zip(STATE_UNITS, numbers(state, layout.digits), STATE_UNITS.values(), strict=True)
    maneuvers = maneuver_blocks(orbit, layout.scale, partial(_parameter, layout))
    craft = _spacecraft(layout, orbit.spacecraft)
    blocks = [
        ("stateVector", vector),
        ("keplerianElements", _elements(layout, state, mu)),
        ("spacecraftParameters", craft),
        ("covarianceMatrix", _covariance(layout, orbit)),
        *(("maneuverParameters", entries) for entries in maneuvers),
    ]
    blocks = [(tag, entries) for tag, entries in blocks if entries]
    if orbit.maneuvers and (orbit.spacecraft is None or orbit.spacecraft.mass is None):
        warn.output(
            "The standard wants a MASS in an OPM with manoeuvres, and this orbit has none, so "
            "other programs may refuse the file. Give the orbit a spacecraft with a mass."
        )

    as_xml = layout.format == "opm-xml"
    # Version 2.0 has no manoeuvre without a loss of mass, and its schema wants all or none of the
    # spacecraft's parameters.
    known = sum(entry[0] != "COMMENT" for entry in craft)
    incomplete = as_xml and craft and known < _SPACECRAFT_PARAMETERS
    version = "3.0" if orbit.maneuvers or incomplete else "2.0"
    opening = ccsds.opening(
        "OPM", version, origin.header(layout, orbit), as_xml, layout.labels.originator
    )
    metadata = ccsds.metadata_entries(orbit, layout)
    fitted = user_defined(orbit if layout.keeps_covariance else orbit.replace(uncertainty=None))
    if not as_xml:
        own: list[Entry] = [(f"USER_DEFINED_{name}", value) for name, value in fitted.items()]
        sections = [metadata, *(block for _, block in blocks), own]
        return "\n".join([opening, *(ccsds.kvn(section) for section in sections if section)])
    before, after = ccsds.xml_segment(metadata)
    data = "".join(ccsds.xml(tag, entries, 4) for tag, entries in blocks)
    return opening + before + data + _user_defined_xml(fitted) + after + ccsds.xml_closing("OPM")


def _user_defined_xml(values: dict[str, str]) -> str:
    lines = [
        f'  <USER_DEFINED parameter="{name}">{html.escape(value, quote=False)}</USER_DEFINED>'
        for name, value in values.items()
    ]
    lines = ["<userDefinedParameters>", *lines, "</userDefinedParameters>"] if lines else []
    return "".join(f"        {line}\n" for line in lines)


def _covariance(layout: Layout, orbit: Orbit) -> list[Entry]:
    matrix = orbit.covariance_in(layout.axes_of()) if layout.keeps_covariance else None
    if matrix is None:
        return []
    terms = covariance.exact_numbers(matrix[LOWER], layout.digits)
    return [
        ("COV_REF_FRAME", ccsds.frame_name(layout.axes_of(), orbit.center)),
        *zip(COVARIANCE_UNITS, terms, COVARIANCE_UNITS.values(), strict=True),
    ]


def _number(value: Any, digits: int | None = None) -> str:
    return numbers(np.array([value], dtype=float), digits)[0]


def _parameter(layout: Layout, value: Any) -> str:
    """``digits`` is for the results. It cuts an input no shorter than the standard's limit."""
    exact = _number(value)
    too_long = sum(map(str.isdigit, exact.partition("e")[0])) > _STANDARD_DIGITS
    return _number(value, _STANDARD_DIGITS) if too_long and layout.digits is not None else exact


def _elements(layout: Layout, state: np.ndarray, mu: float | None) -> list[Entry]:
    if mu is None or is_turning(layout.frame):
        return []
    a, ecc, *angles = elements_of(state, mu)
    if not (np.isfinite(a) and ecc < 1):  # few readers take an open orbit's elements
        return []
    degrees = numbers(np.degrees(angles) % 360.0, layout.digits)
    degrees = [text if float(text) < 360 else "0.0" for text in degrees]  # rounding can give 360
    return [
        ("SEMI_MAJOR_AXIS", _number(a, layout.digits), "km"),
        ("ECCENTRICITY", _number(ecc, layout.digits)),
        *((keyword, text, "deg") for keyword, text in zip(_ANGLES, degrees, strict=True)),
        ("GM", _parameter(layout, mu), "km**3/s**2"),
    ]


def _spacecraft(layout: Layout, craft: Spacecraft | None) -> list[Entry]:
    if craft is None:
        return []
    known: list[tuple[str, Any, str | None]] = [
        ("MASS", craft.mass, "kg"),
        ("SOLAR_RAD_AREA", craft.srp_area, "m**2"),
        ("SOLAR_RAD_COEFF", craft.srp_coefficient, None),
        ("DRAG_AREA", craft.drag_area, "m**2"),
        ("DRAG_COEFF", craft.drag_coefficient, None),
    ]
    return spacecraft_comments(craft) + [
        (keyword, _parameter(layout, value.to_value(unit)), unit)
        if unit
        else (keyword, _parameter(layout, value))
        for keyword, value, unit in known
        if value is not None
    ]
