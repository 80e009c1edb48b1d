"""What a file is to hold: its format, frame, time scale and columns, checked before any work."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from orbitf._astro.frames import canonical_frame
from orbitf._astro.timescales import canonical_scale
from orbitf._errors import InputError

if TYPE_CHECKING:
    from orbitf._orbit.orbit import Orbit

TABLES = ("csv", "ecsv", "parquet")
SEGMENTED = ("oem", "oem-xml", "stk")
SINGLE_STATE = ("opm", "opm-xml")
FORMATS = (*TABLES, *SEGMENTED, *SINGLE_STATE, "orbitf")
COLUMN_GROUPS = ("states", "elements", "geodetic")
_SUFFIXES = {
    ".csv": "csv",
    ".ecsv": "ecsv",
    ".parquet": "parquet",
    ".oem": "oem",
    ".opm": "opm",
    ".opm.xml": "opm-xml",
    ".xml": "oem-xml",
    ".e": "stk",
    ".orbitf": "orbitf",
}


@dataclass(frozen=True)
class Layout:
    format: str
    frame: str
    scale: str
    groups: tuple[str, ...] = ("states",)
    error_estimate: bool = False
    digits: int | None = None


def format_of(path: str | os.PathLike[str] | None, format: str | None = None) -> str:
    """The format that is named, else that of the suffix. A stream or a device gets CSV."""
    if format is not None:
        if not isinstance(format, str) or format.lower() not in FORMATS:
            raise InputError(f"Unknown format {format!r}. Choose from {', '.join(FORMATS)}.")
        return format.lower()
    if path is None:
        return "csv"
    file = Path(path)
    for suffix, name in _SUFFIXES.items():
        if file.name.lower().endswith(suffix):
            return name
    if file.is_dir():
        raise InputError(f"Cannot write {path}: it is a folder. Give a file name.")
    if file.exists() and not file.is_file():
        return "csv"
    raise InputError(
        f"The suffix of {path} names no format. Use one of {' '.join(_SUFFIXES)}, "
        "or name the format."
    )


def output_frame(orbits: Sequence[Orbit], frame: str | None) -> str:
    if frame is None:
        return "EME2000" if all(orbit.frame == "EME2000" for orbit in orbits) and orbits else "GCRF"
    frame = canonical_frame(frame)
    if frame not in ("GCRF", "EME2000"):
        for center in {orbit.center for orbit in orbits} - {"EARTH"}:
            raise InputError(
                f"{frame} is tied to the Earth, and the centre is {center}. Choose GCRF or EME2000."
            )
    return frame


def layout_for(
    orbits: Sequence[Orbit],
    format: str,
    frame: str | None = None,
    time_scale: str | None = None,
    columns: str | Sequence[str] = "states",
    error_estimate: bool = False,
    digits: int | None = None,
) -> Layout:
    groups = _column_groups(columns)
    if format not in TABLES and (groups != ("states",) or error_estimate):
        wanted = "an error estimate" if error_estimate else " and ".join(groups)
        raise InputError(
            f"The {format} format has no columns for {wanted}. Write CSV, ECSV or Parquet."
        )
    if digits is not None and (not isinstance(digits, int) or not 1 <= digits <= 17):
        raise InputError(f"digits is {digits!r}. Give a whole number from 1 to 17.")
    if "geodetic" in groups and any(orbit.center != "EARTH" for orbit in orbits):
        raise InputError("Geodetic coordinates need the Earth as centre. Write states or elements.")
    frame = output_frame(orbits, "ITRF" if frame is None and groups == ("geodetic",) else frame)
    _check_frame(frame, groups)
    if time_scale is None:
        scales = {orbit.scale for orbit in orbits}
        time_scale = scales.pop() if len(scales) == 1 else "UTC"
    return Layout(format, frame, canonical_scale(time_scale), groups, error_estimate, digits)


def _column_groups(columns: str | Sequence[str]) -> tuple[str, ...]:
    names = columns.split(",") if isinstance(columns, str) else columns
    groups = tuple(dict.fromkeys(str(name).strip().lower() for name in names))
    if not groups or not set(groups) <= set(COLUMN_GROUPS):
        raise InputError(
            f"Unknown columns {columns!r}. Choose from {', '.join(COLUMN_GROUPS)}, "
            "or join several with commas."
        )
    return groups


def _check_frame(frame: str, groups: tuple[str, ...]) -> None:
    if groups == ("geodetic",) and frame != "ITRF":
        raise InputError(f"Geodetic coordinates are in ITRF, not {frame}. Leave the frame out.")
    if "elements" in groups and frame == "ITRF":
        raise InputError(
            "Osculating elements need a frame that does not rotate, and ITRF does. "
            "Choose GCRF, EME2000, TEME, TOD or MOD."
        )
