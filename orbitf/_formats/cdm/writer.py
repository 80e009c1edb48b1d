"""CDMs of version 1.0, as KVN or XML."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from orbitf._errors import InputError
from orbitf._formats.ccsds import syntax
from orbitf._formats.ccsds.keywords import LOWER, STATE_UNITS
from orbitf._formats.ccsds.syntax import Entry
from orbitf._formats.cdm.message import (
    ADDITIONAL_UNITS,
    COVARIANCE_UNITS,
    METADATA,
    OD_DATES,
    OD_UNITS,
    SUMMARY_UNITS,
    Keywords,
    Message,
    summary_of,
)
from orbitf._formats.write.text import numbers
from orbitf._frames.frames import canonical_frame, from_gcrf
from orbitf._state.uncertainty import axes_from_gcrf, mapped
from orbitf._time.timescales import format_epochs, parse_epochs

FRAMES = ("EME2000", "GCRF", "ITRF")
_REQUIRED = {
    "OBJECT_DESIGNATOR": "UNKNOWN", "CATALOG_NAME": "SATCAT", "OBJECT_NAME": "UNKNOWN",
    "INTERNATIONAL_DESIGNATOR": "UNKNOWN", "EPHEMERIS_NAME": "NONE",
    "COVARIANCE_METHOD": "CALCULATED", "MANEUVERABLE": "N/A",
}  # fmt: skip
_CHOICES = {
    "OBJECT_TYPE": ("PAYLOAD", "ROCKET BODY", "DEBRIS", "UNKNOWN", "OTHER"),
    "COVARIANCE_METHOD": ("CALCULATED", "DEFAULT"),
    "MANEUVERABLE": ("YES", "NO", "N/A"),
    **dict.fromkeys(("SOLAR_RAD_PRESSURE", "EARTH_TIDES", "INTRACK_THRUST"), ("YES", "NO")),
}
_SCHEMA = 'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"'

Group = tuple[str, Sequence["Entry | Group"]]  # an XML tag, and what it holds


def text_of(messages: Sequence[Message], frame: str, as_xml: bool) -> str:
    """Several messages follow each other in KVN, and stand inside <ndm> in XML."""
    if (frame := canonical_frame(frame)) not in FRAMES:
        raise InputError(f"A CDM cannot be in {frame}. Use one of {', '.join(FRAMES)}.")
    trees = [_groups(message, frame) for message in messages]
    if not as_xml:
        return "".join(syntax.kvn([("CCSDS_CDM_VERS", "1.0"), *_leaves(tree)]) for tree in trees)
    text = "".join(
        f'<cdm {_SCHEMA} id="CCSDS_CDM_VERS" version="1.0">\n{_xml(tree, 1)}</cdm>\n'
        for tree in trees
    )
    text = text if len(trees) == 1 else f"<ndm {_SCHEMA}>\n{text}</ndm>\n"
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{text}'


def _groups(message: Message, frame: str) -> list[Group]:
    stated, date = message.header, _date(message.tt)
    ids = [str(each.get("OBJECT_DESIGNATOR", "UNKNOWN")) for each in message.objects]
    source = [f"From message {stated['MESSAGE_ID']}"] if "MESSAGE_ID" in stated else []
    header = syntax.header_entries(source)
    header += [("MESSAGE_FOR", str(stated["MESSAGE_FOR"]))] if "MESSAGE_FOR" in stated else []
    stamps = (re.sub(r"\D", "", text[:19]) for text in (date, header[len(source)][1]))
    header.append(("MESSAGE_ID", "_".join([ids[0][:40], "conj", ids[1][:40], *stamps])))

    relative: list[Entry | Group] = []
    if message.radius_km is not None:
        relative.append(("COMMENT", f"HBR = {1000 * message.radius_km:.12g} [m]"))
    summary = _numbers(
        {k: round(v, 6) for k, v in summary_of(message.states).items()}, SUMMARY_UNITS
    )
    relative += [("TCA", date), *summary[:2], ("relativeStateVector", summary[2:])]
    if 0 <= float(stated.get("COLLISION_PROBABILITY", -1)) <= 1:
        relative += _numbers(stated, {"COLLISION_PROBABILITY": ""})
        if method := stated.get("COLLISION_PROBABILITY_METHOD"):
            relative.append(("COLLISION_PROBABILITY_METHOD", str(method)))
    segments = [_segment(message, number, frame) for number in range(2)]
    return [("header", header), ("body", [("relativeMetadataData", relative), *segments])]


def _segment(message: Message, number: int, frame: str) -> Group:
    given, state = message.objects[number], message.states[number]
    if message.center != "EARTH" and frame == "ITRF":
        raise InputError(f"ITRF is for the Earth, and these orbit {message.center}. Use EME2000.")
    texts = {key: str(value) for key, value in given.items() if key not in _CHOICES}
    for key, choices in _CHOICES.items():
        if (choice := str(given.get(key)).upper().replace("_", " ")) in choices:
            texts[key] = choice
    texts = _REQUIRED | texts | {"OBJECT": f"OBJECT{number + 1}", "REF_FRAME": frame}
    texts |= {"ORBIT_CENTER": message.center} if message.center != "EARTH" else {}

    fit: list[Entry] = []
    for key in OD_DATES:
        with suppress(KeyError, InputError):
            fit.append((key, _date(parse_epochs([texts[key]], "UTC"))))
    not_negative = {k: v for k, v in given.items() if not isinstance(v, str) and v >= 0}
    vector = dict(zip(STATE_UNITS, from_gcrf(frame, message.tt, state), strict=True))
    local = 1e6 * mapped(axes_from_gcrf("RTN", message.tt, state), message.covariances[number])
    terms = dict(zip(COVARIANCE_UNITS, local[LOWER], strict=True))
    data: list[Group] = [
        ("odParameters", fit + _numbers(not_negative, OD_UNITS)),
        ("additionalParameters", _numbers(not_negative, ADDITIONAL_UNITS)),
        ("stateVector", _numbers(vector, STATE_UNITS)),
        ("covarianceMatrix", _numbers(terms, COVARIANCE_UNITS)),
    ]
    metadata = [(key, texts[key]) for key in METADATA if key in texts]
    return "segment", [("metadata", metadata), ("data", [group for group in data if group[1]])]


def _date(tt: tuple[float, float] | tuple[np.ndarray, np.ndarray]) -> str:
    text = format_epochs(tt, "UTC")[0]
    return text[:23] + text[23:].rstrip("0")


def _numbers(values: Keywords, units: dict[str, str]) -> list[Entry]:
    entries: list[Entry] = []
    for key, unit in units.items():
        if key in values:
            value = float(values[key])
            counted = key.startswith(("OBS_", "TRACKS_"))
            text = str(round(value)) if counted else numbers(np.array([value]), _digits(value))[0]
            entries.append((key, text, unit) if unit else (key, text))
    return entries


def _digits(value: float) -> int | None:
    """The standard allows sixteen."""
    return None if len(re.sub(r"e.*|\D", "", repr(value))) <= 16 else 16


def _leaves(items: Sequence[Entry | Group]) -> list[Entry]:
    found: list[Entry] = []
    for item in items:
        found += [item] if isinstance(item[1], str) else _leaves(item[1])
    return found


def _xml(items: Sequence[Entry | Group], depth: int) -> str:
    text, indent = "", "  " * depth
    for item in items:
        if isinstance(item[1], str):
            text += f"{indent}{syntax.element(item)}\n"
        else:
            text += f"{indent}<{item[0]}>\n{_xml(item[1], depth + 1)}{indent}</{item[0]}>\n"
    return text
