"""What a file is to hold: its format, frame, time scale and columns, checked before any work."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import MISSING, dataclass, fields
from numbers import Integral
from pathlib import Path
from typing import NamedTuple

import astropy.units as u

from orbitf._arguments import positive, whole_number
from orbitf._earth.station import Air, Observer, Place
from orbitf._errors import InputError, warn
from orbitf._files import is_stream
from orbitf._formats.registry import Output, output_of_file, outputs, writer_of
from orbitf._frames.frames import canonical_frame, check_frame, fixed_frame, is_turning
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
_FLAGS = {"tolerance": "spk-tolerance"}
_FIRST_FIELDS = 6
_NAIF_IDS = (-(2**31), 2**31 - 1)


class Labels(NamedTuple):
    """What the caller wants the file to call its object, and its maker."""

    name: str | None = None
    object_id: str | None = None
    catalog_number: int | None = None
    originator: str | None = None

    def of(self, subject: Subject) -> tuple[str | None, str | None]:
        """The name and the identifier. The catalogue number serves for want of another."""
        own = subject.object_id
        if self.catalog_number is not None and (not own or own.isdecimal()):
            own = str(self.catalog_number)
        return self.name or subject.name, self.object_id or own


_NO_LABELS = Labels()


@dataclass(frozen=True, repr=False)
class Layout:
    format: str
    frame: str
    scale: str
    groups: tuple[str, ...] = ("states",)
    error_estimate: bool = False
    digits: int | None = None
    station: Observer | None = None
    tolerance_km: float | None = None
    naif_id: int | None = None
    covariance_axes: str | None = None
    partial_names: tuple[str, ...] = ()  # of the sensitivities; the trajectory tells them
    labels: Labels = _NO_LABELS
    covariance_step_s: float | None = None

    @property
    def output(self) -> Output:
        return outputs()[self.format]

    @property
    def holds(self) -> str:
        return self.output.holds

    @property
    def asks_for_covariance(self) -> bool:
        named = self.covariance_axes not in (None, NO_COVARIANCE) or bool(self.covariance_step_s)
        return named or any(group in COVARIANCE_GROUPS for group in self.groups)

    @property
    def keeps_covariance(self) -> bool:
        """Whether a covariance is written, if there is one."""
        by_default = self.output.covariance and self.covariance_axes is None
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
    for center in {orbit.center for orbit in orbits}:
        check_frame(frame, center)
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
    name: str | None = None,
    object_id: str | None = None,
    catalog_number: int | None = None,
    originator: str | None = None,
    covariance_step: u.Quantity | None = None,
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
    if station is not None and any(subject.center != "EARTH" for subject in subjects):
        raise InputError("Look angles need the Earth as centre. Write states or elements.")
    labels = _labels(subjects, name, object_id, catalog_number, originator)
    if naif_id is None and labels.catalog_number is not None and holds == "polynomials":
        naif_id = -100_000 - labels.catalog_number
    given = {
        "tolerance": tolerance, "naif_id": naif_id, "digits": digits, "frame": frame,
        "time_scale": time_scale, "originator": originator, "catalog_number": catalog_number,
        "covariance_step": covariance_step,
    }  # fmt: skip
    unused = _unused(outputs()[format], axes, labels, subjects)
    for key in (key for key in given if key in unused and given[key] is not None):
        flag = _FLAGS.get(key, key.replace("_", "-"))
        warn.unused(f"The {format} format has no use for {key} (--{flag}).")
    covariance_step = None if "covariance_step" in unused else covariance_step

    writer = None if holds == "closed form" else writer_of(format)
    frame = _frame(subjects, format, frame, groups, getattr(writer, "FRAMES", ()))
    scale = _scale(subjects, format, time_scale, getattr(writer, "SCALES", ()))
    local = getattr(writer, "LOCAL_AXES", ("RTN", "TNW"))
    if axes not in (None, NO_COVARIANCE, *local, frame):
        raise InputError(
            f"The states are written in {frame}, so the covariance cannot be in {axes}. Choose "
            f"{' or '.join([frame, *local])}, or change the frame."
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
        labels=labels,
        covariance_step_s=(
            None if covariance_step is None else positive(covariance_step, u.s, "covariance_step")
        ),
    )


def _unused(
    output: Output, axes: str | None, labels: Labels, subjects: Sequence[Subject]
) -> set[str]:
    """The arguments for which this output has no use."""
    holds, number = output.holds, labels.catalog_number
    is_taken = number is not None and any(labels.of(each)[1] != str(number) for each in subjects)
    useless = {
        **dict.fromkeys(("tolerance", "naif_id"), holds != "polynomials"),
        "digits": holds in ("polynomials", "even rows", "elements"),
        **dict.fromkeys(("frame", "time_scale"), holds == "elements"),
        "originator": not output.originator,
        "catalog_number": holds in ("table", "paths") and is_taken,  # they have one identifier
        "covariance_step": holds != "segments" or axes == NO_COVARIANCE,
    }
    return {key for key, is_useless in useless.items() if is_useless}


def _labels(
    subjects: Sequence[Subject],
    name: str | None,
    object_id: str | None,
    number: int | None,
    originator: str | None,
) -> Labels:
    if len(subjects) > 1 and (name, object_id, number) != (None, None, None):
        raise InputError("A name or a number is for one object. Choose one (--object).")
    name, object_id, originator = (
        None if text is None else str(text) for text in (name, object_id, originator)
    )
    if number is not None:
        number = whole_number(number, "catalog_number", 0, 999_999_999)
    return Labels(name, object_id, number, originator)


def _covariance_axes(name: str | None, format: str, groups: tuple[str, ...]) -> str | None:
    if name is None:
        return None
    output = outputs()[format]
    if str(name).upper() == NO_COVARIANCE:
        if output.holds == "closed form" or not set(groups).isdisjoint(COVARIANCE_GROUPS):
            raise InputError("This output is to hold the covariance, so its axes cannot be none.")
        return NO_COVARIANCE
    if output.holds == "closed form" or not (output.covariance or output.holds == "table"):
        raise InputError(
            f"The {format} format has no covariance in axes of your choice. Write an OEM, an OPM "
            "or a table."
        )
    return canonical_axes(name)


def _station(
    place: Place | None, refraction: Air, light_time: bool, groups: tuple[str, ...]
) -> Observer | None:
    if place is None and ("look" in groups or light_time or refraction):
        raise InputError(
            "Look angles, light time and refraction need a station (--station LAT LON KM)."
        )
    if refraction and "look" not in groups:
        warn.unused("Refraction changes only the elevation, which is among the look columns.")
    return None if place is None else Observer.of(place, refraction, light_time)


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
    centers = {subject.center for subject in subjects if "geodetic" in groups}
    fixed = {*map(fixed_frame, centers)} or {"ITRF"}
    if len(fixed) > 1:
        raise InputError("Geodetic coordinates about several bodies need a file each.")
    if wanted is None and (offered or groups == ("geodetic",)):
        wanted = offered[0] if offered else min(fixed)
    frame = output_frame(subjects, wanted)
    if offered and frame not in offered:
        raise InputError(f"The {format} format has no {frame}. Choose {' or '.join(offered)}.")
    if groups == ("geodetic",) and frame not in fixed:
        raise InputError(
            f"Geodetic coordinates are in {min(fixed)}, not {frame}. Leave the frame out."
        )
    if not {"elements", "mean"}.isdisjoint(groups) and is_turning(frame):
        raise InputError(
            f"Osculating elements need a frame that does not rotate, and {frame} does. "
            "Choose GCRF, EME2000, TEME, TOD or MOD."
        )
    return frame
