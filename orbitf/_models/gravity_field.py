"""Coefficients of the Earth's gravity field, and the EGM2008 set that comes with the package."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from functools import cache

import numpy as np

from orbitf._astro.constants import DATA_FOLDER, EGM2008_MU, EGM2008_RADIUS
from orbitf._errors import InputError


@dataclass(frozen=True, eq=False)
class GravityField:
    """``c`` and ``s`` are fully normalised, indexed [n, m], and zero below degree 2."""

    name: str
    mu: float
    radius: float
    tide_system: str
    c: np.ndarray
    s: np.ndarray
    varies: bool = False  # whether the coefficients were evaluated at a date

    def digest(self) -> str:
        """A fingerprint of the numbers, which tells two files of the same name apart."""
        numbers = np.concatenate([[self.mu, self.radius], self.c.ravel(), self.s.ravel()])
        return hashlib.sha256((numbers + 0.0).astype("<f8").tobytes()).hexdigest()[:16]


def egm2008(degree: int = 36, order: int = 36) -> GravityField:
    c, s = _egm2008_coefficients()
    if degree >= len(c):
        raise InputError(
            f"degree {degree} is beyond the built-in EGM2008 field, which ends at {len(c) - 1}: "
            "lower the degree, or give an ICGEM file as field= (--gravity-file)"
        )
    kept = np.s_[: degree + 1, : order + 1]
    return GravityField("EGM2008", EGM2008_MU, EGM2008_RADIUS, "tide_free", c[kept], s[kept])


@cache
def _egm2008_coefficients() -> np.ndarray:
    """EGM2008 (US National Geospatial-Intelligence Agency; Pavlis et al. 2012), as (2, n, m).

    The file is one square: C is its lower triangle, and Sₙₘ stands at [m − 1, n].
    """
    square = np.load(DATA_FOLDER / "egm2008.npy")
    coefficients = np.zeros((2, *square.shape))
    coefficients[0] = np.tril(square)
    coefficients[1, :, 1:] = np.triu(square, 1)[:-1].T
    coefficients.flags.writeable = False
    return coefficients
