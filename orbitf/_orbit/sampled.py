"""An ephemeris as a file holds it: states at listed times."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from astropy import units as u

from orbitf._astro import frames, timescales

if TYPE_CHECKING:
    from astropy.table import QTable
    from astropy.time import Time

    from orbitf._orbit.spacecraft import Spacecraft


@dataclass(frozen=True, eq=False)
class Segment:
    """States in rising time order, between which the motion is smooth.

    ``tt`` is a pair of (n,) arrays, the TT Julian date. ``states`` is (n, 6), km and km/s in
    ``frame``, with NaN velocities where the file has none. ``degree`` is the interpolation degree
    that the file advises. ``usable`` holds the TT ends of the part that the file vouches for, where
    that is less than all: the states beyond it only pad the interpolation.
    """

    tt: tuple[np.ndarray, np.ndarray]
    states: np.ndarray
    frame: str
    degree: int | None = None
    usable: tuple[tuple[float, float], tuple[float, float]] | None = None

    def __len__(self) -> int:
        return len(self.states)

    def states_in(self, frame: str) -> np.ndarray:
        """The (n, 6) states in another frame."""
        if frame == self.frame:
            return self.states
        # A missing velocity must not spread to the position.
        missing = np.isnan(self.states[:, 3:]).any(axis=1)
        gcrf = frames.to_gcrf(self.frame, self.tt, np.nan_to_num(self.states))
        states = np.array(frames.from_gcrf(frame, self.tt, gcrf))
        states[missing, 3:] = np.nan
        return states


@dataclass(frozen=True, eq=False, repr=False)
class SampledEphemeris:
    """The states of one object, as `read_ephemeris` finds them in a file.

    ``times``, ``r`` and ``v`` run through all ``segments``, in ``frame`` and ``scale``. ``v`` is
    NaN where the file gives positions only.
    """

    name: str | None
    object_id: str | None
    center: str
    frame: str
    scale: str
    segments: list[Segment]
    spacecraft: Spacecraft | None = None

    def __len__(self) -> int:
        return sum(len(segment) for segment in self.segments)

    def __repr__(self) -> str:
        return (
            f"<SampledEphemeris of {self.name or self.object_id or 'an unnamed object'}: "
            f"{len(self)} states about {self.center}, {self.frame}, {self.scale}>"
        )

    @property
    def times(self) -> Time:
        """The epochs. GPS time comes as TAI, since Astropy has no such scale."""
        jd1 = np.concatenate([segment.tt[0] for segment in self.segments])
        jd2 = np.concatenate([segment.tt[1] for segment in self.segments])
        return timescales.time_of((jd1, jd2), self.scale)

    @property
    def r(self) -> u.Quantity:
        """Positions, (n, 3)."""
        return self.rv()[0]

    @property
    def v(self) -> u.Quantity:
        """Velocities, (n, 3)."""
        return self.rv()[1]

    def rv(self, *, frame: str | None = None) -> tuple[u.Quantity, u.Quantity]:
        """Positions and velocities at ``times``, in the file's frame or another."""
        frame = self.frame if frame is None else frames.canonical_frame(frame)
        states = np.concatenate([segment.states_in(frame) for segment in self.segments])
        return states[:, :3] << u.km, states[:, 3:] << u.km / u.s

    def to_table(self) -> QTable:
        """The columns ``time``, ``r`` and ``v``."""
        from astropy.table import QTable

        r, v = self.rv()
        meta: dict[str, Any] = {
            "object": self.name,
            "object_id": self.object_id,
            "center": self.center,
            "frame": self.frame,
        }
        return QTable({"time": self.times, "r": r, "v": v}, meta=meta)
