"""The centres and frames that files name."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import erfa
import numpy as np

from orbitf._bodies.central_bodies import body_named
from orbitf._errors import InputError
from orbitf._formats.read.epochs import Epoch
from orbitf._formats.read.reading import Flaw, quoted, refuse_rows
from orbitf._frames import frames

OF_DATE = ("TOD", "MOD", "TEME")

# The IAU 1976 obliquity, by which Horizons, SPICE and GMAT tilt the equator of J2000
_OBLIQUITY = math.radians(84381.448 / 3600)
_COS, _SIN = math.cos(_OBLIQUITY), math.sin(_OBLIQUITY)
_FROM_ECLIPTIC = np.array([[1, 0, 0], [0, _COS, _SIN], [0, -_SIN, _COS]])

_EARTH = {"EARTH", "399", "EARTH (399)", "EARTH CENTER", "GEOCENTER", "GEOCENTRE"}
_OF_EPOCH = {
    "TOE": "TOD",
    "TOEEARTH": "TOD",
    "TRUEOFEPOCH": "TOD",
    "MOE": "MOD",
    "MOEEARTH": "MOD",
    "MEANOFEPOCH": "MOD",
    "TEMEOFEPOCH": "TEME",
}


@dataclass(frozen=True)
class Axes:
    """A file's frame. With ``frozen``, a frame of date stands still as it is at that epoch."""

    named: str
    frozen: Epoch | None = None

    @property
    def frame(self) -> str:
        """The frame that `resolve` returns."""
        return self.named if self.frozen is None else "GCRF"

    def resolve(self, vectors: np.ndarray) -> np.ndarray:
        """Vectors (..., 3) or states (..., 6) in ``frame``."""
        if self.frozen is None:
            return vectors
        from_gcrf = frames.rotation_matrix(self.named, self.frozen)
        return (vectors.reshape(-1, 3) @ from_gcrf).reshape(vectors.shape)


def from_ecliptic(states: np.ndarray) -> np.ndarray:
    """States (n, 6) from the ecliptic of J2000 to its equator."""
    return (states.reshape(-1, 3) @ _FROM_ECLIPTIC).reshape(-1, 6)


def from_geodetic(
    lat: np.ndarray,
    lon: np.ndarray,
    height: np.ndarray,
    lines: Sequence[int] | np.ndarray,
    center: str,
) -> np.ndarray:
    """Body-fixed positions (n, 3) from degrees and km over WGS 84, or that body's ellipsoid."""
    refuse_rows(np.abs(lat) > 90, "the latitude is beyond 90 deg", lines)
    return np.asarray(erfa.gd2gce(*body_named(center).ellipsoid, *np.radians([lon, lat]), height))


def center_named(name: str) -> str:
    """The centre in capitals, and "EARTH" for each way to name the Earth."""
    # To CCSDS an underscore is a blank, and Horizons adds its source in braces.
    name = " ".join(name.partition("{")[0].replace("_", " ").upper().split()) or name
    return "EARTH" if name in _EARTH else name


def frame_named(name: str) -> str | None:
    """The supported frame of this name, if there is one."""
    try:
        return frames.canonical_frame("ITRF" if _key(name) in ("FIXED", "ECF") else name)
    except InputError:
        return None


def axes_named(name: str, center: str, line: int | None, epoch: Epoch | None = None) -> Axes:
    """The axes of a frame name and, where the file gives one, a frame epoch."""
    frame = _OF_EPOCH.get(_key(name)) or frame_named(name)
    if frame is None:
        hint = "is ambiguous" if _key(name) in ("ECI", "INERTIAL") else "is not supported"
        raise Flaw(f"the frame {quoted(name)} {hint}; use one of {', '.join(frames.FRAMES)}", line)
    if center != "EARTH" and frame in frames.FRAMES[2:] and _key(name) != "FIXED":
        raise Flaw(
            f"the frame {quoted(name)} is supported about the Earth only, and the centre is "
            f"{quoted(center)}; give the states in ICRF or EME2000 axes",
            line,
        )
    try:
        frame = frames.fixed_frame(center) if _key(name) == "FIXED" else frame
        frames.check_frame(frame, center)
    except InputError:
        raise Flaw(
            f"the frame {quoted(name)} is not defined about the centre, {quoted(center)}; give "
            "the states in ICRF or EME2000 axes, or in that body's own",
            line,
        ) from None
    if epoch is None and _key(name) in _OF_EPOCH:
        raise Flaw(f"the frame {quoted(name)} needs a frame epoch, and the file gives none", line)
    return Axes(frame, epoch if frame in OF_DATE else None)


def _key(name: str) -> str:
    return re.sub(r"[\s_-]", "", name.upper())
