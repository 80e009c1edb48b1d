"""The ephemeris file of STK (.e)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, BinaryIO

import numpy as np

from orbitf._errors import InputError
from orbitf._formats.oem.writer import INTERPOLATION_DEGREE
from orbitf._formats.write import covariance
from orbitf._formats.write.layout import Layout
from orbitf._formats.write.origin import Origin, epoch_text
from orbitf._formats.write.sampling import Rows
from orbitf._formats.write.spool import Segment
from orbitf._formats.write.text import ascii_line, keyword_value, number_lines, numbers
from orbitf._frames.frames import fixed_frame, is_turning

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
LOCAL_AXES = ()  # its covariances are in the frame of its states
_MONTHS = "JanFebMarAprMayJunJulAugSepOctNovDec"  # strftime would follow the locale


def texts_of(layout: Layout, rows: Rows) -> list[bytes]:
    times = [*map(str.encode, numbers(rows.seconds))]
    states = number_lines(times, [*rows.states(layout.frame).T], b" ", layout.digits)
    dated, terms = covariance.lower_terms(layout, rows)
    matrices = zip(numbers(dated.seconds), *terms, strict=True)
    return [states, "".join(" ".join(each) + "\n" for each in matrices).encode()]


def write(
    stream: BinaryIO, layout: Layout, trajectory: Trajectory, segments: Sequence[Segment]
) -> None:
    fixed = is_turning(layout.frame) and fixed_frame(trajectory.center)
    system = "Fixed" if layout.frame == fixed else _COORDINATE_SYSTEMS.get(layout.frame)
    if system is None:
        raise InputError(f"STK has no {layout.frame}. Choose GCRF, or write an OEM.")
    day, clock = epoch_text(trajectory.jd_tt, "UTC").split("T")
    year, month, day_of_month = map(int, day.split("-"))
    name, object_id = layout.labels.of(trajectory)
    comments = [
        *Origin.of(trajectory).header(layout),
        *([f"Object: {keyword_value(name)}"] if name else []),
        *([f"Object ID: {keyword_value(object_id)}"] if object_id else []),
        *([f"Originator: {layout.labels.originator}"] if layout.labels.originator else []),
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
        f"CoordinateSystem {system}",
        "DistanceUnit Kilometers",
    ]
    if covariances := sum(segment.last_lines for segment in segments):
        lines += [f"NumberOfCovariancePoints {covariances}", "CovarianceFormat LowerTriangular"]
    if len(segments) > 1:
        boundaries = [segment.first[0] for segment in segments] + [segments[-1].last[0]]
        lines += ["BEGIN SegmentBoundaryTimes", *numbers(np.unique(boundaries))]
        lines.append("END SegmentBoundaryTimes")
    stream.write("\n".join([*lines, "EphemerisTimePosVel", "", ""]).encode())
    for segment in segments:
        stream.writelines(segment.texts[0])
        stream.write(b"\n")
    if covariances:
        stream.write(b"CovarianceTimePosVel\n\n")
        for segment in segments:
            stream.writelines(segment.texts[1])
        stream.write(b"\n")
    stream.write(b"END Ephemeris\n")
