"""Models that are symmetric about an axis: two-body, J2 and zonal fields."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from numbers import Real
from typing import Any, Self, TypeAlias

import astropy.units as u
import numpy as np

from orbitf._arguments import KM, KM3_PER_S2, exact_values, positive, pure_number, whole_number
from orbitf._bodies.central_bodies import EARTH, EARTH_J2, EARTH_MU, EARTH_RADIUS, known_body
from orbitf._errors import InputError, warn
from orbitf._models.force import Force, ForceFunction
from orbitf._models.model import Model
from orbitf._models.poles import DefaultPole, PoleLike, PoleSetting, axes_of, pole_setting

MAX_ZONAL_DEGREE = 360
_Z = DefaultPole("z")

Dimensional: TypeAlias = u.Quantity | str | Fraction  # text and fractions keep every digit, for dps
Coefficient: TypeAlias = float | Real | u.Quantity | str
Forces = Iterable[Force | ForceFunction]


class _Symmetric(Model):
    _pole_was_chosen = True
    _zonal_counts = range(1)

    def _restore(self, description: Mapping[str, Any]) -> None:
        zonals = [description["j2"]] if "j2" in description else description.get("j", [])
        if len(zonals) not in self._zonal_counts:
            raise InputError(
                f"A {type(self).__name__} model cannot have {len(zonals)} zonal terms."
            )
        pole = description["pole"] if zonals else "z"
        pole_setting(pole)  # refuses one that is damaged
        self._zonals = tuple(map(float, zonals))
        self._pole = pole if isinstance(pole, str) else tuple(map(float, pole))

    def _keywords(self) -> dict[str, Any]:
        mu, radius, *zonals = self._exact or [self.mu, self.radius, *self._zonals]
        keywords: dict[str, Any] = {"mu": mu, "radius": radius if self._radius else None}
        keywords["forces"] = self._forces
        if zonals:
            keywords |= {"j2": zonals[0]} if len(self._zonal_counts) == 1 else {"j": zonals}
            keywords |= {"pole": self._pole} if self._pole_was_chosen else {}
        return keywords

    @classmethod
    def _from_keywords(cls, keywords: dict[str, Any]) -> Self:
        """To make a unit vector of a unit vector would change its last bits."""
        model, pole = cls(**keywords), keywords.get("pole")
        if isinstance(pole, list | tuple) and len(pole) == 3 and abs(math.hypot(*pole) - 1) < 1e-15:
            model._pole = tuple(map(float, pole))
        return model

    def _set_field(
        self,
        mu: Dimensional | None,
        radius: Dimensional | None,
        zonals: Sequence[Coefficient | None],
        pole: PoleLike,
        forces: Forces,
    ) -> None:
        self._pole, self._pole_was_chosen = pole_setting(pole), not isinstance(pole, DefaultPole)
        values = [Fraction(EARTH_MU) if mu is None else _constant(mu, KM3_PER_S2, "mu")]
        earth = EARTH.has_mu(float(values[0]))
        _check_mu(float(values[0]))
        if radius is not None:
            values.append(_constant(radius, KM, "radius"))
        else:
            values.append(Fraction(EARTH_RADIUS if earth or zonals else 0))
        values += [Fraction(EARTH_J2) if j is None else _constant(j, None, "j") for j in zonals]
        if zonals and not earth and (radius is None or zonals[0] is None):
            warn.suspect(
                f"mu = {float(values[0]):.9g} km3/s2 is not the Earth's, but the radius or J2 is "
                "the Earth's by default. Give the body's own, or use J2.of(name)."
            )
        self._set_center(float(values[0]), float(values[1]))
        rest = [float(value) for value in values[2:]]
        self._check_pole()
        if any(abs(j) >= 1 for j in rest):
            raise InputError(f"A zonal coefficient lies within ±1 (J2 = {EARTH_J2}), not {rest}.")
        if earth and rest:
            _check_earth_field(self._radius, rest[0])
        self._zonals = tuple(rest)
        if any(value != float(value) for value in values):
            self._exact = tuple(values)
        self._set_forces(forces)

    def _check_pole(self) -> None:
        body = self.body
        if self._pole == "epoch" and not body.is_earth:
            raise InputError(
                'pole="epoch" is the pole of the Earth. For another body give its name, as in '
                'pole="MARS", or a direction.'
            )
        named = isinstance(self._pole, str) and self._pole not in ("z", "epoch")
        if named and body.mu is not None and self._pole != body.name:
            warn.suspect(f"The pole is that of {self._pole}, but mu is that of {body.name}.")


def _check_mu(mu: float) -> None:
    if EARTH.has_mu(mu / 1e9):
        raise InputError(
            f"mu = {mu:.9g} km3/s2 is the Earth's in m3/s2, taken for km3/s2. Divide it by 1e9."
        )
    if abs(mu * 1e9 / EARTH_MU - 1) < 1e-4:  # closely, since an asteroid can have such a mu
        warn.suspect(
            f"mu = {mu:.9g} km3/s2 looks like the Earth's in km3/s2, given the unit m3/s2."
        )


def _check_earth_field(radius: float, j2: float) -> None:
    if abs(radius * 1000 / EARTH_RADIUS - 1) < 0.01:
        warn.suspect(f"radius = {radius:.7g} km looks like the Earth's in km, given the unit m.")
    if j2 < 0:
        warn.suspect(
            f"J2 = {j2:g} is negative, and the Earth's is {EARTH_J2}. If that is C20, give -C20, "
            "times sqrt(5) if it is normalised."
        )


def _constant(value: Dimensional | Coefficient, unit: u.UnitBase | None, name: str) -> Fraction:
    exact = exact_values(value, unit or u.one, name)
    if exact is None:
        return Fraction(pure_number(value, name) if unit is None else positive(value, unit, name))
    if len(exact) != 1 or (unit is not None and exact[0] <= 0):
        raise InputError(f"{name} must be one positive value, but is {value!r}.")
    return exact[0]


class TwoBody(_Symmetric):
    """A point mass; by default the Earth.

    Parameters
    ----------
    mu : Quantity, optional
        The gravitational parameter. For ``dps`` it may be a string or an mpmath number, in km³/s².
    radius : Quantity, optional
        The sphere at which an orbit ends. It has a default only with the Earth's ``mu``.
    forces : iterable of Force or callable, optional
        More accelerations. See `Model`.

    Raises
    ------
    InputError
        If a unit is wrong or a value is not positive.

    Examples
    --------
    >>> import astropy.units as u
    >>> from orbitf import Orbit, TwoBody
    >>> orbit = Orbit.from_vectors([7000, 0, 0] * u.km, [0, 8, 0] * u.km / u.s)
    >>> print(f"{orbit.propagate(orbit.period, TwoBody()).r[0]:.6f}")
    7000.000000 km
    """

    def __init__(
        self,
        mu: Dimensional | None = None,
        radius: Dimensional | None = None,
        *,
        forces: Forces = (),
    ) -> None:
        self._set_field(mu, radius, (), "z", forces)

    @classmethod
    def of(cls, body: str, *, forces: Forces = ()) -> Self:
        """The Sun, the Moon or a planet as a point mass, with its surface.

        Parameters
        ----------
        body : str
            Its name, such as "MOON".
        forces : iterable of Force or callable, optional
            More accelerations.

        Returns
        -------
        TwoBody

        Raises
        ------
        InputError
            If the body is unknown.
        """
        known = known_body(body)
        return cls(known.mu * KM3_PER_S2, known.radius * KM, forces=forces)


class _Oblate(_Symmetric):
    @property
    def pole(self) -> PoleSetting:
        """The axis of symmetry: "z", "epoch", the name of a body, or a unit vector in GCRF."""
        return self._pole

    @property
    def j2(self) -> float:
        """The coefficient of the oblateness."""
        return self._zonals[0]

    @property
    def _assumes_pole(self) -> bool:
        return not (self._pole_was_chosen or self.body.is_earth)

    @property
    def _depends_on_date(self) -> bool:
        return (isinstance(self._pole, str) and self._pole != "z") or super()._depends_on_date

    def _field_axes(self, jd_tt: tuple[float, float]) -> np.ndarray | None:
        return None if self._pole == "z" else axes_of(self._pole, jd_tt)

    def _constants(self) -> dict[str, Any]:
        zonals = {"j2": self.j2} if len(self._zonal_counts) == 1 else {"j": list(self._zonals)}
        pole = self._pole if isinstance(self._pole, str) else list(self._pole)
        return super()._constants() | zonals | {"pole": pole}


class J2(_Oblate):
    """An oblate body; by default the Earth.

    It misses a real satellite by hundreds of metres or more in a day. `EarthModel` does better.

    Parameters
    ----------
    mu, radius : Quantity, optional
        The gravitational parameter, and the equatorial radius, at which an orbit also ends.
    j2 : float, optional
        The coefficient, not normalised. For ``dps``, constants may be strings or mpmath numbers.
    pole : str, Quantity or sequence, optional
        The axis of symmetry, which stays fixed during a run. It is ``"z"`` of GCRF; ``"epoch"``,
        the Earth's true pole at the orbit's epoch; a body's name, for its IAU pole at that epoch;
        a right ascension and a declination; or a vector in GCRF.
    forces : iterable of Force or callable, optional
        More accelerations. See `Model`.

    Raises
    ------
    InputError
        If a unit, a value or the pole is wrong.

    Examples
    --------
    >>> import astropy.units as u
    >>> from orbitf import J2, Orbit
    >>> orbit = Orbit.from_vectors([3800, 0, 0] * u.km, [0, 2.4, 2.4] * u.km / u.s, center="MARS")
    >>> mars = J2(42828.37 * u.km**3 / u.s**2, 3396.2 * u.km, 1.9566e-3, [317.681, 52.887] * u.deg)
    >>> print(f"{orbit.propagate(1 * u.day, mars).r[0]:.0f}")
    425 km
    """

    _zonal_counts = range(1, 2)

    def __init__(
        self,
        mu: Dimensional | None = None,
        radius: Dimensional | None = None,
        j2: Coefficient | None = None,
        pole: PoleLike = _Z,
        *,
        forces: Forces = (),
    ) -> None:
        self._set_field(mu, radius, [j2], pole, forces)

    @classmethod
    def of(cls, body: str, pole: PoleLike | None = None, *, forces: Forces = ()) -> Self:
        """The Sun, the Moon or a planet, with its own μ, radius, J2 and pole.

        Parameters
        ----------
        body : str
            Its name, such as "MARS".
        pole : str, Quantity or sequence, optional
            In place of the body's pole at the orbit's epoch.
        forces : iterable of Force or callable, optional
            More accelerations.

        Returns
        -------
        J2

        Raises
        ------
        InputError
            If the body is unknown.

        Examples
        --------
        >>> from orbitf import J2
        >>> J2.of("Jupiter").j2
        0.01469562
        """
        known = known_body(body)
        constants = known.mu * KM3_PER_S2, known.radius * KM, known.j2
        return cls(*constants, known.name if pole is None else pole, forces=forces)


class Zonal(_Oblate):
    """A field symmetric about an axis.

    Parameters
    ----------
    j : iterable of float
        J₂, J₃, … up to degree 360 at most, not normalised.
    mu, radius, pole, forces : optional
        As in `J2`.

    Raises
    ------
    InputError
        If a unit, a value or the pole is wrong.

    Examples
    --------
    >>> from orbitf import Zonal
    >>> Zonal([1.0826e-3, -2.53e-6]).j
    (0.0010826, -2.53e-06)
    """

    _zonal_counts = range(1, MAX_ZONAL_DEGREE)

    def __init__(
        self,
        j: Iterable[Coefficient],
        mu: Dimensional | None = None,
        radius: Dimensional | None = None,
        pole: PoleLike = _Z,
        *,
        forces: Forces = (),
    ) -> None:
        listed = isinstance(j, Iterable) and not isinstance(j, str) and getattr(j, "ndim", 1) == 1
        zonals = list(j) if listed else []
        if len(zonals) not in self._zonal_counts or any(value is None for value in zonals):
            raise InputError(
                f"j must list J2, J3, … up to degree {MAX_ZONAL_DEGREE} at most, as in "
                f"[1.0826e-3, -2.53e-6], but is {j!r}."
            )
        self._set_field(mu, radius, zonals, pole, forces)

    @classmethod
    def earth(cls, degree: int, pole: PoleLike = "z", *, forces: Forces = ()) -> Self:
        """The zonal harmonics of EGM2008, with its μ and radius.

        Parameters
        ----------
        degree : int
            The highest degree, from 2 to 120.
        pole, forces : optional
            As in `J2`.

        Returns
        -------
        Zonal

        Raises
        ------
        InputError
            If the degree is out of range.

        Examples
        --------
        >>> from orbitf import Zonal
        >>> len(Zonal.earth(6).j)
        5
        """
        from orbitf._models.fields.gravity_field import egm2008

        degree = whole_number(degree, "The degree of a zonal field", 2, MAX_ZONAL_DEGREE)
        field = egm2008(degree, 0)
        j = [-np.sqrt(2 * n + 1) * field.c[n, 0] for n in range(2, degree + 1)]
        return cls(j, field.mu * KM3_PER_S2, field.radius * KM, pole, forces=forces)

    @property
    def j(self) -> tuple[float, ...]:
        """J₂, J₃, …"""
        return self._zonals


DEFAULT_MODEL = J2()


@lru_cache(maxsize=16)
def default_model(center: str) -> Model:
    """J2 of that body. An unknown one gets the Earth's, which the propagation then refuses."""
    try:
        return DEFAULT_MODEL if known_body(center).is_earth else J2.of(center)
    except InputError:
        return DEFAULT_MODEL


def default_model_for(center: str, state: np.ndarray) -> Model:
    """For a user who named no model. At the Moon and Mars a far better one is at hand."""
    model = default_model(center)
    if model is not DEFAULT_MODEL and (name := model.body.name) in ("MOON", "MARS"):
        near = math.hypot(*state[:3]) < 3 * model.radius_km
        cause = "the rest of the field" if near else "the other bodies"
        warn.model(
            f"The default model about {model.body.title} is J2 alone, and without {cause} it is "
            f'kilometres off within days. Use BodyModel("{name}") (--model precise).'
        )
    return model
