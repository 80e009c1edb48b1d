"""The one place where the states of every format are held against themselves.

Short steps show whether the velocities are the rate of the positions, and longer ones near a known
body whether they follow an orbit. Most of a segment's steps must fail before it is refused, so a
manoeuvre never does that.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from orbitf._constants import AU
from orbitf._errors import warn
from orbitf._formats.read.checks.sizes import check_sizes
from orbitf._formats.read.checks.steps import Steps
from orbitf._formats.read.content import Contents
from orbitf._formats.read.reading import Flaw, Reading, quoted
from orbitf._formats.read.tracks import Track
from orbitf._orbit.sampled import SampledEphemeris, Segment
from orbitf._time.timescales import format_epochs
from orbitf._trajectory.table.arcs import norm

# What makes the positions move this many times faster than the velocities say
_TIME_SLIPS = {
    60.0: "minutes taken for seconds, or hours for minutes",
    3600.0: "hours taken for seconds",
    86400.0: "days taken for seconds",
    1 / 60: "seconds taken for minutes, or velocities per minute",
    1 / 1000: "milliseconds taken for seconds, or velocities in m/s",
    1 / 3600: "seconds taken for hours, or velocities per hour",
    1 / 86400: "seconds taken for days, or velocities per day",
}
_VELOCITY_SLIPS = {
    10.0: "velocities in m/s taken for dm/s",
    1000.0: "positions in metres, or velocities in km/s taken for m/s",
    AU / 86400: "velocities in au/d",
    -1.0: "times that run the wrong way, or velocities of the wrong sign",
    **{k: _TIME_SLIPS[k] for k in _TIME_SLIPS if k < 1},
}
_SLIPS = _TIME_SLIPS | _VELOCITY_SLIPS
_SAME_RATIO = 0.02
_PARALLEL = 0.05  # the sine of the angle between chord and velocity
_GROSS, _MANY_STEPS = 0.2, 5  # fewer steps than these are the made-up numbers of an example
_KEPLER_MISS, _KEPLER_MATCH, _KEPLER_STEPS = 0.3, 0.05, 16
_FASTEST_NEAR_PLANET_KM_S = 100.0  # a meteor reaches 72 km/s at the Earth
_UNITS_REMEDY = (
    "correct the file's units, or, for a table that names none, state them with units= "
    "(--input-units)"
)


def check_contents(contents: Contents, reading: Reading) -> None:
    """Refuse states that contradict themselves by a factor, and note any other disagreement."""
    by_center: dict[str, list[np.ndarray]] = {}
    segments: list[tuple[Segment, SampledEphemeris]] = []
    for item in contents:
        if not isinstance(item, Track):
            by_center.setdefault(item.center, []).append(item.state_km)
        elif not item.is_evaluated:
            segments += [(segment, item.ephemeris) for segment in item.ephemeris.segments]
    for segment, owner in segments:
        by_center.setdefault(owner.center, []).append(segment.states)
    for center, states in by_center.items():
        check_sizes(np.vstack(states), center, reading)
    if segments:
        _check_motion(segments)


def with_velocities_repaired(tracks: Sequence[Track], slips: dict[float, str]) -> Sequence[Track]:
    """For a format whose writers are known to use other units, which ``slips`` has by factor."""
    steps = Steps.of([(s, t.ephemeris.center) for t in tracks for s in t.ephemeris.segments])
    steps = steps.take(steps.has_velocity & (steps.is_short | steps.is_keplerian))
    ratio = _steady_ratio(steps) if len(steps.row) else None
    for factor, unit in slips.items():
        if ratio is not None and abs(ratio / factor - 1) < _SAME_RATIO:
            warn.suspect(
                f"the positions move {factor:g} times as fast as the velocities say, so the "
                f"velocities are read as {unit}, against the format's rule"
            )
            scale = [1, 1, 1, factor, factor, factor]
            return [
                track.with_segments(
                    [replace(s, states=s.states * scale) for s in track.ephemeris.segments]
                )
                for track in tracks
            ]
    return tracks


def _check_motion(segments: list[tuple[Segment, SampledEphemeris]]) -> None:
    steps = Steps.of([(segment, owner.center) for segment, owner in segments])
    moving, short = steps.has_velocity, steps.is_short
    place = np.arange(len(steps.row)) - np.searchsorted(steps.segment, steps.segment)
    coarse = moving & ~short & steps.is_keplerian & (place < _KEPLER_STEPS)
    failed = steps.misses(moving & short)
    failed[coarse] = steps.take(coarse).kepler_miss() > _KEPLER_MISS
    # Any other step shows only a slip of units, where its ends are near each other.
    distant = moving & ~short & ~steps.is_keplerian
    failed[distant] = _shows_slip(steps.take(distant))
    speed = norm(steps.chord) / steps.seconds
    racing = ~moving & (steps.mu > 0) & (speed > _FASTEST_NEAR_PLANET_KM_S)
    judged = (moving & short) | coarse | distant | ~moving
    for index in np.unique(steps.segment[failed | racing]).tolist():
        rows = slice(*np.searchsorted(steps.segment, [index, index + 1]))
        segment, owner = segments[index]
        whose = f" of {quoted(name)}" if (name := owner.name or owner.object_id) else ""
        if racing[rows].mean() > 0.5 and owner.center != "SUN":
            raise Flaw(
                f"the positions{whose} move at {np.median(speed[rows]):,.0f} km/s, which is no "
                f"orbit about {owner.center}: the times may not be seconds; {_UNITS_REMEDY}"
            )
        if failed[rows].sum() > judged[rows].sum() / 2:
            # Times in too large a unit put rows that are far apart into one step.
            every_row = Steps.of([(segment, owner.center)], first_rows=_KEPLER_STEPS)
            _judge(steps.take(rows).take(failed[rows]), every_row, whose)
        elif (jumps := (failed & short)[rows] if failed[rows].any() else racing[rows]).any():
            _note_jumps(steps.take(rows).take(jumps), segment, owner.scale, whose)


def _shows_slip(steps: Steps) -> np.ndarray:
    """A step of nearly whole revolutions looks like a slip too, so the match must be close."""
    ratio, sine = steps.ratio()
    known = np.abs(ratio[:, None] / [k for k in _SLIPS if k > 0] - 1).min(axis=1)
    near = norm(steps.chord) < 0.5 * norm(steps.first[:, :3])
    return near & (known < np.where(ratio > 1, _SAME_RATIO, 0.002)) & (sine < 0.005)


def _judge(steps: Steps, every_row: Steps, whose: str) -> None:
    """Most steps of a segment have failed. ``steps`` are those."""
    if not steps.travel.any():
        raise Flaw(
            f"the velocities{whose} are zero while the positions move; leave the velocities out, "
            "and they will be derived"
        )
    ratios = [r for r in map(_steady_ratio, (every_row, steps)) if r and abs(r - 1) > _PARALLEL]
    short = steps.take(steps.is_short)
    if ratio := next(iter(ratios), None):
        slip = next((k for k in _SLIPS if abs(ratio / k - 1) < _SAME_RATIO), None)
        size = float(f"{slip or ratio:.3g}")
        message = (
            f"the positions{whose} move {size:,g} times as fast as the velocities say"
            f"{f', as with {_SLIPS[slip]}' if slip else ''}; {_UNITS_REMEDY}"
        )
        if ratio < 1 and not (steps.is_short | steps.is_keplerian).any() and steps.mu.any():
            warn.suspect(f"unless each step is nearly whole revolutions, {message}")
            return
        raise Flaw(message)
    if len(short.row):
        miss = norm(short.chord - short.travel)
        share = float(np.median(miss / np.maximum(norm(short.chord), norm(short.travel))))
        message = (
            f"the velocities{whose} differ from the rate of the positions by "
            f"{1000 * np.median(miss / short.seconds):,.0f} m/s ({share:.1%}); check the order of "
            "the columns, the times, and that positions and velocities are in one frame"
        )
        if share > _GROSS and len(short.row) >= _MANY_STEPS:
            raise Flaw(message)
        warn.suspect(message)
    elif steps.is_keplerian.sum() >= 3:
        warn.suspect(
            f"the states{whose} do not follow one another along an orbit; check their frame, "
            "their centre and their times"
        )


def _steady_ratio(steps: Steps) -> float | None:
    """The one factor by which the positions outrun the velocities, if there is one."""
    close = steps.is_short | ~steps.is_keplerian
    if close.mean() >= 0.5:
        ratio, sine = steps.take(close).ratio()
        middle = float(np.median(ratio))
        if ((np.abs(ratio / middle - 1) < _PARALLEL) & (sine < _PARALLEL)).mean() > 0.5:
            return middle
    if not steps.is_keplerian.any():
        return None
    steps = steps.take(np.flatnonzero(steps.is_keplerian)[:_KEPLER_STEPS])
    trials = [(1.0, 1.0), *((k, 1.0) for k in _VELOCITY_SLIPS), *((1.0, k) for k in _TIME_SLIPS)]
    fitting = (v * t for v, t in trials if np.median(steps.kepler_miss(v, t)) < _KEPLER_MATCH)
    return next(fitting, None)


def _note_jumps(jumps: Steps, segment: Segment, scale: str, whose: str) -> None:
    row = jumps.row[0]
    when = format_epochs((segment.tt[0][row], segment.tt[1][row]), scale)[0][:23]
    size = norm(jumps.chord - np.nan_to_num(jumps.travel))[0]
    more = f", and at {len(jumps.row) - 1:,} more steps" if len(jumps.row) > 1 else ""
    warn.suspect(
        f"the positions{whose} jump by {size:,.1f} km after {when} {scale}{more}; no velocity or "
        "manoeuvre accounts for that, so a row may be wrong"
    )
