"""From the keywords of a CDM to two inertial states with covariances."""

from __future__ import annotations

import re
from contextlib import suppress

import numpy as np

from orbitf._errors import warn
from orbitf._formats.ccsds.keywords import STATE_UNITS
from orbitf._formats.ccsds.section import Field, Record
from orbitf._formats.cdm.message import (
    ADDITIONAL_UNITS,
    COVARIANCE_UNITS,
    OD_UNITS,
    SUMMARY_UNITS,
    Keywords,
    Message,
    summary_of,
)
from orbitf._formats.cdm.repair import is_nearly_valid, repaired
from orbitf._formats.cdm.syntaxes import VERSION, Block, Blocks, messages_in
from orbitf._formats.read.axes import axes_named, center_named
from orbitf._formats.read.checks.sizes import gravity_of
from orbitf._formats.read.content import Content
from orbitf._formats.read.covariance import symmetric
from orbitf._formats.read.reading import Flaw, Reading, listed, quoted
from orbitf._frames.frames import to_gcrf
from orbitf._state.uncertainty import axes_from_gcrf, mapped

MOST_MESSAGES = 100_000
_NO_VALUE = re.compile(r"(nan|null|none|n/a|)\s*(\[.*)?", re.IGNORECASE)
_RADIUS = re.compile(
    r"(HBR|(?:OPERATOR[ _])?HARD[ _-]BODY[ _]RADIUS|EXCLUSION[ _]VOLUME[ _]RADIUS)\s*[=:](.*)",
    re.IGNORECASE,
)
_NUMBERS = {**SUMMARY_UNITS, **OD_UNITS, **ADDITIONAL_UNITS, "COLLISION_PROBABILITY": ""}
# How far the summary may lie from the states. Messages cut it off at whole metres, and take the
# axes or the time of closest approach a little differently.
_AGREES_ABSOLUTE, _AGREES_RELATIVE = 2.0, 2e-3
_NEAR_CLOSEST_S, _NEAR_CLOSEST_SHARE = 0.01, 0.1
_FARTHEST_KM, _FASTEST_KM_S, _WIDEST_M2 = 1e11, 3e5, 1e30


def read(content: Content, reading: Reading) -> list[Message] | None:
    messages: list[Message] = []
    for blocks in messages_in(content):
        if len(messages) == MOST_MESSAGES:
            raise Flaw(
                f"the file has more than the limit of {MOST_MESSAGES:,} messages; split it",
                blocks.header.line,
            )
        messages.append(_message(blocks))
    return messages or None


def _message(blocks: Blocks) -> Message:
    header = blocks.header
    if header.has(VERSION) and not re.fullmatch(r"[12]([.,]\d*)?", header.fields[VERSION].text):
        text, line, _ = header.fields[VERSION]
        raise Flaw(f"CDM version {quoted(text)} is not supported; versions 1 and 2 are", line)
    tt = header.epoch("TCA", "UTC")
    for name in ("OBJECT1", "OBJECT2"):
        if name not in blocks.objects:
            raise Flaw(f"the CDM that starts here has no {name}; it may be cut short", header.line)
    objects = blocks.objects["OBJECT1"], blocks.objects["OBJECT2"]
    first, second = (center_named(each.text("ORBIT_CENTER") or "EARTH") for each in objects)
    if first != second:
        raise Flaw(f"OBJECT1 is about {quoted(first)}, and OBJECT2 is not", objects[1].line)

    states = np.array([_state(each, first, tt) for each in objects])
    given, covariances, doubts = [*map(_covariance, objects)], [], []
    for number, from_gcrf in enumerate(axes_from_gcrf("RTN", tt, states)):
        matrix, fault = repaired(given[number])
        covariances.append(mapped(from_gcrf.T, matrix))
        doubts += [f"the covariance of OBJECT{number + 1} {fault}"] if fault else []
    keywords = _keywords(header)
    doubts += _contradictions(keywords, states)
    doubts = [f"in the CDM on line {header.line}, {doubt}" for doubt in doubts]
    for doubt in doubts:
        warn.suspect(doubt)
    return Message(
        tt, states, np.array(covariances), first, keywords,
        (_keywords(objects[0]), _keywords(objects[1])), *_radius(header, objects), tuple(doubts),
        all(map(is_nearly_valid, given)),
    )  # fmt: skip


def _state(block: Block, center: str, tt: tuple[float, float]) -> np.ndarray:
    """In GCRF. From ITRF the velocity gains the Earth's rotation, which the RTN axes need."""
    text, line, _ = block.need("REF_FRAME")
    frame = axes_named(text, center, line).frame
    state = block.state()
    line = block.fields["X"].line
    if np.abs(state[:3]).max() > _FARTHEST_KM or np.abs(state[3:]).max() > _FASTEST_KM_S:
        raise Flaw(f"the state of {block.kind} is too large for any orbit", line)
    state, gravity = to_gcrf(frame, tt, state), gravity_of(center)
    distance, speed = np.linalg.norm(state.reshape(2, 3), axis=1)
    if distance < 0.9 * gravity.radius or not np.linalg.norm(np.cross(state[:3], state[3:])) > 1e-9:
        raise Flaw(
            f"{block.kind} is {distance:.6g} km from the centre at {speed:.6g} km/s, which is no "
            "orbit; check its state and the units",
            line,
        )
    if speed**2 * distance > 1000 * gravity.mu > 0:
        warn.suspect(
            f"{block.kind} on line {line} is {distance:.6g} km from the centre at {speed:.6g} "
            "km/s, which looks like metres taken for kilometres"
        )
    return state


