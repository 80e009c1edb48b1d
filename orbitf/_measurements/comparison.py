"""Measurements of any kinds against one trajectory."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from orbitf._bodies.central_bodies import body_named
from orbitf._bodies.sun_and_moon import body_states
from orbitf._constants import SPEED_OF_LIGHT
from orbitf._errors import InputError, warn
from orbitf._measurements.biases import Offsets
from orbitf._measurements.collection import Measurements
from orbitf._measurements.geometry import Geometry, Motion, motion_of
from orbitf._measurements.measurement import Measurement
from orbitf._time.timescales import seconds_between, shift
from orbitf._trajectory.table.arcs import norm

if TYPE_CHECKING:
    from orbitf._orbit.trajectory import Trajectory

_FAR_S = 10.0  # of light time; twice that from the Sun-Earth Lagrange points


class Comparison(NamedTuple):
    """Residuals (n, width) in the unit of each kind, and zero in the columns that it lacks.

    ``partials`` (n, width, 6) are those of the predicted values, by the state at ``seconds``.
    """

    residuals: np.ndarray
    partials: np.ndarray
    seconds: np.ndarray


def seconds_in(trajectory: Trajectory, data: Measurements) -> np.ndarray:
    """The times of the measurements, from the trajectory's epoch."""
    return data._seconds + seconds_between(trajectory.jd_tt, data._jd_tt)[0]


def light_time_s(center: str, distance: float, jd_tt: tuple[float, float]) -> float:
    """The longest from the Earth to a satellite that is so many km from its centre."""
    if not body_named(center).is_earth:
        distance += float(norm(body_states(center, "EARTH", jd_tt)[..., :3]))
    return 1.2 * distance / SPEED_OF_LIGHT


def about_earth(trajectory: Trajectory) -> Motion:
    motion, center, jd_tt = motion_of(trajectory), trajectory.center, trajectory.jd_tt
    if body_named(center).is_earth:
        return motion
    if light_time_s(center, 0.0, jd_tt) > _FAR_S:
        warn.inaccurate(
            f"Light time is solved about the Earth, without the Sun's field. As far away as "
            f"{center}, ranges can be some tens of kilometres off."
        )
    return lambda seconds, low: (
        motion(seconds, low) + body_states(center, "EARTH", shift(jd_tt, seconds, low))
    )


def geometries(
    trajectory: Trajectory, data: Measurements, chosen: np.ndarray, offsets: Offsets | None = None
) -> Iterator[tuple[Measurement, Any, Geometry]]:
    """Each series, with its places among the ``chosen`` measurements and its geometry."""
    seconds = seconds_in(trajectory, data)[chosen]
    # Earth-fixed states must meet the stations under the orientation that they were turned with.
    subdaily = trajectory.subdaily or trajectory.frame != "ITRF"
    for each, places, rows in data._parts(chosen):
        motion = motion_of(trajectory) if each.station is None else about_earth(trajectory)
        clock = 0.0 if offsets is None else offsets.clock[chosen[places]]
        site = each._site(rows, subdaily)
        yield each, places, Geometry(rows, motion, trajectory.jd_tt, seconds[places], site, clock)


def compare(
    trajectory: Trajectory,
    data: Measurements,
    chosen: np.ndarray,
    offsets: Offsets | None = None,
    with_partials: bool = False,
) -> Comparison:
    shape = (len(chosen), data._width)
    result = Comparison(np.zeros(shape), np.zeros((*shape, 6 * with_partials)), np.zeros(shape[0]))
    for each, places, at in geometries(trajectory, data, chosen, offsets):
        residuals, partials, later = each._misses(at, with_partials)
        if not np.isfinite(residuals).all():
            raise InputError(f"{type(each).__name__}.predict gave NaN or infinity.")
        result.residuals[places, : residuals.shape[1]] = residuals
        result.seconds[places] = at._seconds + at._clock + later
        if with_partials:
            result.partials[places, : residuals.shape[1]] = partials
    if offsets is not None:
        result.residuals[:] -= offsets.values[chosen]
    return result
