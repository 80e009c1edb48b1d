"""What a file is to hold: its format, frame, time scale and columns, checked before any work."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import MISSING, dataclass, fields
from numbers import Integral
from pathlib import Path

import astropy.units as u

from orbitf._arguments import positive, whole_number
from orbitf._earth.station import Air, Place, Station
from orbitf._errors import InputError, warn
from orbitf._files import is_stream
from orbitf._formats.registry import output_of_file, outputs, writer_of
from orbitf._frames.frames import canonical_frame
from orbitf._orbit.orbit import Orbit
from orbitf._orbit.trajectory import Trajectory
from orbitf._state.state import State
from orbitf._state.uncertainty import canonical_axes
from orbitf._time.timescales import canonical_scale

Subject = Orbit | State | Trajectory

TABLES = tuple(name for name, output in outputs().items() if output.holds == "table")
COVARIANCE_GROUPS = ("sigma", "covariance")
PARTIAL_GROUPS = (*COVARIANCE_GROUPS, "stm", "sensitivity")
COLUMN_GROUPS = ("states", "elements", "mean", "geodetic", "look", "radec", *PARTIAL_GROUPS)
NO_COVARIANCE = "NONE"
_WITH_COVARIANCE = ("oem", "oem-xml", "opm", "opm-xml", "orbitf")
_FLAGS = {"tolerance": "spk-tolerance"}
_FIRST_FIELDS = 6
_NAIF_IDS = (-(2**31), 2**31 - 1)


@dataclass(frozen=True, repr=False)
class Layout:
    format: str
    frame: str
    scale: str
    groups: tuple[str, ...] = ("states",)
    error_estimate: bool = False
    digits: int | None = None
    station: Station | None = None
    tolerance_km: float | None = None
    naif_id: int | None = None
    covariance_axes: str | None = None
    partial_names: tuple[str, ...] = ()  # of the sensitivities; the trajectory tells them

    @property
    def holds(self) -> str:
        return outputs()[self.format].holds

    @property
    def asks_for_covariance(self) -> bool:
        named = self.covariance_axes not in (None, NO_COVARIANCE)
        return named or any(group in COVARIANCE_GROUPS for group in self.groups)

    @property
    def keeps_covariance(self) -> bool:
        """Whether a covariance is written, if there is one."""
        by_default = self.format in _WITH_COVARIANCE and self.covariance_axes is None
        return by_default or self.asks_for_covariance

    def axes_of(self, group: str = "covariance") -> str:
        return self.covariance_axes or ("RTN" if group == "sigma" else self.frame)

    def __repr__(self) -> str:
        """An interrupted run is known by this text, so later fields show only when they are set."""
        values = [(f.name, getattr(self, f.name), f.default) for f in fields(self)]
        values[:_FIRST_FIELDS] = [(name, x, MISSING) for name, x, _ in values[:_FIRST_FIELDS]]
        return f"Layout({', '.join(f'{name}={x!r}' for name, x, usual in values if x != usual)})"


def format_of(path: str | os.PathLike[str] | None, format: str | None = None) -> str:
    """The format that is named, else that of the suffix. A stream or a device gets CSV."""
    if format is not None:
        if not isinstance(format, str) or format.lower() not in outputs():
            raise InputError(f"Unknown format {format!r}. Choose from {', '.join(outputs())}.")
        return format.lower()
    if path is None:
        return "csv"
    file = Path(path)
    if output := output_of_file(file.name):
        return output.name
    if file.is_dir():
        raise InputError(f"Cannot write {path}: it is a folder. Give a file name.")
    if is_stream(file):
        return "csv"
    suffixes = " ".join(suffix for output in outputs().values() for suffix in output.suffixes)
    raise InputError(
        f"The suffix of {path} names no format. Use one of {suffixes}, or name the format."
    )


def output_frame(orbits: Sequence[Subject], frame: str | None) -> str:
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
    subjects: Sequence[Subject],
    format: str,
    frame: str | None = None,
    time_scale: str | None = None,
    columns: str | Sequence[str] = "states",
    error_estimate: bool = False,
    digits: int | None = None,
    *,
    station: Place | None = None,
    light_time: bool = False,
    refraction: Air = False,
    covariance_axes: str | None = None,
    tolerance: u.Quantity | None = None,
    naif_id: int | None = None,
) -> Layout:
    """A writer that has only some frames or time scales lists them, its default first."""
    holds, groups = outputs()[format].holds, _column_groups(columns)
    if station is not None and not {"look", "radec"} & set(groups):
        groups += ("look",)
    axes = _covariance_axes(covariance_axes, format, groups)
    if axes not in (None, NO_COVARIANCE) and holds == "table":
        groups += ("covariance",) * set(groups).isdisjoint(COVARIANCE_GROUPS)
    if holds != "table" and (groups != ("states",) or error_estimate):
        wanted = "an error estimate" if error_estimate else " and ".join(groups)
        raise InputError(
            f"The {format} format has no columns for {wanted}. Write CSV, ECSV or Parquet."
        )
    if digits is not None and (not isinstance(digits, Integral) or not 1 <= digits <= 17):
        raise InputError(f"digits is {digits!r}. Give a whole number from 1 to 17.")
    if any(subject.center != "EARTH" for subject in subjects) and (
        station is not None or "geodetic" in groups
    ):
        wanted = "Look angles" if station is not None else "Geodetic coordinates"
        raise InputError(f"{wanted} need the Earth as centre. Write states or elements.")
    unused = {"tolerance": tolerance, "naif_id": naif_id} if holds != "polynomials" else {}
    if holds in ("polynomials", "even rows", "elements"):
        unused["digits"] = digits
    if holds == "elements":
        unused |= {"frame": frame, "time_scale": time_scale}
    for name in (name for name, value in unused.items() if value is not None):
        flag = _FLAGS.get(name, name.replace("_", "-"))
        warn.unused(f"The {format} format has no use for {name} (--{flag}).")

    writer = None if holds == "closed form" else writer_of(format)
    frame = _frame(subjects, format, frame, groups, getattr(writer, "FRAMES", ()))
    scale = _scale(subjects, format, time_scale, getattr(writer, "SCALES", ()))
    if axes not in (None, NO_COVARIANCE, "RTN", "TNW", frame):
        raise InputError(
            f"The states are written in {frame}, so the covariance cannot be in {axes}. Choose "
            f"{frame}, RTN or TNW, or change the frame."
        )
    return Layout(
        format,
        frame,
        scale,
        groups,
        error_estimate,
        digits,
        _station(station, refraction, light_time, groups),
        None if tolerance is None else positive(tolerance, u.km, "tolerance"),
        None if naif_id is None else whole_number(naif_id, "naif_id", *_NAIF_IDS),
        axes,
    )


def _covariance_axes(name: str | None, format: str, groups: tuple[str, ...]) -> str | None:
    if name is None:
        return None
    if str(name).upper() == NO_COVARIANCE:
        if format == "orbitf" or not set(groups).isdisjoint(COVARIANCE_GROUPS):
            raise InputError("This output is to hold the covariance, so its axes cannot be none.")
        return NO_COVARIANCE
    if format == "orbitf" or format not in (*_WITH_COVARIANCE, *TABLES):
        raise InputError(
            f"The {format} format has no covariance in axes of your choice. Write an OEM, an OPM "
            "or a table."
        )
    return canonical_axes(name)


def _station(
    place: Place | None, refraction: Air, light_time: bool, groups: tuple[str, ...]
) -> Station | None:
    if place is None and ("look" in groups or light_time or refraction):
        raise InputError(
            "Look angles, light time and refraction need a station (--station LAT LON KM)."
        )
    if refraction and "look" not in groups:
        warn.unused("Refraction changes only the elevation, which is among the look columns.")
    return None if place is None else Station.of(place, refraction, light_time)


def _scale(
    subjects: Sequence[Subject], format: str, wanted: str | None, offered: Sequence[str]
) -> str:
    own = {subject.scale for subject in subjects}
    scale = canonical_scale(wanted if wanted is not None else own.pop() if len(own) == 1 else "UTC")
    if not offered or scale in offered:
        return scale
    if wanted is not None:
        warn.output(
            f"The {format} format has no dates in {scale}, so they are written in {offered[0]}."
        )
    return offered[0]


def _column_groups(columns: str | Sequence[str]) -> tuple[str, ...]:
    names = columns.split(",") if isinstance(columns, str) else columns
    groups = tuple(dict.fromkeys(str(name).strip().lower() for name in names))
    if not groups or not set(groups) <= set(COLUMN_GROUPS):
        raise InputError(
            f"Unknown columns {columns!r}. Choose from {', '.join(COLUMN_GROUPS)}, "
            "or join several with commas."
        )
    return groups


def _frame(
    subjects: Sequence[Subject],
    format: str,
    wanted: str | None,
    groups: tuple[str, ...],
    offered: Sequence[str],
) -> str:
    if wanted is None and (offered or groups == ("geodetic",)):
        wanted = offered[0] if offered else "ITRF"
    frame = output_frame(subjects, wanted)
    if offered and frame not in offered:
        raise InputError(f"The {format} format has no {frame}. Choose {' or '.join(offered)}.")
    if groups == ("geodetic",) and frame != "ITRF":
        raise InputError(f"Geodetic coordinates are in ITRF, not {frame}. Leave the frame out.")
    if not {"elements", "mean"}.isdisjoint(groups) and frame == "ITRF":
        raise InputError(
            "Osculating elements need a frame that does not rotate, and ITRF does. "
            "Choose GCRF, EME2000, TEME, TOD or MOD."
        )
    return frame
