"""Coefficients of a gravity field, and the sets that come with the package."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from orbitf._bodies.central_bodies import BODIES
from orbitf._constants import DATA_FOLDER, EGM2008_MU, EGM2008_RADIUS
from orbitf._errors import InputError

# Names, μ and radii. EGM2008 is the US National Geospatial-Intelligence Agency's (Pavlis et al.
# 2012), GRGM900C NASA GSFC's (Lemoine et al. 2014), JGMRO120D JPL's (Konopliv et al. 2016).
SHIPPED = {
    "EARTH": ("EGM2008", EGM2008_MU, EGM2008_RADIUS),
    "MOON": ("GRGM900C", 4902.799967088639, 1738.0),
    "MARS": ("JGMRO120D", 42828.3758157561, 3396.0),
}


class TimeFactor(NamedTuple):
    """The function of time by which an ICGEM record is multiplied. Dates are Julian dates."""

    key: str  # gfct for a constant, trnd, acos or asin
    epoch: float
    period: float  # years
    start: float  # it is zero outside start … stop
    stop: float

    def at(self, date: Any) -> Any:
        years = (date - self.epoch) / 365.25
        if self.key in ("acos", "asin"):
            value = (np.cos if self.key == "acos" else np.sin)(2 * np.pi * years / self.period)
        else:
            value = years if self.key == "trnd" else 1.0
        return value * ((self.start <= date) & (date < self.stop))


class Variation(NamedTuple):
    """What a field adds to its coefficients at a date: each factor times its part of c and s."""

    factors: tuple[TimeFactor, ...]
    c: np.ndarray  # [factor, n, m]
    s: np.ndarray
    span: tuple[float, float]  # the Julian dates between which every coefficient is given


@dataclass(frozen=True, eq=False)
class GravityField:
    """``c`` and ``s`` are fully normalised, indexed [n, m], and zero below degree 2."""

    name: str
    mu: float
    radius: float
    tide_system: str
    c: np.ndarray
    s: np.ndarray
    varies: bool = False  # whether its file has terms that vary
    variation: Variation | None = None  # those terms, if they follow the date

    def digest(self) -> str:
        """A fingerprint of the numbers, which tells two files of the same name apart."""
        numbers = np.concatenate([[self.mu, self.radius], self.c.ravel(), self.s.ravel()])
        if self.variation is not None:
            factors, c, s, _ = self.variation
            dates = [number for factor in factors for number in factor[1:]]
            numbers = np.concatenate([numbers, dates, c.ravel(), s.ravel()])
        return hashlib.sha256((numbers + 0.0).astype("<f8").tobytes()).hexdigest()[:16]


def egm2008(degree: int, order: int) -> GravityField:
    return shipped_field("EARTH", degree, order)


def shipped_field(body: str, degree: int, order: int) -> GravityField:
    """Of a body without a whole field, only J₂ is known."""
    known = BODIES[body]
    name, mu, radius = SHIPPED.get(body, ("J2", known.mu or 0.0, known.radius or 0.0))
    c, s = _coefficients(name) if body in SHIPPED else np.zeros((2, 3, 3))
    if body not in SHIPPED:
        c[2, 0] = -(known.j2 or 0.0) / np.sqrt(5)
    if degree >= len(c):
        of = "" if body in SHIPPED else f" of {known.title}"
        raise InputError(
            f"degree {degree} is beyond the built-in {name} field{of}, which ends at {len(c) - 1}: "
            "lower the degree, or give an ICGEM file as field= (--gravity-file)"
        )
    kept = np.s_[: degree + 1, : order + 1]
    return GravityField(name, mu, radius, "tide_free", c[kept], s[kept])


@cache
def _coefficients(name: str) -> np.ndarray:
    """(2, n, m). The file is one square: C is its lower triangle, and Sₙₘ stands at [m − 1, n]."""
    square = np.load(DATA_FOLDER / f"{name.lower()}.npy")
    coefficients = np.zeros((2, *square.shape))
    coefficients[0] = np.tril(square)
    coefficients[1, :, 1:] = np.triu(square, 1)[:-1].T
    coefficients.flags.writeable = False
    return coefficients
