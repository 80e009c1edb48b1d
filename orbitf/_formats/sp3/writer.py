"""SP3-d, as in S. Hilla, The Extended Standard Product 3 Orbit Format (2016)."""

from __future__ import annotations

import re
from collections.abc import Iterable
from datetime import date
from typing import BinaryIO

import numpy as np

from orbitf._errors import InputError, warn
from orbitf._formats.write.layout import Layout
from orbitf._formats.write.origin import Origin
from orbitf._formats.write.sampling import Reach
from orbitf._formats.write.text import ascii_line
from orbitf._formats.write.times import Times
from orbitf._orbit.trajectory import Trajectory
from orbitf._time.timescales import format_epochs, shift

_COORDINATE_SYSTEMS = {"ITRF": "ITRF", "GCRF": "GCRF", "EME2000": "EME00"}
FRAMES = tuple(_COORDINATE_SYSTEMS)
SCALES = ("GPS", "UTC", "TAI")

_SATELLITE = re.compile(r"[GRECJILS]\d\d")
_UNNAMED = "L01"  # L is the letter for any satellite outside the navigation systems
_MOST_EPOCHS = 9_999_999  # I7
_LONGEST_STEP_S = 1e5  # F14.8
_LARGEST = 999_999.0  # F14.6, of km and of dm/s
_EVEN_S = 2e-3  # rows that are even in TDB are uneven by up to this in GPS time
_DECIMETRES_PER_KM = 1e4
_NO_CLOCK = " 999999.999999"
_MANEUVER = "M".rjust(19)  # in column 79
_GPS_WEEK_ZERO, _MJD_ZERO = date(1980, 1, 6), date(1858, 11, 17)
_ROWS_AT_ONCE = 8192


def write_grid(stream: BinaryIO, layout: Layout, reaches: Iterable[Reach], times: Times) -> None:
    """An epoch in a gap has zeros, and the first after an impulse or a break has the flag M."""
    seconds, step = _even(times)
    states, breaks = np.full((len(seconds), 6), np.nan), []
    for trajectory, near, far in reaches:
        if trajectory.center != "EARTH":
            raise InputError(f"SP3 is for satellites of the Earth, not of {trajectory.center}.")
        first, last = sorted((near, far))
        rows = np.flatnonzero((seconds >= first - _EVEN_S) & (seconds <= last + _EVEN_S))
        at = np.clip(seconds[rows], *trajectory.span_s)
        served = trajectory.covers(at) & (np.abs(at - seconds[rows]) < 1e-8)
        states[rows[served]] = trajectory.states_km(at[served], frame=layout.frame)
        breaks += [*trajectory.jumps_s, *(stop for _, stop in trajectory.gaps_s)]
    (known,) = np.isfinite(states[:, 0]).nonzero()
    if not known.size:
        raise InputError("No epoch falls where there are states, so there is nothing to write.")
    seconds, states = seconds[known[0] : known[-1] + 1], states[known[0] : known[-1] + 1]
    flagged = np.isin(np.arange(len(seconds)), np.searchsorted(seconds + 1e-8, breaks))
    flagged &= np.r_[False, np.isfinite(states[:-1, 0])]
    states = np.nan_to_num(states) * np.repeat([1.0, _DECIMETRES_PER_KM], 3)
    if not trajectory.has_velocity:
        states = states[:, :3]
    if np.abs(states).max() > _LARGEST:
        raise InputError("SP3 has no room for a million km or 100 km/s. Write an OEM or an SPK.")

    satellite = _satellite(*layout.labels.of(trajectory))
    for first in range(0, len(seconds), _ROWS_AT_ONCE):
        part = slice(first, first + _ROWS_AT_ONCE)
        # Dates are cut from nine decimals to eight, so half of the last is added.
        dates = format_epochs(shift(trajectory.jd_tt, seconds[part], 5e-9), layout.scale)
        lines = [] if first else _header(layout, trajectory, satellite, dates[0], step, states)
        for iso, row, flag in zip(dates, states[part].tolist(), flagged[part], strict=True):
            lines += [
                f"*  {_calendar(iso)}",
                _record("P", satellite, row[:3]) + _MANEUVER * int(flag),
            ]
            lines += [_record("V", satellite, row[3:])] if row[3:] else []
        stream.write("".join(f"{line}\n" for line in lines).encode())
    stream.write(b"EOF\n")


