"""The sizes of a file's states, held against the body that they are said to orbit."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from orbitf._bodies.central_bodies import body_named
from orbitf._errors import warn
from orbitf._formats.read.reading import Flaw, Reading
from orbitf._trajectory.table.arcs import norm

# The escape speed at the Sun's surface is 618 km/s, and nothing in the solar system is faster.
_FASTEST_KM_S = 700.0
# Of the equatorial radius. The poles of Saturn, the flattest planet, are at 0.901.
_LOWEST = 0.9
# In radii. Numbers without a unit that would be this near if they were metres are taken for metres.
# As km they would lie beyond 3.8 Hill radii of the Earth, and nearer than any planet but Venus.
_NEAR = 10.0
_SAME_MU = 1e-8  # the usual values for the Earth differ by 1e-9
_STATE_UNITS = (
    "state them with units='m' (--input-units m), or name the columns like x_m and vx_m_s"
)


class Gravity(NamedTuple):
    """A centre's GM and equatorial radius. Both are zero for a barycentre or an unknown body."""

    mu: float = 0.0
    radius: float = 0.0


def gravity_of(center: str) -> Gravity:
    body = body_named(center)
    return Gravity(body.mu or 0.0, body.radius or 0.0)


def note_other_mu(mu: float, center: str) -> None:
    """For a GM that a file states and its orbits do not keep."""
    if (known := gravity_of(center).mu) and abs(mu / known - 1) > _SAME_MU:
        warn.suspect(
            f"the file's GM, {mu:.12g} km3/s2, is not that of {center}, {known:.12g}, and the "
            "orbits do not keep it; to propagate with it, give the model mu= (--mu)"
        )


def check_sizes(states: np.ndarray, center: str, reading: Reading) -> None:
    """Refuse states (n, 6) that are in metres, and name those inside the body or too fast."""
    mu, radius = gravity_of(center)
    distance, speed = norm(states[:, :3]), norm(states[:, 3:])
    too_fast = speed > _FASTEST_KM_S
    near_as_metres = (distance > 1000 * _LOWEST * radius) & (distance < 1000 * _NEAR * radius)
    if reading.unitless_line is not None and (too_fast.any() or near_as_metres.mean() > 0.5):
        row = int(too_fast.argmax() if too_fast.any() else near_as_metres.argmax())
        size = (
            f"a speed of {speed[row]:,.0f}"
            if too_fast[row]
            else f"a radius of {distance[row]:,.0f}"
        )
        raise Flaw(
            f"the header gives no units, and with {size} the numbers look like metres, not km; "
            f"{_STATE_UNITS}. If they are km, give units='km'",
            reading.unitless_line,
        )
    # Twice the ratio of kinetic to potential energy is 1 on a circle, and 2 at escape.
    energy = (speed / 1000) ** 2 * (distance / 1000)
    if (too_fast & near_as_metres & (energy > 0.1 * mu) & (energy < 2.5 * mu)).mean() > 0.5:
        raise Flaw(
            f"a radius of {np.median(distance):,.0f} km at {np.nanmedian(speed):,.0f} km/s is no "
            "orbit, and the numbers look like metres; correct the file's units or its numbers"
        )
    if too_fast.any():
        warn.suspect(
            f"a speed of {speed[too_fast][0]:,.0f} km/s is beyond any orbit in the solar system; "
            "check whether the velocities are in m/s"
        )
    if (inside := distance < _LOWEST * radius).any():
        warn.suspect(
            f"{inside.sum():,} of the {len(states):,} positions about {center} lie inside that "
            f"body, the first {distance[inside][0]:,.6g} km from its centre; check their unit and "
            "their centre (center=, --input-center)"
        )
