"""States to and from Astropy's coordinates, in the frames that both define alike."""

from __future__ import annotations

from typing import Any

import astropy.units as u
import numpy as np
from astropy import coordinates
from astropy.time import Time

from orbitf._errors import InputError

# Astropy's other frames, and its changes between these, add aberration or an observer's place.
_FRAMES = {
    "gcrs": ("GCRF", "EARTH"),
    "itrs": ("ITRF", "EARTH"),
    "teme": ("TEME", "EARTH"),
    "hcrs": ("GCRF", "SUN"),
    "icrs": ("GCRF", "SOLAR SYSTEM BARYCENTER"),
}


def vectors_of(given: Any) -> tuple[u.Quantity, u.Quantity | None, Time, str, str]:
    """Positions and velocities (..., 3), their dates, their frame and their centre."""
    if not isinstance(given, coordinates.SkyCoord | coordinates.BaseCoordinateFrame):
        raise InputError(f"Expected a SkyCoord or a frame of Astropy, not {given!r:.60}.")
    frame, time = getattr(given, "frame", given), getattr(given, "obstime", None)
    observer = getattr(frame, "obsgeoloc" if frame.name == "gcrs" else "location", None)
    if frame.name not in _FRAMES or _is_displaced(observer):
        raise InputError(
            f"These coordinates are in {frame.name.upper()}, or seen from an observer. Give them "
            "in geocentric GCRS, ITRS or TEME, in HCRS or in ICRS."
        )
    if not frame.has_data or not frame.cartesian.x.unit.is_equivalent(u.km):
        raise InputError("These coordinates have no distance, so they are no position.")
    if time is None or frame.is_frame_attr_default("obstime"):
        raise InputError("These coordinates have no date. Give them obstime=.")
    r = np.moveaxis(frame.cartesian.without_differentials().xyz, 0, -1)
    v = np.moveaxis(frame.velocity.d_xyz, 0, -1) if frame.data.differentials else None
    return r, v, time, *_FRAMES[frame.name]


def _is_displaced(observer: Any) -> bool:
    return observer is not None and any(np.any(getattr(observer, axis).value) for axis in "xyz")


def frame_for(frame: str, center: str) -> str:
    """Ours that Astropy has too: this one, or else GCRF."""
    if ("GCRF", center) not in _FRAMES.values():
        raise InputError(f'Astropy has no frame about {center}. Take about("EARTH") first.')
    return frame if (frame, center) in _FRAMES.values() else "GCRF"


def coordinates_of(
    r: u.Quantity, v: u.Quantity, time: Time, frame: str, center: str
) -> coordinates.SkyCoord:
    name = next(name for name, ours in _FRAMES.items() if ours == (frame, center))
    rates = coordinates.CartesianDifferential(v, xyz_axis=-1)
    data = coordinates.CartesianRepresentation(r, xyz_axis=-1, differentials=rates)
    return coordinates.SkyCoord(
        data,
        frame=name,
        obstime=time,
        representation_type="cartesian",
        differential_type="cartesian",
    )
