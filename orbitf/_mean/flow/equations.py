"""Gauss's equations in equinoctial elements, on any kind of number.

The elements are p, f, g, h, k (Walker, Ireland and Owens 1985) and the mean longitude λ. L is the
true longitude, w = 1 + f cos L + g sin L = p / r, and β² = 1 − e².
"""

from __future__ import annotations

from typing import Any


def gauss_rates(y: Any, cos: Any, sin: Any, beta: Any, root: Any, push: Any) -> tuple[Any, ...]:
    """``root`` is √(p / μ), and ``push`` is radial, transverse and normal. λ′ lacks n."""
    p, f, g, h, k = y[0], y[1], y[2], y[3], y[4]
    w = 1.0 + f * cos + g * sin
    radial, along, normal = push[0] * root, push[1] * root / w, push[2] * root / w
    twist, tilt = (h * sin - k * cos) * normal, (1.0 + h * h + k * k) * normal * 0.5
    in_plane = ((w + 1.0) * (f * sin - g * cos) * along - (w - 1.0) * radial) / (1.0 + beta)
    return (
        2.0 * p * along,
        radial * sin + ((w + 1.0) * cos + f) * along - g * twist,
        ((w + 1.0) * sin + g) * along - radial * cos + f * twist,
        tilt * cos,
        tilt * sin,
        in_plane - 2.0 * beta * radial / w + twist,
    )


def true_longitude_change(f: Any, g: Any, cos: Any, sin: Any, beta: Any, change: Any) -> Any:
    """What a small ``change`` of f, g and λ makes of L, by Kepler's equation."""
    df, dg, w = change[0], change[1], 1.0 + f * cos + g * sin
    stretch = (f * sin - g * cos) * (f * df + g * dg) / (1.0 + beta)
    turn = (1.0 + beta * beta / (1.0 + beta)) * (f * dg - g * df)
    at_fixed_place = (1.0 + w) * (dg * cos - df * sin + stretch) + turn
    return (w * w * change[2] - at_fixed_place) / (beta * beta * beta)


def orbit_axes(h: Any, k: Any, cos: Any, sin: Any) -> tuple[Any, Any, Any]:
    """The radial, transverse and normal directions."""
    scale = 1.0 / (1.0 + h * h + k * k)
    x, y, z = (1.0 + h * h - k * k) * scale, 2.0 * h * k * scale, -2.0 * k * scale
    v, w = (1.0 - h * h + k * k) * scale, 2.0 * h * scale
    return (
        (x * cos + y * sin, y * cos + v * sin, z * cos + w * sin),
        (y * cos - x * sin, v * cos - y * sin, w * cos - z * sin),
        (0.0 - z, 0.0 - w, (1.0 - h * h - k * k) * scale),
    )
