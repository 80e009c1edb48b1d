"""The Earth's gravity field beyond its central term."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from orbitf._astro.earth_orientation import warn_if_unmeasured
from orbitf._astro.timescales import shift
from orbitf._errors import InputError
from orbitf._forces.geopotential import Harmonics
from orbitf._models.force import Force
from orbitf._models.gravity_field import GravityField, egm2008
from orbitf._models.icgem import read_icgem


@dataclass(frozen=True)
class Gravity(Force):
    """EGM2008, or the ICGEM file ``path`` with its varying terms at the Julian date ``date``.

    The coefficients are read only when they are used, and must then match ``digest``.
    """

    degree: int
    order: int
    digest: str
    path: str | None = None
    date: float | None = None

    @property
    def field(self) -> GravityField:
        field = read_field(self.degree, self.order, self.path, self.date)
        if field.digest() != self.digest:
            raise InputError(
                f"The gravity field in {self.path or 'this release'} is not the one that "
                "the ephemeris was made with. Make the model anew."
            )
        return field

    def harmonics(self) -> Sequence[Harmonics]:
        field = self.field
        return [Harmonics(field.mu, field.radius, field.c, field.s)] if self.degree >= 2 else []

    def check_span(self, jd_tt: tuple[float, float], start: float, stop: float) -> None:
        if self.degree >= 2:
            warn_if_unmeasured(shift(jd_tt, np.array([start, stop])), predictions_suffice=True)


def read_field(degree: int, order: int, path: str | None, date: float | None) -> GravityField:
    return egm2008(degree, order) if path is None else read_icgem(path, degree, order, date)
