"""The CCSDS Orbit Parameter Message."""

from __future__ import annotations

import numpy as np
from astropy import units as u

from orbitf._astro import timescales
from orbitf._errors import InputError
from orbitf._formats.ccsds.section import Record, Section
from orbitf._formats.read import epochs
from orbitf._formats.read.axes import Axes, frame_named
from orbitf._formats.read.reading import Flaw, Reading, listed, quoted
from orbitf._formats.read.tracks import COMPONENTS
from orbitf._orbit.maneuvers import FiniteBurn, Impulse
from orbitf._orbit.orbit import Orbit

# Each local frame as our own, and the order and signs that take its components there
_LOCAL_AXES = {
    **dict.fromkeys(("RTN", "RSW", "RIC", "QSW"), ("RTN", [0, 1, 2], [1, 1, 1])),
    "TNW": ("TNW", [0, 1, 2], [1, 1, 1]),
    "NTW": ("TNW", [1, 0, 2], [1, -1, 1]),
    **dict.fromkeys(("VNC", "VNB"), ("TNW", [0, 2, 1], [1, -1, 1])),
}


class _NotApplied(Exception):
    """A manoeuvre that is well formed, with the reason to leave it out."""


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
        spacecraft=section.spacecraft(),
        maneuvers=_maneuvers(section, tt, axes, reading),
    )


def _maneuvers(
    section: Section, tt: epochs.Epoch, axes: Axes, reading: Reading
) -> tuple[Impulse | FiniteBurn, ...]:
    maneuvers, applied, left_out = [], [], []
    for record in section.maneuvers:
        ignition = record.need("MAN_EPOCH_IGNITION").text
        try:
            maneuver, description = _maneuver(record, section.scale(), tt, axes)
        except _NotApplied as reason:
            left_out.append(f"{ignition} (line {record.line}) {reason}")
        except Flaw:
            raise
        except InputError as error:
            raise Flaw(str(error), record.line) from None
        else:
            maneuvers.append(maneuver)
            applied.append(f"{ignition}, {description}")
    if applied:
        reading.note(
            f"{_count(applied)} will be applied, at constant mass: {listed(applied, '; ')}"
        )
    if left_out:
        reading.note(f"{_count(left_out)} will not be applied: {listed(left_out, '; ')}")
    return tuple(maneuvers)


def _count(maneuvers: list[str]) -> str:
    return "1 manoeuvre" if len(maneuvers) == 1 else f"{len(maneuvers)} manoeuvres"


def _maneuver(
    record: Record, scale: str, tt: epochs.Epoch, state_axes: Axes
) -> tuple[Impulse | FiniteBurn, str]:
    ignition = record.epoch("MAN_EPOCH_IGNITION", scale)
    duration = record.number("MAN_DURATION", "s")
    dv = np.array([record.number(f"MAN_DV_{axis}", "km/s") for axis in "123"])
    named = record.need("MAN_REF_FRAME").text
    if duration < 0:
        raise Flaw("MAN_DURATION is negative", record.fields["MAN_DURATION"].line)
    start = float(epochs.elapsed(tt, ignition))
    if start < 0 and start + duration <= 0:
        raise _NotApplied("lies before the epoch")
    axes, dv = _in_our_axes(named, dv, duration > 0, state_axes)
    size = f"{1000 * float(np.hypot.reduce(dv)):.6g} m/s"
    if duration == 0:
        when = timescales.time_of(ignition)
        return Impulse(when, dv * (u.km / u.s), axes), f"an impulse of {size}"
    # The state already holds the part of a burn that precedes it.
    when = timescales.time_of(ignition if start >= 0 else tt)
    remaining = duration + min(start, 0)
    with np.errstate(over="ignore"):
        burn = FiniteBurn(when, remaining * u.s, dv / duration * (u.km / u.s**2), axes)
    part = "" if start >= 0 else f"the last {remaining:g} s of "
    return burn, f"{part}a burn of {size} in {duration:g} s"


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
