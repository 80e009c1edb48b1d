"""The pull of a distant point mass, relative to its pull on the centre."""

from __future__ import annotations

from typing import Any

import numpy as np

from orbitf._formulas.vectors import Vector, difference, dot


def third_body(r: Vector, body: Vector, mu: float) -> list[Any]:
    """μ (d/|d|³ − s/|s|³), with s the body's position and d = s − r.

    The two terms nearly cancel. Battin's form has no such difference: with q = |d|²/|s|² − 1,
    it is −μ (r + f s)/|d|³, where f = (1 + q)^(3/2) − 1 = q (3 + 3q + q²)/(1 + (1 + q)^(3/2)).
    """
    d = difference(body, r)
    d2, s2 = dot(d, d), dot(body, body)
    q = (dot(r, r) - 2 * dot(r, body)) / s2
    d3, s3 = d2 * np.sqrt(d2), s2 * np.sqrt(s2)
    f = q * (3 + 3 * q + q * q) * s3 / (s3 + d3)
    pull = -mu / d3
    return [pull * (r[i] + f * body[i]) for i in range(3)]
