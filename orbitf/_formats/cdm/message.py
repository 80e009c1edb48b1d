"""What a CDM holds, and the keywords of version 1.0 in their order."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from orbitf._formats.ccsds.keywords import covariance_keywords
from orbitf._state.uncertainty import orbital_axes

COVARIANCE_UNITS = covariance_keywords(("R", "T", "N", "RDOT", "TDOT", "NDOT"), "m")
SUMMARY_UNITS = {
    "MISS_DISTANCE": "m",
    "RELATIVE_SPEED": "m/s",
    **{f"RELATIVE_POSITION_{axis}": "m" for axis in "RTN"},
    **{f"RELATIVE_VELOCITY_{axis}": "m/s" for axis in "RTN"},
}
METADATA = (
    "OBJECT", "OBJECT_DESIGNATOR", "CATALOG_NAME", "OBJECT_NAME", "INTERNATIONAL_DESIGNATOR",
    "OBJECT_TYPE", "OPERATOR_CONTACT_POSITION", "OPERATOR_ORGANIZATION", "OPERATOR_PHONE",
    "OPERATOR_EMAIL", "EPHEMERIS_NAME", "COVARIANCE_METHOD", "MANEUVERABLE", "ORBIT_CENTER",
    "REF_FRAME", "GRAVITY_MODEL", "ATMOSPHERIC_MODEL", "N_BODY_PERTURBATIONS",
    "SOLAR_RAD_PRESSURE", "EARTH_TIDES", "INTRACK_THRUST",
)  # fmt: skip
OD_DATES = ("TIME_LASTOB_START", "TIME_LASTOB_END")
OD_UNITS = {
    "RECOMMENDED_OD_SPAN": "d", "ACTUAL_OD_SPAN": "d", "OBS_AVAILABLE": "", "OBS_USED": "",
    "TRACKS_AVAILABLE": "", "TRACKS_USED": "", "RESIDUALS_ACCEPTED": "%", "WEIGHTED_RMS": "",
}  # fmt: skip
ADDITIONAL_UNITS = {
    "AREA_PC": "m**2", "AREA_DRG": "m**2", "AREA_SRP": "m**2", "MASS": "kg",
    "CD_AREA_OVER_MASS": "m**2/kg", "CR_AREA_OVER_MASS": "m**2/kg",
    "THRUST_ACCELERATION": "m/s**2", "SEDR": "W/kg",
}  # fmt: skip

Keywords = Mapping[str, str | float]


@dataclass(frozen=True)
class Message:
    """``states`` (2, 6) and ``covariances`` (2, 6, 6) are in GCRF at ``tt``, in km and km/s.

    ``header`` has the keywords that are of neither object, and ``objects`` those of each, without
    the states and covariances. A number among them is in the standard's unit. ``radius_km`` is the
    sum of both radii, and ``doubts`` are warnings that hold for every probability from the message.
    """

    tt: tuple[float, float]
    states: np.ndarray
    covariances: np.ndarray
    center: str = "EARTH"
    header: Keywords = field(default_factory=dict)
    objects: tuple[Keywords, Keywords] = ({}, {})
    radius_km: float | None = None
    radius_is_of_screening: bool = False
    doubts: tuple[str, ...] = ()
    velocities_are_sound: bool = True


def summary_of(states: np.ndarray) -> dict[str, float]:
    """The values of `SUMMARY_UNITS` that two inertial states give."""
    relative = 1000 * (states[1] - states[0]).reshape(2, 3)
    values = [*np.linalg.norm(relative, axis=1), *(relative @ orbital_axes(states)[0].T).ravel()]
    return dict(zip(SUMMARY_UNITS, map(float, values), strict=True))
