"""Nodes that crowd where a function of the angle φ varies fastest.

The paper's nodes are evenly spaced in φ. These are evenly spaced in another angle ψ, such that
ψ / 2 is the direction of (cos φ/2 + shear sin φ/2, (1 + stretch) sin φ/2). That is a Möbius map of
the circle. It moves a pole away from the real axis, so that the modes in ψ fall faster than those
in φ. With no shear and no stretch, ψ is φ.
"""

from __future__ import annotations

import math
from typing import Any

from orbitf._simd.compilation import inlined
from orbitf._simd.lanes import Lanes, fma, magnitude, sqrt, where_positive

_NO_GAP = 1e-100  # at a node itself, its weight then outweighs all others


@inlined
def shear_and_stretch(c: float, s: float) -> tuple[float, float]:
    """For nodes whose spacing in φ is proportional to 1 + c cos φ + s sin φ."""
    return s / (1 + c), math.sqrt(1 - c * c - s * s) / (1 + c) - 1


@inlined
def to_even_angle(cosine: Any, sine: Any, shear: float, stretch: float) -> tuple[Any, Any]:
    """From the cosine and sine of φ / 2 to a multiple of those of ψ / 2."""
    return cosine + sine * shear, sine * (1 + stretch)


@inlined
def from_even_angle(
    cosine: Lanes, sine: Lanes, shear: float, stretch: float
) -> tuple[Lanes, Lanes, Lanes]:
    """From the cosine and sine of ψ / 2 to those of φ / 2, and a multiple of dφ/dψ."""
    sine = sine / (1 + stretch)
    cosine = fma(sine, -shear, cosine)
    square = fma(cosine, cosine, sine * sine)
    length = sqrt(square)
    return cosine / length, sine / length, 1.0 / square


@inlined
def node_weight(node_cosine: Any, node_sine: Any, sign: Any, cosine: Any, sine: Any) -> Lanes:
    """A node's barycentric weight, from half angles ψ / 2. The lanes hold nodes or angles."""
    gap = node_cosine * sine - node_sine * cosine
    gap = where_positive(magnitude(gap) - _NO_GAP, gap, _NO_GAP)
    return sign * fma(node_cosine, cosine, node_sine * sine) / gap
