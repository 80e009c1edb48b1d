"""The keywords of a CCSDS message, whether they came as KVN, XML, JSON or CSV."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from astropy import units as u

from orbitf._errors import InputError, warn
from orbitf._formats.ccsds.keywords import STATE_UNITS
from orbitf._formats.read import epochs, numerals
from orbitf._formats.read.axes import Axes, axes_named, center_named
from orbitf._formats.read.reading import Flaw, listed, quoted
from orbitf._formats.read.text import name_or_none
from orbitf._formats.read.tracks import Rows
from orbitf._formats.read.units import converted, is_unit
from orbitf._state.spacecraft import Spacecraft

KINDS = ("OPM", "OMM", "OEM")
SPACECRAFT_KEYS = ("MASS", "DRAG_AREA", "DRAG_COEFF", "SOLAR_RAD_AREA", "SOLAR_RAD_COEFF")

ELEMENT_KEYS = (
    "SEMI_MAJOR_AXIS", "ECCENTRICITY", "INCLINATION", "RA_OF_ASC_NODE", "ARG_OF_PERICENTER",
)  # fmt: skip
# What each kind of message may have, apart from covariances and manoeuvres
_COMMON_KEYS = {
    "CLASSIFICATION", "CREATION_DATE", "ORIGINATOR", "MESSAGE_ID",
    "OBJECT_NAME", "OBJECT_ID", "CENTER_NAME", "REF_FRAME", "REF_FRAME_EPOCH", "TIME_SYSTEM",
}  # fmt: skip
_KNOWN_KEYS = {
    "OPM": {
        *_COMMON_KEYS, "EPOCH", *STATE_UNITS, *SPACECRAFT_KEYS,
        *ELEMENT_KEYS, "TRUE_ANOMALY", "MEAN_ANOMALY", "GM",
    },
    "OEM": {
        *_COMMON_KEYS, "START_TIME", "STOP_TIME", "USEABLE_START_TIME", "USEABLE_STOP_TIME",
        "INTERPOLATION", "INTERPOLATION_DEGREE",
    },
    "OMM": {
        *_COMMON_KEYS, "EPOCH", *SPACECRAFT_KEYS, *ELEMENT_KEYS[1:], "MEAN_ANOMALY", "MEAN_MOTION",
        "CCSDS_OMM_VERS", "MEAN_ELEMENT_THEORY", "EPHEMERIS_TYPE", "CLASSIFICATION_TYPE",
        "NORAD_CAT_ID", "ELEMENT_SET_NO", "REV_AT_EPOCH",
        "BSTAR", "MEAN_MOTION_DOT", "MEAN_MOTION_DDOT",
    },
}  # fmt: skip
_MANEUVER_KEYS = {
    f"MAN_{key}"
    for key in ("EPOCH_IGNITION", "DURATION", "DELTA_MASS", "REF_FRAME", "DV_1", "DV_2", "DV_3")
}
_COVARIANCE_KEY = re.compile(r"COV_REF_FRAME|C[XYZ](_DOT)?_[XYZ](_DOT)?")


class Field(NamedTuple):
    text: str
    line: int
    unit: str = ""


@dataclass
class Record:
    """Keywords that each come once. ``kind`` names the group in messages."""

    kind: str
    line: int
    fields: dict[str, Field] = field(default_factory=dict)
    marks: numerals.Marks = field(default_factory=numerals.Marks)

    def put(self, key: str, value: Field) -> None:
        earlier = self.fields.setdefault(key, value)
        if (earlier.text, earlier.unit) != (value.text, value.unit):
            raise Flaw(f"{key} was given another value on line {earlier.line}", value.line)

    def has(self, key: str) -> bool:
        return key in self.fields and bool(self.fields[key].text)

    def need(self, key: str) -> Field:
        if key not in self.fields:
            raise Flaw(f"the {self.kind} that starts here has no {key}", self.line)
        if not self.fields[key].text:
            raise Flaw(f"{key} has no value", self.fields[key].line)
        return self.fields[key]

    def text(self, key: str) -> str | None:
        return name_or_none(self.fields[key].text) if key in self.fields else None

    def number(self, key: str, unit: str = "") -> float:
        """The value in ``unit``, which is also the standard's unit for a value that names none."""
        text, line, given = self.need(key)
        if text.endswith("]") and "[" in text:
            text, _, given = text[:-1].partition("[")
        elif is_unit(text.partition(" ")[2]):
            text, _, given = text.partition(" ")
        value = numerals.number(text, key, line, self.marks)
        if given.strip():
            value = converted(value, given, unit or "1", key, line)
        if not math.isfinite(value):
            raise Flaw(f"{key} is too large", line)
        return value

    def state(self) -> np.ndarray:
        return np.array([self.number(key, unit) for key, unit in STATE_UNITS.items()])

    def epoch(self, key: str, scale: str) -> epochs.Epoch:
        text, line, _ = self.need(key)
        if scale == "GMST":
            return epochs.sidereal_date(text, line)
        return epochs.date(text, scale, line)

    def spacecraft(self) -> Spacecraft | None:
        """Mass, areas and coefficients. A mass of zero is a common stand-in for none."""
        values: list[float | u.Quantity | None] = []
        for key, unit in zip(SPACECRAFT_KEYS, ("kg", "m**2", "", "m**2", ""), strict=True):
            value = self.number(key, unit) if self.has(key) else None
            if value is not None and value < 0:
                raise Flaw(f"{key} is negative", self.fields[key].line)
            if value is None or (key == "MASS" and value == 0):
                values.append(None)
            else:
                values.append(value * u.Unit(unit) if unit else value)
        if all(value is None for value in values):
            return None
        try:
            return Spacecraft(*values)
        except InputError as error:
            raise Flaw(str(error), self.line) from None


