"""Light and heat from the Earth, on a sphere (Knocke, Ries and Tapley 1988).

The Earth is a sphere that radiates by Lambert's law. If a point sends M in all and sees the
satellite at the zenith angle θ, the flux is (ρ²/π) ∫∫ M e / cos η · cos θ d(cos θ) dφ, where
ρ = R/r, e is the direction of the light, and η its angle to the vertical: sin η = ρ sin θ.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from orbitf._formulas.vectors import Vector, combination, dot, orbit_axes

# Gauss's rule for ∫ f(x) x dx from 0 to 1, with x = cos θ: nodes and weights.
_RINGS = (
    (0.2123405382391529, 0.0698269799014541),
    (0.5905331355592653, 0.2292411063595862),
    (0.9114120404872961, 0.2009319137389597),
)
_ELEMENTS_IN_A_RING = 6
# Day fades into night over this much of the sine of the Sun's elevation. A sharp edge would end a
# step at each element, and an element stands for a patch that is wider than this.
_TWILIGHT = 0.15


def earth_radiation(
    r: Vector, v: Vector, radius: float, sun: Vector, pole: Vector, season: Any
) -> list[Any]:
    """The flux, as a fraction of the Sun's. ``sun`` and ``pole`` are unit vectors.

    ``season`` is the cosine of the angle that the year has turned since 22 December.
    """
    axes = orbit_axes(r, v)
    local_sun, local_pole = ([dot(axis, vector) for axis in axes] for vector in (sun, pole))

    def exitance(normal: Vector) -> Any:
        sine = dot(normal, local_pole)
        seasonal, zonal = season * sine, 1.5 * sine * sine - 0.5
        albedo = 0.34 + 0.10 * seasonal + 0.29 * zonal
        emissivity = 0.68 - 0.07 * seasonal - 0.18 * zonal
        return albedo * _daylight(dot(normal, local_sun)) + emissivity / 4

    return combination(_flux(exitance, radius * dot(r, r) ** -0.5), axes)


def _flux(exitance: Callable[[Vector], Any], rho: Any) -> list[Any]:
    """In axes whose first is radial."""
    flux: list[Any] = [0.0, 0.0, 0.0]
    for ring, (cos_theta, weight) in enumerate(_RINGS):
        sin_theta = math.sqrt(1 - cos_theta**2)
        sin_eta = rho * sin_theta
        cos_eta = np.sqrt(1 - sin_eta * sin_eta)
        # The ring lies θ − η from the point below the satellite.
        up, out = (
            cos_theta * cos_eta + sin_theta * sin_eta,
            sin_theta * cos_eta - cos_theta * sin_eta,
        )
        sums: list[Any] = [0.0, 0.0, 0.0]
        for element in range(_ELEMENTS_IN_A_RING):
            azimuth = 2 * math.pi * (element + ring / 2) / _ELEMENTS_IN_A_RING
            cos, sin = math.cos(azimuth), math.sin(azimuth)
            sent = exitance((up, out * cos, out * sin))
            sums = [sums[0] + sent, sums[1] + sent * cos, sums[2] + sent * sin]
        share = rho * rho * (2 * weight / _ELEMENTS_IN_A_RING)
        sideways = -share * sin_eta / cos_eta
        flux = [
            total + factor * part
            for total, factor, part in zip(flux, (share, sideways, sideways), sums, strict=True)
        ]
    return flux


def _daylight(sine: Any) -> Any:
    """max(sine, 0), rounded off so that its integral stays the same."""
    square = sine * sine
    return (sine + (square + _TWILIGHT**2 / 2) / np.sqrt(square + _TWILIGHT**2)) * 0.5
