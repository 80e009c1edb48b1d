"""SPK of type 2, Chebyshev polynomials for the position, as in NAIF's SPK Required Reading."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import BinaryIO

import numpy as np

from orbitf._bodies.central_bodies import body_named
from orbitf._errors import InputError, warn
from orbitf._formats.spk import axes, daf
from orbitf._formats.spk.chebyshev import Records, fitted
from orbitf._formats.spk.naif import NAMES
from orbitf._formats.write.layout import Layout
from orbitf._formats.write.origin import Origin
from orbitf._formats.write.sampling import Reach
from orbitf._formats.write.text import keyword_value
from orbitf._orbit.trajectory import Trajectory
from orbitf._time.chebyshev import J2000
from orbitf._time.timescales import seconds_between, shift, tdb_of

_FRAME_CODES = {"GCRF": axes.J2000, "EME2000": axes.J2000, "ECLIPJ2000": axes.ECLIPJ2000}
_FRAME_CODES |= {name: code for code, (name, _) in axes.TURNING.items() if name != "ITRF"}
FRAMES = tuple(_FRAME_CODES)
SCALES = ("TDB",)

_CHEBYSHEV_POSITION = 2
_UNKNOWN_OBJECT = -999
_CODE = re.compile(r"-?[0-9]{1,9}")
_DEFAULT_TOLERANCE_KM = 1e-6
# The rest is left for the reader's time, one double of seconds from 2000: until 2034 its rounding
# moves a low satellite by up to 0.46 mm.
_SHARE_OF_THE_FIT = 0.25
_LEAST_RELATIVE_TOLERANCE = 1e-13
_MARGINS_S = (-1e-6, 1e-6)  # so that an end which the reader rounds outwards is covered
_INTERVALS_AT_ONCE = 8192
_CLEAR_S = 1e-5  # so far from a step between two records of a kernel, a time is surely on one side


def write_span(stream: BinaryIO, layout: Layout, reaches: Iterable[Reach]) -> None:
    if layout.frame == "EME2000":
        warn.output(
            "SPICE takes its J2000 axes for those of the ICRF, which differ from EME2000's by "
            "0.02 arcseconds. Leave the frame out to write those of the ICRF."
        )
    arrays, tolerance = [], layout.tolerance_km or _DEFAULT_TOLERANCE_KM
    with tempfile.TemporaryFile() as spool:
        for trajectory, near, far in reaches:
            tolerance = _reachable(tolerance, trajectory, layout.tolerance_km is not None)
            codes = (*_codes(layout, trajectory), _FRAME_CODES[layout.frame], _CHEBYSHEV_POSITION)
            for piece in _pieces(trajectory, min(near, far), max(near, far), tolerance):
                start, stop = np.add(*_ephemeris_time(trajectory, piece)) + _MARGINS_S
                found = _records(trajectory, layout.frame, piece, start, stop, tolerance)
                ends = pairwise([*(records.start for records in found), stop])
                for records, span in zip(found, ends, strict=True):
                    words = records.words.astype("<f8")
                    arrays.append(daf.Array(*span, *codes, spool.tell(), len(words)))
                    spool.write(words.tobytes())
        if not arrays:
            raise InputError("An SPK covers a span of time, and this one has no length.")
        arrays.sort()  # where two overlap SPICE takes the later: at an impulse, the state after it
        name, object_id = layout.labels.of(trajectory)
        name = keyword_value(name or object_id or "UNKNOWN")
        comments = [
            *Origin.of(trajectory).comments("TDB"),
            f"Object: {name}",
            *([f"Object ID: {object_id}"] if object_id else []),
            f"NAIF code {codes[0]}, about {trajectory.center} ({codes[1]}), in {layout.frame} axes",
            f"Positions are within {1e6 * tolerance:g} mm of the trajectory. Times are TDB.",
        ]
        daf.write(stream, name, comments, arrays, spool)


def _reachable(tolerance: float, trajectory: Trajectory, is_given: bool) -> float:
    """Far from the centre a double has no millimetres. The default is then widened."""
    farthest = np.linalg.norm(trajectory.states_km(trajectory.grid_s(4))[:, :3], axis=1).max()
    if tolerance >= _LEAST_RELATIVE_TOLERANCE * farthest:
        return tolerance
    least = 10 ** np.ceil(np.log10(_LEAST_RELATIVE_TOLERANCE * farthest))
    cause = (
        f"A tolerance of {1e6 * tolerance:g} mm is lost in the rounding of positions of "
        f"{farthest:.3g} km"
    )
    if is_given:
        raise InputError(f"{cause}. Give at least {least:g} km (--spk-tolerance).")
    warn.inaccurate(f"{cause}, so the SPK is written to {1e6 * least:g} mm.")
    return float(least)


def _codes(layout: Layout, trajectory: Trajectory) -> tuple[int, int]:
    """NAIF numbers a satellite of the Earth by its catalogue number."""
    codes = {name: code for code, name in NAMES.items()}
    center = codes.get(trajectory.center, body_named(trajectory.center).naif_id)
    if _CODE.fullmatch(trajectory.center):  # as our reader names an unknown body
        center = int(trajectory.center)
    if center is None:
        raise InputError(f"The NAIF code of {trajectory.center} is not known. Write an OEM.")
    if (target := layout.naif_id) is None:
        labels = ((text or "").strip() for text in (layout.labels.object_id, trajectory.object_id))
        number = next(filter(_CODE.fullmatch, labels), "")
        target = int(number or 0)
        if hasattr(trajectory, "_naif_code") and number == str(trajectory._naif_code):
            return int(number), center
        is_body = target in NAMES and NAMES[target] == trajectory.name
        if target > 0 and trajectory.center == "EARTH" and not is_body:
            target = -100_000 - target
        target = target if target not in (0, center) else _UNKNOWN_OBJECT
    if target == center:
        raise InputError(f"naif_id is {target}, the code of the centre. Give another.")
    return target, center


def _pieces(
    trajectory: Trajectory, first: float, last: float, tolerance: float
) -> Iterator[tuple[float, float]]:
    """The smooth stretches between two times, with a very long one in several parts."""
    cuts = trajectory.grid_s(4)[:: 4 * _INTERVALS_AT_ONCE][1:-1]
    if hasattr(trajectory, "_steps_s"):  # a kernel's records need not join
        cuts = np.union1d(cuts, trajectory._steps_s(_SHARE_OF_THE_FIT * tolerance / 4))
    for start, stop in trajectory._pieces_s:
        start, stop = max(start, first), min(stop, last)
        if start < stop:
            inner = cuts[(cuts > start + _CLEAR_S) & (cuts < stop - _CLEAR_S)].tolist()
            yield from pairwise([start, *inner, stop])


def _records(
    trajectory: Trajectory,
    frame: str,
    piece: tuple[float, float],
    start: float,
    stop: float,
    tolerance: float,
) -> list[Records]:
    epoch = seconds_between((J2000, 0.0), trajectory.jd_tt)
    if hasattr(trajectory, "_steps_s") and piece[1] - piece[0] > 2 * _CLEAR_S:
        piece = piece[0] + _CLEAR_S, piece[1] - _CLEAR_S

    def positions(middles: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        # TT seconds from the epoch, in two parts. One double would cost 0.5 mm.
        whole = np.repeat(middles - np.rint(epoch[0]), offsets.shape[1])
        rest = offsets.ravel() - ((epoch[0] - np.rint(epoch[0])) + epoch[1])
        tt = shift(trajectory.jd_tt, whole, rest)
        rest -= seconds_between(tt, tdb_of(tt))[0]
        seconds = whole + rest
        states = trajectory._states_in_piece(piece, seconds, (whole - seconds) + rest, frame)
        return states[:, :3].reshape(*offsets.shape, 3)

    quarters = np.ptp(np.searchsorted(trajectory.grid_s(4), piece))
    counts = [int(quarters) // 4 + 1]
    if trajectory._segments:
        # A coarse table has a corner at each row, so an interval for each step can be the least.
        rows = np.concatenate([rows.seconds for rows in trajectory._usable_rows(trajectory.frame)])
        counts.append(int(((rows > piece[0] + 1e-6) & (rows < piece[1] - 1e-6)).sum()) + 1)
    found = fitted(positions, start, stop, counts[0], _SHARE_OF_THE_FIT * tolerance)
    if len(counts) > 1 and _size(found) > 30 * counts[1]:
        aligned = fitted(positions, start, stop, counts[1], _SHARE_OF_THE_FIT * tolerance)
        return min(found, aligned, key=_size)
    return found


def _size(found: list[Records]) -> int:
    return sum(records.coefficients.size for records in found)


def _ephemeris_time(trajectory: Trajectory, seconds: tuple[float, float]) -> tuple[np.ndarray, ...]:
    """TDB seconds from J2000, in two parts."""
    return seconds_between((J2000, 0.0), tdb_of(shift(trajectory.jd_tt, np.array(seconds))))
