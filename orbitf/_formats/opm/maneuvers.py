"""The manoeuvres of an OPM, read and written.

The standard gives a change of velocity and a loss of mass, but neither a specific impulse nor
whether the thrust or the acceleration is constant. Our files say so in comments. They also mark
the manoeuvres before the epoch that a run backwards is to undo.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import astropy.units as u
import numpy as np

from orbitf._arguments import KM_PER_S, one_time
from orbitf._errors import InputError, warn
from orbitf._formats.ccsds.section import Record, Section
from orbitf._formats.ccsds.syntax import Entry, frame_name
from orbitf._formats.read import epochs
from orbitf._formats.read.axes import Axes, frame_named
from orbitf._formats.read.reading import Flaw, listed, quoted
from orbitf._frames.frames import rotation_matrix
from orbitf._orbit.orbit import Orbit
from orbitf._state.maneuvers import KM_PER_S2, FiniteBurn, Impulse, Maneuver
from orbitf._state.propellant import as_thrust, totals
from orbitf._state.spacecraft import Spacecraft
from orbitf._state.timeline import is_done, schedule
from orbitf._time.timescales import format_epochs, shift, time_of

# Each local frame as our own, and the order and signs that take its components there
_LOCAL_AXES = {
    **dict.fromkeys(("RTN", "RSW", "RIC", "QSW"), ("RTN", [0, 1, 2], [1, 1, 1])),
    "TNW": ("TNW", [0, 1, 2], [1, 1, 1]),
    "NTW": ("TNW", [1, 0, 2], [1, -1, 1]),
    **dict.fromkeys(("VNC", "VNB"), ("TNW", [0, 2, 1], [1, -1, 1])),
}
_TURNING_FRAMES = ("ITRF", "TEME", "TOD", "MOD")
_NUMBER = r"(\d{1,20}(?:\.\d{1,20})?(?:e[-+]\d\d)?)"
_ENGINE = re.compile(rf"Manoeuvre (\d{{1,6}}): specific impulse {_NUMBER} s(, constant thrust)?")
_BEGUN = "Manoeuvre {}: began before the epoch, and is undone on the way back"
_REFERENCE_MASS = re.compile(rf"The model's areas over mass were given for {_NUMBER} kg")
_AGREEMENT = 1e-3  # between a comment and the numbers, which may be written with few digits


class _NotApplied(Exception):
    """A manoeuvre that is well formed, with the reason to leave it out."""


class _Read(NamedTuple):
    maneuver: Maneuver
    line: int
    text: str
    is_past: bool
    dv_km_s: float
    propellant_kg: float


def spacecraft_of(section: Section) -> Spacecraft | None:
    spacecraft = section.spacecraft()
    for comment in section.comments if spacecraft else ():
        if (match := _REFERENCE_MASS.fullmatch(comment.text)) and float(match[1]) and spacecraft:
            spacecraft = replace(spacecraft, reference_mass=float(match[1]) * u.kg)
    return spacecraft


def maneuvers_of(section: Section, tt: epochs.Epoch, axes: Axes) -> tuple[Maneuver, ...]:
    comments = {comment.text for comment in section.comments}
    matches = filter(None, (_ENGINE.fullmatch(comment.text) for comment in section.comments))
    engines = {int(match[1]): match for match in matches}
    found, left_out = [], []
    for number, record in enumerate(section.maneuvers, 1):
        try:
            item = _read(record, section.scale(), tt, axes, engines.get(number))
            found.append(item if _BEGUN.format(number) in comments else _from_epoch_on(item, tt))
        except _NotApplied as reason:
            ignition = record.need("MAN_EPOCH_IGNITION").text
            left_out.append(f"{ignition} (line {record.line}) {reason}")
        except Flaw:
            raise
        except InputError as error:
            raise Flaw(str(error), record.line) from None
    if engines:
        _check_engines(found, tt, section)
    _note(found, left_out)
    return tuple(item.maneuver for item in found)


def _note(found: list[_Read], left_out: list[str]) -> None:
    def counted(texts: list[str], what: str, topic: str = "") -> None:
        if texts:
            count = "1 manoeuvre" if len(texts) == 1 else f"{len(texts)} manoeuvres"
            warn.assumed(f"{count} {what}: {listed(texts, '; ')}", topic=topic)

    ahead = [item for item in found if not item.is_past]
    counted([item.text for item in ahead], "will be applied", "maneuvers")
    if any(item.maneuver.propellant is not None for item in ahead):
        warn.assumed(
            "the manoeuvres act at constant mass; --falling-mass or orbit.with_falling_mass() "
            "uses their MAN_DELTA_MASS",
            topic="constant mass",
        )
    counted(left_out, "will not be applied")


def _from_epoch_on(item: _Read, tt: epochs.Epoch) -> _Read:
    """The state already holds the part of a burn that precedes it."""
    if item.is_past:
        raise _NotApplied("lies before the epoch")
    burn = item.maneuver
    start = one_time(tt, burn.when, "when")[0]
    if isinstance(burn, Impulse) or start >= 0:
        return item
    rest = burn.duration + start * u.s
    spent = None if burn.propellant is None else burn.propellant * (rest / burn.duration)
    return item._replace(maneuver=replace(burn, when=time_of(tt), duration=rest, propellant=spent))


def _check_engines(found: list[_Read], tt: epochs.Epoch, section: Section) -> None:
    """A file that was edited must not be believed against its own numbers."""
    mass = section.number("MASS", "kg") if section.has("MASS") else 0.0
    try:
        burns = schedule([item.maneuver for item in found], tt, mass if mass > 0 else None)
    except InputError as error:
        raise Flaw(str(error), section.line) from None
    stated = {id(item.maneuver): item for item in found}
    for burn in burns:
        item, (dv, spent) = stated[id(burn.maneuver)], totals(burn)
        pairs = (math.hypot(*dv), item.dv_km_s), (spent, item.propellant_kg)
        if not all(math.isclose(*pair, rel_tol=_AGREEMENT, abs_tol=1e-12) for pair in pairs):
            raise Flaw(
                "MASS, MAN_DELTA_MASS and the change of velocity do not fit the specific impulse "
                "in this manoeuvre's comment; correct them, or remove the comments",
                item.line,
            )


def _read(
    record: Record, scale: str, tt: epochs.Epoch, state_axes: Axes, engine: re.Match[str] | None
) -> _Read:
    ignition = record.epoch("MAN_EPOCH_IGNITION", scale)
    duration = record.number("MAN_DURATION", "s")
    dv = np.array([record.number(f"MAN_DV_{axis}", "km/s") for axis in "123"])
    if duration < 0:
        raise Flaw("MAN_DURATION is negative", record.fields["MAN_DURATION"].line)
    # The standard wants it negative, and some programs write its size.
    spent = abs(record.number("MAN_DELTA_MASS", "kg")) if record.has("MAN_DELTA_MASS") else 0.0
    axes, dv = _in_our_axes(record.need("MAN_REF_FRAME").text, dv, duration > 0, state_axes)
    loss = {"isp": float(engine[2]) * u.s} if engine else {"propellant": spent * u.kg}
    loss = loss if engine or spent else {}
    start, size = float(epochs.elapsed(tt, ignition)), float(np.hypot.reduce(dv))
    maneuver: Maneuver
    if duration == 0:
        maneuver = Impulse(time_of(ignition), dv * KM_PER_S, axes, **loss)
        text, is_past = f"an impulse of {1000 * size:.6g} m/s", is_done(maneuver, tt)
    else:
        with np.errstate(over="ignore"):
            push = dv / duration * KM_PER_S2
        maneuver = FiniteBurn(time_of(ignition), duration * u.s, push, axes, **loss)
        if engine and engine[3]:
            maneuver = as_thrust(maneuver, float(engine[2]), spent)
        is_past = is_done(maneuver, tt)
        part = "" if start >= 0 or is_past else f"the last {start + duration:g} s of "
        text = f"{part}a burn of {1000 * size:.6g} m/s in {duration:g} s"
    text = f"{record.need('MAN_EPOCH_IGNITION').text}, {text}"
    return _Read(maneuver, record.line, text, is_past, size, spent)


def _in_our_axes(named: str, dv: np.ndarray, finite: bool, state: Axes) -> tuple[str, np.ndarray]:
    local, _, motion = named.upper().partition("_")
    if local in _LOCAL_AXES and (
        motion in ("", "ROTATING") or (motion == "INERTIAL" and not finite)
    ):
        axes, order, signs = _LOCAL_AXES[local]
        return axes, dv[order] * signs
    frame = frame_named(named)
    if frame is None or (frame == "ITRF" and finite):
        raise _NotApplied(f"is given in the axes {quoted(named)}, which are not supported")
    return (state.frame, state.resolve(dv)) if frame == state.named else (frame, dv)


def spacecraft_comments(spacecraft: Spacecraft) -> list[Entry]:
    mass = spacecraft._numbers.get("reference_mass")
    return [("COMMENT", f"The model's areas over mass were given for {mass!r} kg")] if mass else []


def maneuver_blocks(
    orbit: Orbit, scale: str, number: Callable[[float], str]
) -> Iterator[list[Entry]]:
    """The keywords of each manoeuvre, in the order of time. ``number`` writes a value."""
    for place, burn in enumerate(schedule(orbit.maneuvers, orbit.jd_tt, orbit.mass_kg), 1):
        maneuver, (dv, spent) = burn.maneuver, totals(burn)
        ignition = shift(orbit.jd_tt, *one_time(orbit.jd_tt, maneuver.when, "when"))
        axes, duration, engine = maneuver.axes, 0.0, ""
        if isinstance(maneuver, FiniteBurn):
            duration = float(maneuver.duration.value)
            engine = "" if maneuver.thrust is None else ", constant thrust"
            if axes in _TURNING_FRAMES:  # the burn keeps the axes of its ignition
                axes, dv = "GCRF", dv @ rotation_matrix(axes, ignition)
        if axes == "VNB":  # the standard has no such axes
            axes, dv = "TNW", dv[[0, 2, 1]] * [1, -1, 1]
        comments: list[Entry] = []
        if burn.past or burn.start < 0:
            comments.append(("COMMENT", _BEGUN.format(place)))
        if maneuver.isp is not None:
            isp = float(maneuver.isp.value)
            comments.append(("COMMENT", f"Manoeuvre {place}: specific impulse {isp!r} s{engine}"))
        yield [
            *comments,
            ("MAN_EPOCH_IGNITION", format_epochs(ignition, scale)[0]),
            ("MAN_DURATION", number(duration), "s"),
            ("MAN_DELTA_MASS", number(-spent) if spent else "0.0", "kg"),
            ("MAN_REF_FRAME", frame_name(axes, orbit.center)),
            *((f"MAN_DV_{axis}", number(value), "km/s") for axis, value in enumerate(dv, 1)),
        ]
