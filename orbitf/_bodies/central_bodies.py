"""The bodies that an orbit can circle: their constants, their poles, and what only the Earth has.

- μ is JPL's for DE440 (NAIF's gm_de440.tpc), of each planet without its moons.
- J2 and its reference radius are those of DE431 (Sun, Moon), MESSENGER (Mercury), MGNP180U (Venus),
  MRO110C (Mars), and JPL's gravity fields of the outer planets as of 2015.
- The poles and the radii are from Archinal et al., "Report of the IAU Working Group on
  Cartographic Coordinates and Rotational Elements: 2015". The Moon's pole is from that of 2009.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from orbitf._constants import (
    EGM2008_RADIUS,
    MOON_RADIUS,
    SUN_RADIUS,
    WGS84_FLATTENING,
    WGS84_RADIUS,
)
from orbitf._errors import InputError

# The constants of Calvo, Makazaga and Murua.
EARTH_MU = 398600.44189
EARTH_RADIUS = 6378.137
EARTH_J2 = 1.08262668e-3
EARTH_HILL_RADIUS = 1.5e6  # km; beyond it the Sun rules
_SAME_BODY = 0.01  # of μ: published values for one body differ by less, and two bodies by more
_RADII = {  # equatorial and polar
    "SUN": (SUN_RADIUS, SUN_RADIUS),
    "MERCURY": (2440.53, 2438.26),
    "VENUS": (6051.8, 6051.8),
    "MOON": (MOON_RADIUS, MOON_RADIUS),
    "MARS": (3396.19, 3376.20),
    "JUPITER": (71492.0, 66854.0),
    "SATURN": (60268.0, 54364.0),
    "URANUS": (25559.0, 24973.0),
    "NEPTUNE": (24764.0, 24341.0),
}


class Pole(NamedTuple):
    """A north pole in ICRF, in degrees and in Julian centuries from J2000.

    Each term is an angle, its rate, and the amplitudes of its sine in the right ascension and of
    its cosine in the declination.
    """

    right_ascension: tuple[float, float]
    declination: tuple[float, float]
    terms: tuple[tuple[float, float, float, float], ...] = ()

    def direction(self, jd_tt: tuple[float, float]) -> tuple[float, float, float]:
        centuries = ((jd_tt[0] - 2451545.0) + jd_tt[1]) / 36525
        ra, dec = (value + rate * centuries for value, rate in self[:2])
        for phase, rate, in_ra, in_dec in self.terms:
            angle = math.radians(phase + rate * centuries)
            ra, dec = ra + in_ra * math.sin(angle), dec + in_dec * math.cos(angle)
        return direction_of(math.radians(ra), math.radians(dec))


class Body(NamedTuple):
    """A centre of motion, in km and s. Of one that is not in the table only the name is known."""

    name: str
    naif_id: int | None = None
    mu: float | None = None
    radius: float | None = None  # equatorial; the reference radius of J2
    j2: float | None = None
    pole: Pole | None = None  # None for the Earth, whose pole comes from the IERS

    @property
    def is_earth(self) -> bool:
        return self.name == "EARTH"

    @property
    def title(self) -> str:
        """Its name within a sentence."""
        name = self.name if self.mu is None else self.name.title()
        return f"the {name}" if self.name in ("SUN", "EARTH", "MOON") else name

    @property
    def kernel_code(self) -> int:
        """In a planetary kernel. A planet other than the Earth is its system's barycentre."""
        if self.name in _BARYCENTRES:
            return _BARYCENTRES[self.name]
        if self.naif_id is None:
            raise InputError(
                f"The position of {self.name} is not known, only those of {', '.join(BODIES)} and "
                "their barycentres."
            )
        return self.naif_id if self.name in ("SUN", "EARTH", "MOON") else self.naif_id // 100

    @property
    def surface(self) -> float:
        """The radius of the sphere that casts its shadow."""
        return EGM2008_RADIUS if self.is_earth else self.ellipsoid[0]

    @property
    def ellipsoid(self) -> tuple[float, float]:
        """The equatorial radius and the flattening of its figure."""
        if self.is_earth:
            return WGS84_RADIUS, WGS84_FLATTENING
        equatorial, polar = _RADII[known_body(self.name).name]
        return equatorial, 1 - polar / equatorial

    def has_mu(self, mu: float) -> bool:
        """Whether ``mu`` is some published value of this body's."""
        return self.mu is not None and abs(mu / self.mu - 1) < _SAME_BODY

    def require_earth(self, subject: str) -> None:
        """Refuse what is tied to the Earth's rotation, shape or air."""
        if not self.is_earth:
            raise InputError(
                f"{subject} is defined only about the Earth, and this orbit is about {self.name}. "
                "Use GCRF or EME2000."
            )