def _is_given(block: Record, key: str) -> bool:
    return key in block.fields and not _NO_VALUE.fullmatch(block.fields[key].text)


def _covariance(block: Block) -> np.ndarray:
    """In RTN, in km and km/s. It may be absent as a whole, or have the position's terms alone."""
    given = [_is_given(block, key) for key in COVARIANCE_UNITS]
    if not any(given):
        other = "; one in another form is not used" * block.has("ALT_COV_TYPE")
        warn.unused(f"{block.kind} on line {block.line} has no covariance in RTN{other}")
        return np.zeros((6, 6))
    count = len(given) if any(given[6:]) else 6
    terms = [block.number(key, unit) for key, unit in list(COVARIANCE_UNITS.items())[:count]]
    if max(map(abs, terms)) > _WIDEST_M2:
        raise Flaw(f"the covariance of {block.kind} is too large", block.fields["CR_R"].line)
    if count == 6:
        warn.suspect(
            f"the covariance of {block.kind} on line {block.line} ends after the position's terms; "
            "the file may be cut short"
        )
    if (block.text("COVARIANCE_METHOD") or "").upper() == "DEFAULT":
        warn.suspect(
            f"the covariance of {block.kind} on line {block.line} is a DEFAULT, not one from its "
            "tracking, so a probability from it says little"
        )
    if _is_given(block, "CSCALE_FACTOR") and block.number("CSCALE_FACTOR") != 1:
        warn.unused(f"CSCALE_FACTOR of {block.kind} on line {block.line} is not applied")
    return symmetric(terms + [0.0] * (len(given) - count), block.line) / 1e6


def _keywords(block: Block) -> Keywords:
    """What changes no state, so that a fault in it only leaves it out."""
    found: dict[str, str | float] = {}
    for key, value in block.fields.items():
        if key in _NUMBERS and _is_given(block, key):
            try:
                found[key] = _number(block, key)
            except Flaw as flaw:
                warn.unused(f"line {value.line} is not used: {flaw}")
        elif value.text and key not in (*_NUMBERS, *STATE_UNITS, *COVARIANCE_UNITS):
            found[key] = value.text
    return found


def _number(block: Block, key: str) -> float:
    text, line, unit = block.fields[key]
    bare, _, label = text.rstrip("]").partition("[")
    label = (label or unit).strip()
    # Some writers label the relative velocity in metres.
    if label == _NUMBERS[key] or (label == "m" and key.startswith("RELATIVE_VELOCITY")):
        return Record("", line, {key: Field(bare.strip(), line)}, block.marks).number(key)
    return block.number(key, _NUMBERS[key])


def _contradictions(stated: Keywords, states: np.ndarray) -> list[str]:
    actual, wrong = summary_of(states), []
    # Some writers give the first object's state relative to the second's.
    parts = [key for key in SUMMARY_UNITS if key[-2] == "_" and key in stated]
    if sum(float(stated[key]) * actual[key] for key in parts) < 0:
        actual |= {key: -actual[key] for key in parts}
    for key, unit in SUMMARY_UNITS.items():
        size = actual["MISS_DISTANCE" if unit == "m" else "RELATIVE_SPEED"]
        allowed = _AGREES_ABSOLUTE + _AGREES_RELATIVE * size
        if key in stated and abs(float(stated[key]) - actual[key]) > allowed:
            wrong.append(f"{key} is {stated[key]:.7g} {unit} against {actual[key]:.7g}")
    if wrong:
        return [f"the summary contradicts the states, which are used: {listed(wrong, most=2)}"]
    r, v = (states[1] - states[0]).reshape(2, 3)
    speed, distance = float(np.linalg.norm(v)), float(np.linalg.norm(r))
    if abs(r @ v) > speed * max(_NEAR_CLOSEST_S * speed, _NEAR_CLOSEST_SHARE * distance, 2e-3):
        return [f"TCA contradicts the states, which are closest {-(r @ v) / speed**2:.3g} s later"]
    return []


def _radius(header: Block, objects: tuple[Block, Block]) -> tuple[float | None, bool]:
    """The sum of both radii in km, and whether a part of it is a radius of screening.

    Version 1.0 has no keyword. NASA's comment HBR is the sum, wherever it stands. The keyword HBR
    of version 2.0 and the US Space Force's comments are for one object each.
    """
    found = [_radii_in(block) for block in (header, *objects)]
    if len(sums := [radii["HBR"] for radii in found if "HBR" in radii]) == 1:
        return sums[0], False
    if "HARD" in found[0]:
        return found[0]["HARD"], False
    each = [radii.get("HARD") or radii.get("EXCLUSION") for radii in found[1:]]
    if sums or each[0] is None or each[1] is None:
        return None, False
    return each[0] + each[1], not all("HARD" in radii for radii in found[1:])


def _radii_in(block: Block) -> dict[str, float]:
    stated = [("HARD", block.fields["HBR"])] if block.has("HBR") else []
    for comment in block.comments:
        if match := _RADIUS.match(comment.text):
            kind = next(word for word in ("HBR", "HARD", "EXCLUSION") if word in match[1].upper())
            stated.append((kind, comment._replace(text=match[2].strip())))
    radii: dict[str, set[float]] = {}
    for kind, value in stated:
        with suppress(Flaw):  # it is then asked for
            if (km := Record("", value.line, {kind: value}).number(kind, "m") / 1000) > 0:
                radii.setdefault(kind, set()).add(km)
    return {kind: min(kms) for kind, kms in radii.items() if len(kms) == 1}
