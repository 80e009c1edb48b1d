"""Models that are symmetric about an axis: two-body, J2 and zonal fields."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any, Self

import astropy.units as u
import numpy as np

from orbitf._astro.arguments import (
    KM,
    KM3_PER_S2,
    exact_values,
    positive,
    pure_number,
    whole_number,
)
from orbitf._errors import InputError, warn
from orbitf._models.force import Force, ForceFunction
from orbitf._models.model import EARTH_MU, EARTH_RADIUS, Model, is_earth

EARTH_J2 = 1.08262668e-3  # of Calvo, Makazaga and Murua
MAX_ZONAL_DEGREE = 360


class _Symmetric(Model):
    def _set_field(self, mu: Any, radius: Any, zonals: Sequence[Any], pole: str) -> None:
        if pole not in ("z", "epoch"):
            raise InputError(f'pole must be "z" or "epoch", not {pole!r}.')
        values = [Fraction(EARTH_MU) if mu is None else _constant(mu, KM3_PER_S2, "mu")]
        earth = is_earth(float(values[0]))
        _check_mu(float(values[0]))
        if radius is not None:
            values.append(_constant(radius, KM, "radius"))
        else:
            values.append(Fraction(EARTH_RADIUS if earth or zonals else 0))
        values += [Fraction(EARTH_J2) if j is None else _constant(j, None, "j") for j in zonals]
        if zonals and not earth and (radius is None or zonals[0] is None):
            warn(
                f"mu = {float(values[0]):.9g} km3/s2 is not the Earth's, but the radius or J2 is "
                "the Earth's by default. Give the body's own."
            )
        if pole == "epoch" and not earth:
            raise InputError(
                'pole="epoch" is the pole of the Earth. For another body use pole="z".'
            )
        self._mu, self._radius, *rest = (float(value) for value in values)
        if any(abs(j) >= 1 for j in rest):
            raise InputError(f"A zonal coefficient lies within ±1 (J2 = {EARTH_J2}), not {rest}.")
        if earth and rest:
            _check_earth_field(self._radius, rest[0])
        self._zonals, self._pole = tuple(rest), pole
        if any(value != float(value) for value in values):
            self._exact = tuple(values)


def _check_mu(mu: float) -> None:
    if is_earth(mu / 1e9):
        raise InputError(
            f"mu = {mu:.9g} km3/s2 is the Earth's in m3/s2, taken for km3/s2. Divide it by 1e9."
        )
    if abs(mu * 1e9 / EARTH_MU - 1) < 1e-4:  # closely, since an asteroid can have such a mu
        warn(f"mu = {mu:.9g} km3/s2 looks like the Earth's in km3/s2, given the unit m3/s2.")


def _check_earth_field(radius: float, j2: float) -> None:
    if abs(radius * 1000 / EARTH_RADIUS - 1) < 0.01:
        warn(f"radius = {radius:.7g} km looks like the Earth's in km, given the unit m.")
    if j2 < 0:
        warn(
            f"J2 = {j2:g} is negative, and the Earth's is {EARTH_J2}. If that is C20, give -C20, "
            "times sqrt(5) if it is normalised."
        )


def _constant(value: Any, unit: u.UnitBase | None, name: str) -> Fraction:
    exact = exact_values(value, unit or u.one, name)
    if exact is None:
        return Fraction(pure_number(value, name) if unit is None else positive(value, unit, name))
    if len(exact) != 1 or (unit is not None and exact[0] <= 0):
        raise InputError(f"{name} must be one positive value, but is {value!r}.")
    return exact[0]


class TwoBody(_Symmetric):
    """A point mass. Orbits end at ``radius``, which has a default only with the Earth's ``mu``."""

    def __init__(
        self, mu: Any = None, radius: Any = None, *, forces: Iterable[Force | ForceFunction] = ()
    ) -> None:
        self._set_field(mu, radius, (), "z")
        self._set_forces(forces)


class _Oblate(_Symmetric):
    @property
    def pole(self) -> str:
        """The axis of symmetry: "z" of GCRF, or the Earth's true pole at the "epoch"."""
        return self._pole

    @property
    def j2(self) -> float:
        return self._zonals[0]


class J2(_Oblate):
    """An oblate body; by default the Earth.

    ``pole="z"`` is symmetric about the z axis of GCRF, and ``pole="epoch"`` about the Earth's true
    pole at the orbit's epoch. It misses a real satellite by hundreds of metres or more in a day.
    """

    def __init__(
        self,
        mu: Any = None,
        radius: Any = None,
        j2: Any = None,
        pole: str = "z",
        *,
        forces: Iterable[Force | ForceFunction] = (),
    ) -> None:
        self._set_field(mu, radius, [j2], pole)
        self._set_forces(forces)

    def _constants(self) -> dict[str, Any]:
        return {**super()._constants(), "j2": self.j2, "pole": self._pole}


class Zonal(_Oblate):
    """A field symmetric about an axis, with ``j`` holding J₂, J₃, … See J2 for ``pole``."""

    def __init__(
        self,
        j: Iterable[Any],
        mu: Any = None,
        radius: Any = None,
        pole: str = "z",
        *,
        forces: Iterable[Force | ForceFunction] = (),
    ) -> None:
        listed = isinstance(j, Iterable) and not isinstance(j, str) and getattr(j, "ndim", 1) == 1
        zonals = list(j) if listed else []
        if not 0 < len(zonals) < MAX_ZONAL_DEGREE or any(value is None for value in zonals):
            raise InputError(
                f"j must list J2, J3, … up to degree {MAX_ZONAL_DEGREE} at most, as in "
                f"[1.0826e-3, -2.53e-6], but is {j!r}."
            )
        self._set_field(mu, radius, zonals, pole)
        self._set_forces(forces)

    @classmethod
    def earth(
        cls, degree: int, pole: str = "z", *, forces: Iterable[Force | ForceFunction] = ()
    ) -> Self:
        """The zonal harmonics of EGM2008 up to ``degree``, with its μ and radius."""
        from orbitf._models.gravity_field import egm2008

        degree = whole_number(degree, "The degree of a zonal field", 2, MAX_ZONAL_DEGREE)
        field = egm2008(degree, 0)
        j = [-np.sqrt(2 * n + 1) * field.c[n, 0] for n in range(2, degree + 1)]
        return cls(j, field.mu * KM3_PER_S2, field.radius * KM, pole, forces=forces)

    @property
    def j(self) -> tuple[float, ...]:
        return self._zonals

    def _constants(self) -> dict[str, Any]:
        return {**super()._constants(), "j": list(self._zonals), "pole": self._pole}


DEFAULT_MODEL = J2()
