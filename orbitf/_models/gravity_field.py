"""Coefficients of the Earth's gravity field, and the EGM2008 set that comes with the package."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from functools import cache
from importlib import resources

import numpy as np

from orbitf._errors import InputError

EGM2008_MU = 398600.4415  # km³/s²
EGM2008_RADIUS = 6378.1363  # km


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
    text = resources.files("orbitf").joinpath("_data", "egm2008.txt").read_text(encoding="ascii")
    rows = np.loadtxt(text.splitlines())
    n, m = rows[:, :2].astype(int).T
    coefficients = np.zeros((2, n.max() + 1, m.max() + 1))
    coefficients[:, n, m] = rows[:, 2:].T
    coefficients.flags.writeable = False
    return coefficients
