"""Keeping the mean height in a band: at its floor, a pair of burns goes back to its ceiling.

The burns are half a revolution apart, so they leave the eccentricity as it is, frozen or not.
"""

from __future__ import annotations

import math

import astropy.units as u
import numpy as np

from orbitf._errors import ImpactError, InputError, warn
from orbitf._ks.equations import zonal_potential
from orbitf._mean.elements import zonal_part
from orbitf._orbit.ephemeris import Ephemeris
from orbitf._planning.panel import Panel
from orbitf._planning.pilot import Impulses, Pilot
from orbitf._planning.plan import GoalError

_MARGIN = 0.02  # of the band, at each edge
_SAMPLES = 32  # in a revolution; the tesseral terms ripple the mean height by some 100 m
_LEG_REVOLUTIONS = 34, 500  # the least and the most that are flown at a time
_RIPPLE_REVOLUTIONS = 32  # after a boost, in which the ripple shows its highest crest
_ON_THE_EDGE_KM = 1e-3
_ATTEMPTS = 6


class Band:
    """Heights are in km: the mean semi-major axis less the model's radius."""

    def __init__(self, pilot: Pilot, low: float, high: float) -> None:
        self.pilot, self.low, self.high, self.margin = pilot, low, high, _MARGIN * (high - low)
        self.mu, self.radius = pilot.model.mu_km3_s2, pilot.model.radius_km
        self.period = math.tau * math.sqrt((self.radius + high) ** 3 / self.mu)
        self.zonal = zonal_part(pilot.model)
        self.settled = 0.0  # the time from which the band is to hold

    def _heights(
        self, flight: Ephemeris, knots: np.ndarray, per_revolution: int = _SAMPLES
    ) -> tuple[np.ndarray, np.ndarray]:
        """Times and mean heights. An average is costly, so the energy fills in between knots."""
        end = flight.span_s[1]
        seconds = np.linspace(0, end, math.ceil(end / self.period * per_revolution) + 1)
        states = flight.states_km(np.append(knots, seconds))
        axes = self.zonal._field_axes(flight.jd_tt)
        r, z = (
            np.linalg.norm(states[:, :3], axis=1),
            states[:, :3] @ (np.eye(3) if axes is None else axes)[2],
        )
        potential = zonal_potential(self.zonal._zonal_field, r, z) - self.mu / r
        by_energy = -self.mu / (2 * potential + (states[:, 3:] ** 2).sum(axis=1))
        offsets = flight.mean_elements(knots * u.s).a.value - by_energy[: len(knots)]
        return seconds, by_energy[len(knots) :] + np.interp(seconds, knots, offsets) - self.radius

    def _pair(self, rise: float) -> Impulses:
        """From now on, each raising the semi-major axis by half of ``rise``."""
        if not rise:
            return []
        here = self.pilot.here
        a = float(here.a.value)
        half = math.pi * math.sqrt((a + rise / 2) ** 3 / self.mu)
        distance = math.hypot(*here.gcrf_km[:3])
        pair = []
        for time, r, size in (0.0, distance, a), (half, 2 * a + rise - distance, a + rise / 2):
            before, after = (math.sqrt(self.mu * (2 / r - 1 / x)) for x in (size, size + rise / 2))
            pair.append((self.pilot.now + time, [after - before, 0.0, 0.0]))
        return pair

    def _leg(self, length: float, impulses: Impulses) -> tuple[Ephemeris, np.ndarray, np.ndarray]:
        try:
            flight = self.pilot.fly(min(length, self.pilot.stop - self.pilot.now), impulses)
        except ImpactError as impact:  # the band's floor comes first
            assert impact.ephemeris is not None
            flight = impact.ephemeris
        return flight, *self._heights(flight, np.zeros(1))

    def keep(self) -> None:
        pilot, floor, ceiling = self.pilot, self.low + self.margin, self.high - self.margin
        height, rise = pilot.here.mean_elements(pilot.model).a.value - self.radius, 0.0
        if not self.low - _ON_THE_EDGE_KM <= height <= self.high + _ON_THE_EDGE_KM:
            self._start_outside(height)
        if height < floor or self.settled:
            rise = ceiling - height
        shortest = length = self.period * _LEG_REVOLUTIONS[0]
        ripple = 0.0
        while pilot.now < pilot.stop:
            for _ in range(_ATTEMPTS):
                flight, seconds, heights = self._leg(length, impulses := self._pair(rise))
                free = seconds > 0.6 * self.period * bool(rise)
                soon = seconds < _RIPPLE_REVOLUTIONS * self.period
                crest = heights[soon & (free | (not self.settled and not pilot.now))].max(initial=0)
                as_given = not (rise or pilot.now)
                if crest < (
                    self.high + _ON_THE_EDGE_KM / 2 if as_given else ceiling + self.margin / 2
                ):
                    break
                ripple += (crest - ceiling) * bool(rise > 0)
                rise -= crest - ceiling
            rising = (heights > ceiling + self.margin / 2) & ~soon
            (outside,) = (free & ((heights < floor) | rising)).nonzero()
            if not len(outside):
                until = pilot.now + length  # the next leg may need its last revolution for a burn
                until = pilot.stop if until >= pilot.stop else until - self.period
                pilot.advance(flight, until, impulses)
                length, rise = self._length(seconds[free], heights[free] - floor), 0.0
                continue
            # The first burn comes a revolution early, as the ripple and the drag go on meanwhile.
            last = max(outside[0] - _SAMPLES, 0)
            if rise and seconds[last] < 0.6 * self.period:
                raise GoalError(
                    f"The band from {self.low:g} to {self.high:g} km cannot be held: within two "
                    f"revolutions of a boost, {pilot.now / 86400:.4g} days from the epoch, the "
                    "mean height leaves it again. Widen the band, or raise it."
                )
            pilot.advance(flight, pilot.now + seconds[last], impulses)
            aim = ceiling - ripple if heights[outside[0]] < floor else (floor + ceiling) / 2
            length, rise = shortest, aim - heights[last]  # it may take several attempts

    def _length(self, seconds: np.ndarray, room: np.ndarray) -> float:
        """Of the next leg: to the floor at this rate, since what lies beyond is flown in vain."""
        if len(seconds) < 2:
            return self.period * _LEG_REVOLUTIONS[0]
        sinking = max(-np.polyfit(seconds, room, 1)[0], 1e-15)
        ahead = min(room[len(room) // 2 :].min() / sinking, 4 * seconds[-1])
        return self.period * float(np.clip(ahead / self.period, *_LEG_REVOLUTIONS))

    def _start_outside(self, height: float) -> None:
        said = f"The mean height starts at {height:.3f} km, outside the band"
        if max(self.low - height, height - self.high) > max(25.0, self.high - self.low):
            raise InputError(
                f"{said} from {self.low:g} to {self.high:g} km. A height counts from the surface. "
                "Reach the band with orbitf.target first."
            )
        warn.suspect(f"{said}, so the first two burns bring it in.", topic="band")
        self.settled = self.period

    def _whole(self, flight: Ephemeris, per_revolution: int) -> tuple[np.ndarray, np.ndarray]:
        """With a knot on each side of every boost."""
        end = flight.span_s[1]
        boosts = np.ravel(np.add.outer(flight.jumps_s[::2], [-1e-3, self.period]))
        knots = np.union1d(np.clip(boosts, 0, end), np.linspace(0, end, 2 + int(end / 2e6)))
        return self._heights(flight, knots, per_revolution)

    def check(self, flight: Ephemeris) -> str | None:
        seconds, heights = self._whole(flight, _SAMPLES)
        beyond = np.maximum(self.low - heights, heights - self.high) * (seconds >= self.settled)
        if beyond[worst := beyond.argmax()] <= _ON_THE_EDGE_KM:
            return None
        days = seconds[worst] / 86400
        return f"the mean height reaches {heights[worst]:.6g} km after {days:.4g} days"

    def panels(self, flight: Ephemeris) -> list[Panel]:
        seconds, heights = self._whole(flight, _SAMPLES)
        return [Panel("Mean height (km)", seconds, {"mean height": heights}, (self.low, self.high))]