@dataclass
class Covariance(Record):
    """Its terms are keywords, or the ``rows`` of an OEM. A ``flaw`` waits until it is used."""

    rows: list[Field] = field(default_factory=list)
    flaw: Flaw | None = None

    def put(self, key: str, value: Field) -> None:
        try:
            super().put(key, value)
        except Flaw as flaw:
            self.flaw = flaw


@dataclass
class Section(Record):
    """An OPM, an OMM, or one segment of an OEM."""

    maneuvers: list[Record] = field(default_factory=list)
    user_defined: dict[str, Field] = field(default_factory=dict)  # without "USER_DEFINED_"
    comments: list[Field] = field(default_factory=list)
    rows: Rows = field(default_factory=Rows)
    covariances: list[Covariance] = field(default_factory=list)
    has_acceleration: bool = False

    def put(self, key: str, value: Field) -> None:
        if key == "COMMENT":
            self.comments.append(value)
        elif key.startswith("MAN_"):
            if not self.maneuvers or key in self.maneuvers[-1].fields:
                self.maneuvers.append(Record("manoeuvre", value.line))
            self.maneuvers[-1].put(key, value)
        elif _COVARIANCE_KEY.fullmatch(key):
            (self.covariances or [self.new_covariance(value.line)])[-1].put(key, value)
        elif key.startswith("USER_DEFINED"):
            self.user_defined[key.removeprefix("USER_DEFINED").removeprefix("_")] = value
        else:
            super().put(key, value)

    def new_covariance(self, line: int) -> Covariance:
        self.covariances.append(Covariance("covariance", line))
        return self.covariances[-1]

    def names(self) -> tuple[str | None, str | None]:
        """The object's name and identifier, for which the standard has the filler UNKNOWN."""
        name, object_id = self.text("OBJECT_NAME"), self.text("OBJECT_ID")
        return None if name == "UNKNOWN" else name, None if object_id == "UNKNOWN" else object_id

    def scale(self) -> str:
        text, line, _ = self.need("TIME_SYSTEM")
        sidereal = self.kind == "OPM" and text.upper() == "GMST"
        return "GMST" if sidereal else epochs.scale_named(text, line)

    def center(self) -> str:
        return center_named(self.need("CENTER_NAME").text)

    def axes(self, state_epoch: epochs.Epoch | None = None) -> Axes:
        """REF_FRAME, held still at REF_FRAME_EPOCH unless that is the epoch of the only state."""
        text, line, _ = self.need("REF_FRAME")
        epoch = self.epoch("REF_FRAME_EPOCH", self.scale()) if self.has("REF_FRAME_EPOCH") else None
        axes = axes_named(text, self.center(), line, epoch)
        if axes.frozen is not None and axes.frozen == state_epoch:
            return Axes(axes.named)
        if epoch is not None and axes.named == "ITRF":
            warn.unused("REF_FRAME_EPOCH is not applied to ITRF, whose axes turn with the Earth")
        elif axes.frozen is not None:
            warn.assumed(
                f"the {axes.named} axes are those of REF_FRAME_EPOCH, "
                f"{self.fields['REF_FRAME_EPOCH'].text}; the states are converted to GCRF"
            )
        return axes

    def note_unused(self) -> None:
        epoch = self.rows.times[0] if self.rows else self.text("EPOCH") or ""
        if epoch.upper().endswith("Z") and self.has("TIME_SYSTEM") and self.scale() != "UTC":
            warn.suspect(
                f"epochs end in Z, which means UTC, and are read in {self.scale()}, the TIME_SYSTEM"
            )
        if self.covariances and self.kind == "OMM":
            warn.unused("the covariance in the file is not used")
        if self.has_acceleration:
            warn.unused("the accelerations in the file are not used")
        if self.maneuvers and self.kind != "OPM":
            warn.unused(f"manoeuvres are no part of an {self.kind}, and are not applied")
        keys = [key for key in self.fields if key not in _KNOWN_KEYS[self.kind]]
        keys += [key for m in self.maneuvers for key in m.fields if key not in _MANEUVER_KEYS]
        keys += [f"USER_DEFINED_{key}" for key in self.user_defined if not key.startswith("ORBITF")]
        if unused := [quoted(key) for key in dict.fromkeys(keys)]:
            warn.unused(
                f"these keywords of the {self.kind} are not used: {listed(unused, most=20)}"
            )


def check_version(kind: str, version: str, line: int) -> None:
    if not re.fullmatch(r"[123]([.,]\d*)?", version.strip()):
        raise Flaw(f"{kind} version {quoted(version)} is not supported; versions 1 to 3 are", line)