def _even(times: Times) -> tuple[np.ndarray, float]:
    """Rising seconds at one interval, which is the only kind of time that the header can state."""
    if len(times) > _MOST_EPOCHS:
        raise InputError(f"SP3 holds at most {_MOST_EPOCHS:,} epochs. Take a longer step.")
    given = np.add(*times.block(0, len(times)))
    if len(given) == 1:
        return given, 0.0
    steps = np.diff(given)
    usual = np.median(steps[:-1] if len(steps) > 1 else steps)
    step = round(float(usual), 3 if abs(usual - round(usual, 3)) < 1e-7 * abs(usual) else 8)
    counts = np.rint((given - given[0]) / step)
    uneven = np.abs(given - given[0] - counts * step) > min(_EVEN_S, abs(step) / 100)
    if uneven[:-1].any() or abs(step) >= _LONGEST_STEP_S or counts[-1] >= _MOST_EPOCHS:
        raise InputError(
            f"SP3 needs epochs at one interval, of less than {_LONGEST_STEP_S:g} s. Give such a "
            "step (--step)."
        )
    if uneven[-1]:
        counts[-1] = counts[-2]
        warn.output(
            "SP3 has one interval, so the end of the span, which falls between two, has no row."
        )
    return np.sort(given[0] + step * np.arange(counts[-1] + 1)), abs(step)


def _satellite(name: str | None, object_id: str | None) -> str:
    names = [(text or "").strip().upper() for text in (object_id, name)]
    return next(filter(_SATELLITE.fullmatch, names), _UNNAMED)


def _header(
    layout: Layout,
    trajectory: Trajectory,
    satellite: str,
    iso: str,
    step: float,
    states: np.ndarray,
) -> list[str]:
    day = date.fromisoformat(iso[:10])
    clock = 3600 * int(iso[11:13]) + 60 * int(iso[14:16]) + float(iso[17:-1])
    week, weekday = divmod((day - _GPS_WEEK_ZERO).days, 7)
    mjd = (day - _MJD_ZERO).days
    if week < 0 or mjd > 99_999:
        raise InputError("SP3 has room for dates from 1980-01-06 to 2132. Write an OEM or an SPK.")
    names = layout.labels.of(trajectory)
    comments = [
        f"{satellite} is {' / '.join(dict.fromkeys(filter(None, names))) or 'an unnamed object'}",
        *Origin.of(trajectory).header(layout),
    ]
    comments += [""] * (4 - len(comments))
    kind = "FIT" if trajectory.model is None else "EXT"  # EXT is for a prediction
    zeros, unused = "  0" * 17, f"ccc{' cccc' * 4}{' ccccc' * 4}"
    return [
        f"#d{'V' if states.shape[1] == 6 else 'P'}{_calendar(iso)} {len(states):7} ORBIT "
        f"{_COORDINATE_SYSTEMS[layout.frame]:5} {kind} ORBF",
        f"## {week:4} {86400 * weekday + clock:15.8f} {step:14.8f} {mjd:5} {clock / 86400:15.13f}",
        f"+    1   {satellite}{zeros[3:]}",
        *[f"+        {zeros}"] * 4,
        *[f"++       {zeros}"] * 5,  # an accuracy of zero means that it is unknown
        f"%c {'M' if satellite[0] == 'S' else satellite[0]}  cc {layout.scale} {unused}",
        f"%c cc cc ccc {unused}",
        *[f"%f {0:10.7f} {0:12.9f} {0:14.11f} {0:18.15f}"] * 2,
        *[f"%i{'    0' * 4}{'      0' * 4}{0:10}"] * 2,
        *(f"/* {ascii_line(comment)}"[:80].ljust(60) for comment in comments),
    ]


def _calendar(iso: str) -> str:
    month, day, hour, minute = (int(iso[start : start + 2]) for start in (5, 8, 11, 14))
    return f"{iso[:4]} {month:2} {day:2} {hour:2} {minute:2} {float(iso[17:-1]):11.8f}"


def _record(kind: str, satellite: str, vector: list[float]) -> str:
    return kind + satellite + "".join(f"{x:14.6f}" for x in vector) + _NO_CLOCK
