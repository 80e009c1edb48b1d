"""Whether a run comes near the bodies other than its centre, or hits one."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from orbitf._bodies.central_bodies import BODIES, Body
from orbitf._constants import AU, MOON_LEAST_DISTANCE, THIRD_BODY_MU
from orbitf._errors import warn
from orbitf._models.environment import Environment
from orbitf._propagation.clearance import Obstacle
from orbitf._time.timescales import TT, shift

# The least and the greatest distance from the Sun, in au.
_APSIDES = {
    "SUN": (0.0, 0.0),
    "MERCURY": (0.307, 0.467),
    "VENUS": (0.718, 0.729),
    "EARTH": (0.980, 1.020),
    "MOON": (0.980, 1.020),
    "MARS": (1.38, 1.67),
    "JUPITER": (4.94, 5.47),
    "SATURN": (9.0, 10.13),
    "URANUS": (18.2, 20.2),
    "NEPTUNE": (29.7, 30.5),
}
_COARSE, _FINE = np.linspace(-1, 1, 9), np.linspace(-1, 1, 129)
_UNSTABLE_ANGLE = 2.5  # rad of the centre's orbit, in which an error near L1 or L2 grows 100-fold
_REFINEMENTS = 7  # each is 128 times finer


class Neighbour(NamedTuple):
    name: str
    is_solid: bool  # whether an orbit ends at its surface; if not, it is a point


def least_distance(body: Body, center: Body) -> float:
    if {body.name, center.name} == {"EARTH", "MOON"}:
        return MOON_LEAST_DISTANCE
    inner, outer = sorted((_APSIDES[body.name], _APSIDES[center.name]))
    return (outer[0] - inner[1]) * AU


def _primary(body: Body) -> Body:
    return BODIES["EARTH" if body.name == "MOON" else "SUN"]


def _mass_ratio(body: Body) -> float:
    return THIRD_BODY_MU[body.name] / THIRD_BODY_MU[_primary(body).name]


def _influence(body: Body, center: Body) -> float:
    """The radius of its sphere of influence, after Laplace. A primary gets half the way."""
    if body.name == "SUN" or body == _primary(center):
        return least_distance(body, center) / 2
    return least_distance(body, _primary(body)) * _mass_ratio(body) ** 0.4


class Encounters:
    """What one run has met. ``axes`` takes GCRF to the axes of its segments."""

    def __init__(
        self, neighbours: Sequence[Neighbour], world: Environment, tt: TT, axes: np.ndarray | None
    ) -> None:
        self._neighbours, self._world, self._tt, self._axes = neighbours, world, tt, axes
        self.closest: dict[str, tuple[float, float]] = {}  # the distance and the time of a flyby
        self._inside: dict[str, float] = {}
        self._far_out: list[float] = []  # the first and the last time in the outer Hill sphere
        self.struck: Body | None = None

    def impact(self, arcs: np.ndarray, numbers: np.ndarray) -> float | None:
        """When these arcs first meet a solid body. They come in the order of the run."""
        hits = []
        for name, is_solid in self._neighbours:
            body, center = BODIES[name], self._world.center
            if body == _primary(center):
                hill = least_distance(body, center) * (_mass_ratio(center) / 3) ** (1 / 3)
                times = [*self._far_out, *arcs["start"][arcs["size"] ** 2 > hill / 2].tolist()]
                self._far_out = times and [min(times), max(times)]
            reach = _influence(body, center)
            far_out = arcs[arcs["size"] ** 2 > least_distance(body, center) - reach]
            if len(far_out) and (entry := self._entry(body, reach, far_out, numbers)) is not None:
                if is_solid:
                    hits.append((abs(entry - arcs["start"][0]), entry, body))
                else:
                    self._inside.setdefault(name, entry)
        if not hits:
            return None
        _, time, self.struck = min(hits)
        return time

    def _position(self, name: str, seconds: np.ndarray) -> np.ndarray:
        position = self._world.position_of(name).values(shift(self._tt, seconds))
        return position if self._axes is None else position @ self._axes.T

    def _entry(
        self, body: Body, reach: float, arcs: np.ndarray, numbers: np.ndarray
    ) -> float | None:
        """The body's own pull keeps the steps near it about as short as their distance from it."""
        probe = Obstacle(body.name, body.surface, 0.0, partial(self._position, body.name))
        arcs = arcs[probe._distances(arcs, numbers, _COARSE)[1].min(axis=1) < 2 * reach]
        if not len(arcs):
            return None
        times, distances = probe._distances(arcs, numbers, _FINE)
        nearest = float(distances.min()), float(times.flat[distances.argmin()])
        if nearest[0] < reach:
            self.closest[body.name] = min(self.closest.get(body.name, nearest), nearest)
        if nearest[0] >= body.surface:
            return None
        index, samples = int((distances < body.surface).any(axis=1).argmax()), _FINE
        for _ in range(_REFINEMENTS):
            (times,), (distances,) = probe._distances(arcs[index : index + 1], numbers, samples)
            inside = np.flatnonzero(distances < body.surface)
            first = int(inside[0]) if len(inside) else len(samples) - 1
            samples = np.linspace(samples[max(first - 1, 0)], samples[first], len(_FINE))
        return float(times[first])

    def report(self) -> None:
        if self._far_out and self.struck is None:
            primary = _primary(center := self._world.center)
            rate = (THIRD_BODY_MU[primary.name] / least_distance(primary, center) ** 3) ** 0.5
            if np.ptp(self._far_out) * rate > _UNSTABLE_ANGLE:
                warn.inaccurate(
                    f"The orbit stays where {primary.title} pulls about as much as {center.title}. "
                    "Errors can grow exponentially there, and the error estimate leaves that out: "
                    "validate measures it."
                )
        for name, (distance, time) in self.closest.items():
            body = BODIES[name]
            passes = f"passes {distance:,.0f} km from the centre of {body.title} at {round(time)} s"
            if body == self.struck:
                continue
            if name in self._inside:
                warn.model(
                    f"The orbit is inside {body.title} about {self._inside[name]:.0f} s from the "
                    f"epoch. The model takes {body.title} for a point, so no real object follows "
                    f'the states beyond that. Use moon=False, forces=[ThirdBody("{name}")].'
                )
            elif self._world.kernel is None:
                warn.model(
                    f"The orbit {passes}, where ERFA's series can cost 150 km, and the error "
                    f'estimate does not hold. Use moon=False, forces=[ThirdBody("{name}", '
                    'degree=50)], or at least kernel="DE421" (--model precise).'
                )
            else:
                point = f" To orbit {body.title}, make it the centre: this model lacks its field."
                warn.inaccurate(
                    f"The orbit {passes}. A flyby magnifies errors, often a thousandfold or more, "
                    "and the error estimate leaves that out: validate measures it."
                    + point
                    * ((name, False) in self._neighbours)
                )