_MOON_TERMS = (
    (125.045, -1935.5364525, -3.8787, 1.5419),
    (250.089, -3871.072905, -0.1204, 0.0239),
    (260.008, 475263.3328725, 0.0700, -0.0278),
    (176.625, 487269.629985, -0.0172, 0.0068),
    (311.589, 964468.49931, 0.0072, -0.0029),
    (134.963, 477198.869325, 0.0, 0.0009),
    (15.134, -5806.6093575, -0.0052, 0.0008),
    (25.053, 473327.79642, 0.0043, -0.0009),
)
_MARS_TERMS = (
    (198.991226, 19139.4819985, 0.000068, 0.0),
    (226.292679, 38280.8511281, 0.000238, 0.0),
    (249.663391, 57420.7251593, 0.000052, 0.0),
    (266.183510, 76560.6367950, 0.000009, 0.0),
    (79.398797, 0.5042615, 0.419057, 0.0),
    (122.433576, 19139.9407476, 0.0, 0.000051),
    (43.058401, 38280.8753272, 0.0, 0.000141),
    (57.663379, 57420.7517205, 0.0, 0.000031),
    (79.476401, 76560.6495004, 0.0, 0.000005),
    (166.325722, 0.5042615, 0.0, 1.591274),
)
_JUPITER_TERMS = (
    (99.360714, 4850.4046, 0.000117, 0.000050),
    (175.895369, 1191.9605, 0.000938, 0.000404),
    (300.323162, 262.5475, 0.001432, 0.000617),
    (114.012305, 6070.2476, 0.000030, -0.000013),
    (49.511251, 64.3000, 0.002150, 0.000926),
)
_POLES = {
    "SUN": Pole((286.13, 0.0), (63.87, 0.0)),
    "MERCURY": Pole((281.0103, -0.0328), (61.4155, -0.0049)),
    "VENUS": Pole((272.76, 0.0), (67.16, 0.0)),
    "MOON": Pole((269.9949, 0.0031), (66.5392, 0.0130), _MOON_TERMS),
    "MARS": Pole((317.269202, -0.10927547), (54.432516, -0.05827105), _MARS_TERMS),
    "JUPITER": Pole((268.056595, -0.006499), (64.495303, 0.002413), _JUPITER_TERMS),
    "SATURN": Pole((40.589, -0.036), (83.537, -0.004)),
    "URANUS": Pole((257.311, 0.0), (-15.175, 0.0)),
    "NEPTUNE": Pole((299.36, 0.0), (43.46, 0.0), ((357.85, 52.316, 0.70, -0.51),)),
}
BODIES = {
    name: Body(name, naif_id, mu, radius, j2, _POLES.get(name))
    for name, naif_id, mu, radius, j2 in (
        ("SUN", 10, 132712440041.27942, 696000.0, 2.1106e-7),
        ("MERCURY", 199, 22031.8685514, 2440.0, 5.03e-5),
        ("VENUS", 299, 324858.592, 6051.0, 4.404435e-6),
        ("EARTH", 399, EARTH_MU, EARTH_RADIUS, EARTH_J2),
        ("MOON", 301, 4902.80011845755, 1738.0, 2.0321568e-4),
        ("MARS", 499, 42828.3736206991, 3396.0, 1.95660916e-3),
        ("JUPITER", 599, 126686531.90037, 71492.0, 1.469562e-2),
        ("SATURN", 699, 37931206.2343617, 60330.0, 1.629071e-2),
        ("URANUS", 799, 5793951.25652721, 25559.0, 3.51068e-3),
        ("NEPTUNE", 899, 6835103.14546229, 25225.0, 3.40843e-3),
    )
}
EARTH = BODIES["EARTH"]
_BARYCENTRES = {"SOLAR SYSTEM BARYCENTER": 0, "SSB": 0, "EARTH-MOON BARYCENTER": 3, "EMB": 3} | {
    f"{name} BARYCENTER": body.naif_id // 100
    for name, body in BODIES.items()
    if body.naif_id and name not in ("SUN", "MOON")
}
_BY_ANY_NAME = {"LUNA": BODIES["MOON"]} | {
    name: body
    for body in BODIES.values()
    for name in (body.name, str(body.naif_id), f"{body.name} ({body.naif_id})")
}


def body_named(name: str) -> Body:
    """By its name, its NAIF number, or both as Horizons writes them. A barycentre is no body."""
    key = str(name).strip().upper()
    return _BY_ANY_NAME.get(key) or Body(key)


def known_body(name: str) -> Body:
    body = body_named(name)
    if body.mu is None:
        raise InputError(
            f"No constants are known for {name!r}, only for {', '.join(BODIES)}. Give its mu, "
            "radius, J2 and pole as numbers."
        )
    return body


def shadows_at(center: str) -> tuple[Body, ...]:
    """The bodies that can hide the Sun there: the centre, and at the Moon also the Earth."""
    body = known_body(center)
    return {"SUN": (), "MOON": (body, EARTH)}.get(body.name, (body,))


def body_with_mu(mu: float) -> Body:
    known = (body for body in (EARTH, *BODIES.values()) if body.has_mu(mu))
    return next(known, None) or Body(f"a body with mu = {mu:.9g} km3/s2")


def direction_of(right_ascension: float, declination: float) -> tuple[float, float, float]:
    across = math.cos(declination)
    x, y = across * math.cos(right_ascension), across * math.sin(right_ascension)
    return x, y, math.sin(declination)


def equator_axes(pole: tuple[float, ...]) -> np.ndarray:
    """The matrix from GCRF to axes with this z, and x at their equator's ascending node."""
    z = np.array(pole) / math.hypot(*pole)
    tilt = math.hypot(z[0], z[1])
    x = np.array([-z[1] / tilt, z[0] / tilt, 0.0] if tilt else [1.0, 0.0, 0.0])
    return np.array([x, np.cross(z, x), z])
