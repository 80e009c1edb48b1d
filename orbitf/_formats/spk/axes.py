"""SPICE's frames by their codes (Frames Required Reading)."""

from __future__ import annotations

from functools import cache

import erfa
import numpy as np

from orbitf._formats.spk.naif import NAMES

# SPICE makes no difference between its J2000 and ICRF.
J2000, ECLIPJ2000, ITRF93 = 1, 17, 13000
_B1950, _FK4 = 2, 3
_TURNS = {"x": erfa.rx, "y": erfa.ry, "z": erfa.rz}
# By code: the frame from which it is made, and the turns of the axes in arcseconds, last first
_INERTIAL: dict[int, tuple[int, str, tuple[float, ...]]] = {
    _B1950: (J2000, "zyz", (1152.84248596724, -1002.26108439117, 1153.04066200330)),
    _FK4: (_B1950, "z", (0.525,)),
    4: (_B1950, "z", (0.53155,)),  # DE-118
    5: (_B1950, "z", (0.4107,)),  # DE-96
    6: (_B1950, "z", (0.1359,)),  # DE-102
    7: (_B1950, "z", (0.4775,)),  # DE-108
    8: (_B1950, "z", (0.5880,)),  # DE-111
    9: (_B1950, "z", (0.5529,)),  # DE-114
    10: (_B1950, "z", (0.5316,)),  # DE-122
    11: (_B1950, "z", (0.5754,)),  # DE-125
    12: (_B1950, "z", (0.5247,)),  # DE-130
    13: (_FK4, "zxz", (1177200.0, 225360.0, 1016100.0)),  # GALACTIC
    14: (J2000, "", ()),  # DE-200
    15: (J2000, "", ()),  # DE-202
    16: (J2000, "zyz", (324000.0, 133610.4, -152348.4)),  # MARSIAU
    17: (J2000, "x", (84381.448,)),  # ECLIPJ2000
    18: (_B1950, "x", (84404.836,)),  # ECLIPB1950
    19: (J2000, "zyz", (1152.71013777252, -1002.25042010533, 1153.75719544491)),  # DE-140
    20: (J2000, "zyz", (1152.72061453864, -1002.25052830351, 1153.74663857521)),  # DE-142
    21: (J2000, "zyz", (1153.03919093833, -1002.24822382286, 1153.42900222357)),  # DE-143
}
INERTIAL = {J2000, *_INERTIAL}
# Our name for each frame that turns with a body, and the body's code
TURNING = {
    ITRF93: ("ITRF", 399),
    10010: ("IAU_SUN", 10),
    **{10010 + n: (f"IAU_{NAMES[100 * n + 99]}", 100 * n + 99) for n in (1, 2, 4, 5, 6, 7, 8)},
    10020: ("IAU_MOON", 301),
    31006: ("MOON_PA", 301),  # both of DE421
    31007: ("MOON_ME", 301),
}


def to_j2000(frame: int, states: np.ndarray) -> np.ndarray:
    """States (n, 6) from an inertial frame."""
    return states if frame == J2000 else (states.reshape(-1, 3) @ _axes(frame)).reshape(-1, 6)


@cache
def _axes(frame: int) -> np.ndarray:
    """The frame's axes in J2000, as rows."""
    if frame == J2000:
        return np.eye(3)
    base, letters, angles = _INERTIAL[frame]
    axes = _axes(base)
    for letter, angle in zip(letters[::-1], angles[::-1], strict=True):
        axes = _TURNS[letter](angle * erfa.DAS2R, axes)
    return axes
