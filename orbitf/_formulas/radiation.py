"""Solar radiation pressure on a sphere, and the conical shadow of a spherical body."""

from __future__ import annotations

from typing import Any

import numpy as np

from orbitf._formulas.vectors import Vector, difference, dot
from orbitf._series.expression import select


def radiation_pressure(r: Vector, sun: Vector, strength: Any) -> list[Any]:
    """An inverse-square push away from the Sun; ``strength`` is P·au²·Cr·A/m, in km³/s²."""
    to_sun = difference(sun, r)
    square = dot(to_sun, to_sun)
    push = -strength / (square * np.sqrt(square))
    return [push * component for component in to_sun]


def sunlit_fraction(r: Vector, sun: Vector, body_radius: float, sun_radius: float) -> Any:
    """The part of the Sun's disc that is in view (Montenbruck and Gill 2000, section 3.4.2).

    Positions count from the body that casts the shadow. a and b are the apparent radii of the Sun
    and that body, and c the angle between their centres. The edges are found from cosines, which
    unlike c are smooth where the centres line up.
    """
    to_sun = difference(sun, r)
    to_body_centre, to_sun_centre = np.sqrt(dot(r, r)), np.sqrt(dot(to_sun, to_sun))
    sin_a, sin_b = sun_radius / to_sun_centre, body_radius / to_body_centre
    cos_a, cos_b = np.sqrt(1 - sin_a * sin_a), _root_of_size(1 - sin_b * sin_b)
    cos_c = -dot(r, to_sun) / (to_body_centre * to_sun_centre)
    touching = cos_c - (cos_a * cos_b - sin_a * sin_b)  # c < a + b
    nested = cos_c - (cos_a * cos_b + sin_a * sin_b)  # c < |a − b|

    a, b, c = np.arcsin(sin_a), np.arctan2(sin_b, cos_b), np.arccos(cos_c)
    # The discs' common chord has half-length y, and lies x from the Sun's centre.
    x = (c * c + a * a - b * b) / (2 * c)
    y = _root_of_size((a - x) * (a + x))
    overlap = a * a * np.arctan2(y, x) + b * b * np.arctan2(y, c - x) - c * y
    penumbra = 1 - overlap / (np.pi * a * a)
    ring_or_umbra = select(sin_a - sin_b, 1 - (b / a) ** 2, 0.0)
    return select(touching, select(nested, ring_or_umbra, penumbra), 1.0)


def _root_of_size(x: Any) -> Any:
    """√|x| with no switch: x is negative only in a trial step past an edge, or by rounding."""
    return np.sqrt(np.sqrt(x * x))
