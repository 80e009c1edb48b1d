"""The ephemeris file of STK (.e)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, BinaryIO

import numpy as np

from orbitf._formats.oem.writer import INTERPOLATION_DEGREE
from orbitf._formats.write.layout import Layout
from orbitf._formats.write.origin import Origin, epoch_text
from orbitf._formats.write.sampling import Rows
from orbitf._formats.write.spool import Segment
from orbitf._formats.write.text import ascii_line, numbers

if TYPE_CHECKING:
    from orbitf._orbit.trajectory import Trajectory

SCALES = ("UTC",)
_COORDINATE_SYSTEMS = {
    "GCRF": "ICRF",
    "EME2000": "J2000",
    "TEME": "TEMEOfDate",
    "TOD": "TrueOfDate",
    "MOD": "MeanOfDate",
    "ITRF": "Fixed",
}
_MONTHS = "JanFebMarAprMayJunJulAugSepOctNovDec"  # strftime would follow the locale


def texts_of(layout: Layout, rows: Rows) -> list[str]:
    columns = [numbers(column, layout.digits) for column in rows.states(layout.frame).T]
    lines = map(" ".join, zip(numbers(rows.seconds), *columns, strict=True))
    return ["\n".join(lines) + "\n"]


def write(
    stream: BinaryIO, layout: Layout, trajectory: Trajectory, segments: Sequence[Segment]
) -> None:
    day, clock = epoch_text(trajectory.jd_tt, "UTC").split("T")
    year, month, day_of_month = map(int, day.split("-"))
    comments = [
        *Origin.of(trajectory).comments("UTC"),
        *([f"Object: {trajectory.name}"] if trajectory.name else []),
        *([f"Object ID: {trajectory.object_id}"] if trajectory.object_id else []),
        f"Frame: {layout.frame}. Times are SI seconds from ScenarioEpoch, which is UTC.",
    ]
    degree = min(INTERPOLATION_DEGREE, max(segment.count for segment in segments) - 1)
    lines = [
        "stk.v.11.0",
        *(f"# {ascii_line(comment)}" for comment in comments),
        "BEGIN Ephemeris",
        f"NumberOfEphemerisPoints {sum(segment.count for segment in segments)}",
        f"ScenarioEpoch {day_of_month:02} {_MONTHS[3 * month - 3 : 3 * month]} {year} {clock}",
        "InterpolationMethod Lagrange",
        f"InterpolationSamplesM1 {max(degree, 1)}",
        f"CentralBody {ascii_line(trajectory.center).title()}",
        f"CoordinateSystem {_COORDINATE_SYSTEMS[layout.frame]}",
        "DistanceUnit Kilometers",
    ]
    if len(segments) > 1:
        boundaries = [segment.first[0] for segment in segments] + [segments[-1].last[0]]
        lines += ["BEGIN SegmentBoundaryTimes", *numbers(np.unique(boundaries))]
        lines.append("END SegmentBoundaryTimes")
    stream.write("\n".join([*lines, "EphemerisTimePosVel", "", ""]).encode())
    for segment in segments:
        stream.writelines(segment.texts[0])
        stream.write(b"\n")
    stream.write(b"END Ephemeris\n")
