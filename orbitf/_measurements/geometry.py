"""Where the satellite and the station are around the times of some measurements."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from astropy.time import Time

from orbitf._constants import EARTH_RATE, SPEED_OF_LIGHT
from orbitf._errors import InputError
from orbitf._formulas.two_body import conic_states
from orbitf._frames.frames import rotation_matrix, to_gcrf
from orbitf._time.timescales import TT, shift, time_of
from orbitf._trajectory.table.arcs import cross, norm

if TYPE_CHECKING:
    from orbitf._earth.ground_station import Station
    from orbitf._orbit.trajectory import Trajectory

Motion = Callable[[np.ndarray, np.ndarray | None], np.ndarray]  # of seconds, and what rounding left

_LONGEST_EXTENSION_S = 10.0  # a low orbit leaves its conic by half a metre in that time
_LIGHT_TIME_PASSES = 3  # each gains the factor v / c


class Site(NamedTuple):
    """A station in GCRF at n times: states (n, 6), north, east and up (n, 3, 3), and the pole."""

    states: np.ndarray
    axes: np.ndarray
    pole: np.ndarray

    @classmethod
    def of(cls, station: Station, tt: TT, subdaily: bool) -> Site:
        fixed = np.pad(station._itrf_km(tt), ((0, 0), (0, 3)))
        axes = station._observer.axes @ rotation_matrix("ITRF", tt, subdaily)
        return cls(to_gcrf("ITRF", tt, fixed, subdaily), axes, rotation_matrix("TOD", tt)[:, 2])


def motion_of(trajectory: Trajectory) -> Motion:
    """Light that arrives at the start of a span left before it, so a conic extends the span."""

    def states(seconds: np.ndarray, low: np.ndarray | None) -> np.ndarray:
        inside = np.clip(seconds, *trajectory.span_s)
        for start, stop in trajectory.gaps_s:
            within = (inside > start) & (inside < stop)
            inside[within] = np.where(inside[within] < (start + stop) / 2, start, stop)
        beyond = seconds - inside
        if not beyond.any() or np.abs(beyond).max() > _LONGEST_EXTENSION_S:
            return trajectory.states_km(seconds, low)
        low = np.zeros(len(seconds)) if low is None else low
        result, outside = trajectory.states_km(inside, low * (beyond == 0)), beyond != 0
        r, v, mu = result[outside, :3], result[outside, 3:], trajectory.mu_km3_s2 or 1e-9
        result[outside] = conic_states(r, v, (beyond + low)[outside], mu)
        return result

    return states


@dataclass(frozen=True)
class Geometry:
    """What `Measurement.predict` is given: the motion around the times of n measurements.

    States are plain numbers in km and km/s, in the axes of GCRF. They are about the Earth if the
    measurement has a station, and otherwise about the trajectory's centre. Any bias of the clock
    is already in the times.

    Attributes
    ----------
    rows : ndarray of int, shape (n,)
        Which of the series' measurements these are. Index arrays of your own with it.
    """

    rows: np.ndarray
    _motion: Motion
    _jd_tt: tuple[float, float]
    _seconds: np.ndarray
    _site: Site | None
    _clock: np.ndarray | float = 0.0
    _nudge: np.ndarray | None = None  # a change of the state at these times, for differences

    @property
    def times(self) -> Time:
        """The times of the measurements."""
        return time_of(self._tt)

    @property
    def _tt(self) -> TT:
        return shift(self._jd_tt, self._seconds + self._clock)

    def satellite(self, later: np.ndarray | float = 0.0) -> np.ndarray:
        """Return the satellite's states.

        Parameters
        ----------
        later : float or ndarray, optional
            Seconds after each measurement's time, such as minus the light time.

        Returns
        -------
        ndarray, shape (n, 6)
        """
        offset = later + self._clock
        seconds = self._seconds + offset
        low = (self._seconds - seconds) + offset if np.any(offset) else None
        states = self._motion(seconds, low)
        if self._nudge is not None:
            states = states + self._nudge
            states[:, :3] += np.reshape(later, (-1, 1)) * self._nudge[3:]
        return states

    def station(self, later: np.ndarray | float = 0.0) -> np.ndarray:
        """Return the station's states, with its tides.

        Parameters
        ----------
        later : float or ndarray, optional
            As in `satellite`.

        Returns
        -------
        ndarray, shape (n, 6)
        """
        states, _, pole = self._own_site
        cos, sin = self._turn(later)
        r, v = states[:, :3], states[:, 3:]
        inwards = cross(pole, v)
        moved = r + (sin * v + (1 - cos) * inwards) / EARTH_RATE
        return np.concatenate([moved, cos * v + sin * inwards], axis=1)

    def horizon(self, later: np.ndarray | float = 0.0) -> np.ndarray:
        """Return the station's north, east and up.

        Parameters
        ----------
        later : float or ndarray, optional
            As in `satellite`.

        Returns
        -------
        ndarray, shape (n, 3, 3)
            The three directions are the rows of each matrix.
        """
        _, axes, pole = self._own_site
        cos, sin = (part[..., None] for part in self._turn(later))
        ahead = cross(pole[:, None], axes)
        return axes + sin * ahead + (1 - cos) * cross(pole[:, None], ahead)

    def _turn(self, later: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        angle = EARTH_RATE * np.reshape(later + self._clock, (-1, 1))
        return np.cos(angle), np.sin(angle)

    @property
    def _own_site(self) -> Site:
        if self._site is None:
            raise InputError("This measurement has no station. Give it one when you make it.")
        return self._site

    def _bounce(self, sign: int, later: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
        """When a signal is at the satellite, and its state then.

        The signal is at the station at the time ``later``: before that for ``sign`` = 1, and after
        that for −1. For 0 it is at the satellite at that time.
        """
        states = self.satellite(later)
        if not sign:
            return np.full(len(states), later), states
        station = self.station(later)[:, :3]
        first = later + sign * norm(states[:, :3] - station) / SPEED_OF_LIGHT
        when, states = first, self.satellite(first)
        for _ in range(_LIGHT_TIME_PASSES):
            r = states[:, :3] + (when - first)[:, None] * states[:, 3:]
            when = later + sign * norm(r - station) / SPEED_OF_LIGHT
        return when, np.concatenate([r, states[:, 3:]], axis=1)

    def _leg(self, when: np.ndarray, r: np.ndarray, sign: int) -> tuple[np.ndarray, np.ndarray]:
        """When the signal that is at ``r`` at ``when`` reaches the station, and its place then.

        With ``sign`` = −1 it is when the signal left the station.
        """
        time, station = when, self.station(when)[:, :3]
        for _ in range(_LIGHT_TIME_PASSES - 1):
            time = when + sign * norm(r - station) / SPEED_OF_LIGHT
            station = self.station(time)[:, :3]
        return time, station
