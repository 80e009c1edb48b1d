"""Pulses whose integrals are known. validation/runs/pulses.py tries many of them."""

import math

import astropy.units as u
import numpy as np
from orbit_support import orbit_of

import orbitf

_TURN = 2e-5  # rad/s, so that a periodic pulse comes once in a run
SHAPES = {  # of the time from the middle and of the width; and the integral
    "ramps": (lambda s, w: (np.tanh((s + w / 2) / 2) - np.tanh((s - w / 2) / 2)) / 2, lambda w: w),
    "Gaussian": (lambda s, w: np.exp(-((4 * s / w) ** 2)), lambda w: w * math.pi**0.5 / 4),
    "flat top": (lambda s, w: np.exp(-((2 * s / w) ** 8)), lambda w: w * math.gamma(9 / 8)),
    "sech": (lambda s, w: 1 - np.tanh(4 * s / w) ** 2, lambda w: w / 2),
    "rational": (lambda s, w: (1 + (2 * s / w) ** 2) ** -3, lambda w: 3 * math.pi * w / 16),
    "quotient": (lambda s, w: 1 / (1 + (2 * s / w) ** 6), lambda w: math.pi * w / 3),
    "logistic": (
        lambda s, w: 1 / (1 + np.exp(-s - w / 2)) - 1 / (1 + np.exp(w / 2 - s)),
        lambda w: w,
    ),
    "periodic": (
        lambda s, w: np.exp(-((8 * np.sin(_TURN * s / 2) / (_TURN * w)) ** 2)),
        lambda w: w * math.pi**0.5 / 4 * (1 + (_TURN * w) ** 2 / 256),
    ),
    "inverse": (  # a negative number to a negative power
        lambda s, w: np.exp(-((4e7 / w * (1e7 * (s - 1e7) ** -1 + 1)) ** 2)),
        lambda w: w * math.pi**0.5 / 4,
    ),
    "parabola": (lambda s, w: np.maximum(1 - (2 * s / w) ** 2, 0) ** 2, lambda w: 8 * w / 15),
    "window": (
        lambda s, w: np.where(abs(s) < w / 2, np.cos(np.pi * s / w) ** 2, 0),
        lambda w: w / 2,
    ),
}


def gained(random, shape):
    """The change of the polar angular momentum under a torque of that shape, and its integral."""
    form, integral = SHAPES[shape]
    sign, width = random.choice([-1, 1]), 10 * 30 ** random.uniform()
    middle = sign * random.uniform(5e3, 8e4)

    def torque(t, r, v):
        return 1e-2 * form(t - middle, width) * np.array([-r[1], r[0], 0]) / (r[:2] @ r[:2])

    radius = random.choice([7000, 26560, 42164])
    orbit = orbit_of([radius, 0, 0, 0, *np.sqrt(398600 / radius) * np.array([0.9, 0.44])])
    force = orbitf.TimedForce(torque, since=orbit.epoch) if random.integers(2) else torque
    later = orbit.propagate(sign * u.day, orbitf.J2(forces=[force]))
    before, after = (np.cross(o.r.value, o.v.value)[2] for o in (orbit, later))
    return sign * (after - before), 1e-2 * integral(width)
