"""An OMM of SGP4's elements, fitted to a trajectory."""

from __future__ import annotations

from typing import TYPE_CHECKING, BinaryIO

import numpy as np

from orbitf._formats.ccsds import syntax as ccsds
from orbitf._formats.ccsds.syntax import Entry
from orbitf._formats.tle.writer import Reaches, Written, of_orbit, of_span
from orbitf._formats.write.origin import CREATOR, Origin
from orbitf._formats.write.text import held, numbers
from orbitf._state.tle import TLE, UNNUMBERED
from orbitf._time.timescales import format_epochs

if TYPE_CHECKING:
    from orbitf._formats.write.layout import Layout
    from orbitf._orbit.orbit import Orbit


def write_span(stream: BinaryIO, layout: Layout, reaches: Reaches) -> None:
    stream.write(_text(layout, of_span(reaches, rounded=False)).encode())


def text_of(layout: Layout, orbit: Orbit, origin: Origin, mu: float | None) -> str:
    return _text(layout, of_orbit(orbit, rounded=False))


def _text(layout: Layout, written: Written) -> str:
    as_xml, written = layout.format == "omm-xml", written.labelled(layout)
    comments = [f"Written by {CREATOR}", *([written.miss] if written.miss else [])]
    label = written.tle.designator or written.object_id
    metadata: list[Entry] = [
        ("OBJECT_NAME", held(written.name or "") or "UNKNOWN"),
        ("OBJECT_ID", held(label or "") or "UNKNOWN"),
        ("CENTER_NAME", "EARTH"),
        ("REF_FRAME", "TEME"),
        ("TIME_SYSTEM", "UTC"),
        ("MEAN_ELEMENT_THEORY", "SGP4"),
    ]
    text, blocks = (
        ccsds.opening("OMM", "2.0", comments, as_xml, layout.labels.originator),
        _blocks(written.tle),
    )
    if as_xml:
        before, after = ccsds.xml_segment(metadata)
        data = "".join(ccsds.xml(tag, entries, 4) for tag, entries in blocks.items())
        return text + before + data + after + ccsds.xml_closing("OMM")
    return "\n".join([text, *map(ccsds.kvn, (metadata, *blocks.values()))])


def _blocks(tle: TLE) -> dict[str, list[Entry]]:
    """Without units, which are optional and fixed, as in the public catalogues."""
    elements = {
        "MEAN_MOTION": tle.mean_motion,
        "ECCENTRICITY": tle.ecc,
        "INCLINATION": tle.inc,
        "RA_OF_ASC_NODE": tle.raan,
        "ARG_OF_PERICENTER": tle.argp,
        "MEAN_ANOMALY": tle.mean_anomaly,
    }
    drag = {
        "BSTAR": tle.bstar,
        "MEAN_MOTION_DOT": tle.mean_motion_dot,
        "MEAN_MOTION_DDOT": tle.mean_motion_ddot,
    }
    return {
        "meanElements": [("EPOCH", format_epochs(tle.jd_tt, "UTC")[0][:26]), *_entries(elements)],
        "tleParameters": [
            ("EPHEMERIS_TYPE", str(tle.ephemeris_type)),
            ("CLASSIFICATION_TYPE", tle.classification),
            ("NORAD_CAT_ID", str(UNNUMBERED if tle.number is None else tle.number)),
            ("ELEMENT_SET_NO", str(tle.element_set)),
            ("REV_AT_EPOCH", str(tle.revolution)),
            *_entries(drag),
        ],
    }


def _entries(values: dict[str, float]) -> list[Entry]:
    return list(zip(values, numbers(np.array(list(values.values()))), strict=True))
