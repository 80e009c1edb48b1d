"""The model for real satellites: gravity field, Sun, Moon, radiation pressure and drag."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import astropy.units as u
import numpy as np

from orbitf._astro import constants
from orbitf._astro.arguments import pure_number, scalar, whole_number
from orbitf._astro.bodies import ErfaBodies, KernelBodies
from orbitf._astro.earth_orientation import warn_if_unmeasured
from orbitf._astro.input_tables import earth_x_and_z, sky_table
from orbitf._astro.timescales import TT, format_epochs, seconds_between, shift, tt_of
from orbitf._errors import InputError
from orbitf._forces.drag import drag, ellipsoid_height, exponential_density
from orbitf._forces.geopotential import geopotential
from orbitf._forces.radiation import radiation_pressure, sunlit_fraction
from orbitf._forces.third_body import third_body
from orbitf._forces.vectors import Vector, cross, dot
from orbitf._models.gravity_field import GravityField, egm2008
from orbitf._models.icgem import read_icgem
from orbitf._models.model import Force, Model
from orbitf._propagation.clearance import Obstacle

MAX_DEGREE = 360
_DEFAULT_ORDER = 8
_M2_PER_KG = u.m**2 / u.kg
_METRES_PER_KM = 1e3


class ExponentialDrag:
    """Drag in a tabulated exponential atmosphere that turns with the Earth.

    Give ``ballistic``, which is Cd·A/m, or else ``area``, ``mass`` and ``cd`` (2.2 by default).
    The table is a long-term mean: the real density can be several times more or less.
    """

    __slots__ = ("_ballistic",)

    def __init__(
        self, ballistic: Any = None, *, area: Any = None, mass: Any = None, cd: Any = None
    ) -> None:
        if ballistic is not None and area is None and mass is None and cd is None:
            self._ballistic = _not_negative(ballistic, _M2_PER_KG, "ballistic")
            return
        if ballistic is not None or area is None or mass is None:
            raise InputError(
                "Give ExponentialDrag either Cd*A/m, as in 0.01 * u.m**2 / u.kg, or area= and "
                "mass= (and cd=)."
            )
        coefficient = _not_negative(2.2 if cd is None else pure_number(cd, "cd"), None, "cd")
        if (kilograms := _not_negative(mass, u.kg, "mass")) == 0:
            raise InputError("mass must be positive, but is 0.")
        self._ballistic = coefficient * _not_negative(area, u.m**2, "area") / kilograms

    @property
    def ballistic(self) -> u.Quantity:
        """Cd·A/m."""
        return self._ballistic * _M2_PER_KG

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ExponentialDrag) and self._ballistic == other._ballistic

    def __hash__(self) -> int:
        return hash(self._ballistic)

    def __repr__(self) -> str:
        return f"ExponentialDrag({self._ballistic!r} m2/kg)"


class EarthModel(Model):
    """The Earth's gravity field in its true orientation, with the forces on a real satellite.

    ``degree`` and ``order`` cut the field: EGM2008, or the ICGEM file ``field``, whose terms that
    vary in time are taken at the Time ``field_epoch``. ``order`` is 8, or the degree if that is
    less. ``sun`` and ``moon`` add their gravity, with positions from ERFA or from the JPL file
    ``kernel``. ``srp`` is Cr·A/m for radiation pressure, and ``drag`` an ExponentialDrag.
    """

    _default_tol = 1e-15  # looser ones save little: the cost of a step hardly depends on it

    def __init__(
        self,
        degree: int = 8,
        order: int | None = None,
        sun: bool = True,
        moon: bool = True,
        srp: Any = None,
        drag: ExponentialDrag | None = None,
        *,
        field: str | os.PathLike[str] | None = None,
        field_epoch: Any = None,
        kernel: str | os.PathLike[str] | None = None,
        forces: Iterable[Force] = (),
    ) -> None:
        self._degree = whole_number(
            degree, "degree (36 at most without a field file)", 0, MAX_DEGREE
        )
        order = min(_DEFAULT_ORDER, self._degree) if order is None else order
        self._order = whole_number(order, f"With degree {degree}, order", 0, self._degree)
        self._sun, self._moon = _flag(sun, "sun"), _flag(moon, "moon")
        self._srp = 0.0 if srp is None else _not_negative(srp, _M2_PER_KG, "srp")
        if drag is not None and not isinstance(drag, ExponentialDrag):
            raise InputError(
                f"drag is {drag!r}. Write drag=ExponentialDrag(0.01 * u.m**2 / u.kg), with the "
                "satellite's Cd*A/m."
            )
        self._ballistic = 0.0 if drag is None else drag._ballistic
        self._set_forces(forces)

        self._field_path, self._kernel_path = _path(field, "field"), _path(kernel, "kernel")
        self._field_date = None if field_epoch is None else float(_one_date(field_epoch))
        gravity = self._field = self._read_field()
        if not gravity.varies:
            self._field_date = None
        self._mu, self._radius = gravity.mu, gravity.radius
        self._field_name, self._tide_system = gravity.name, gravity.tide_system
        self._digest = gravity.digest()
        _ = self._bodies.span  # a bad kernel is refused now

    @property
    def degree(self) -> int:
        return self._degree

    @property
    def order(self) -> int:
        return self._order

    @property
    def sun(self) -> bool:
        return self._sun

    @property
    def moon(self) -> bool:
        return self._moon

    @property
    def srp(self) -> u.Quantity | None:
        """Cr·A/m."""
        return self._srp * _M2_PER_KG if self._srp else None

    @property
    def drag(self) -> ExponentialDrag | None:
        return ExponentialDrag(self._ballistic * _M2_PER_KG) if self._ballistic else None

    def _acceleration(self, t: Any, r: Any, v: Any, sky: list[Any]) -> Any:
        vectors = iter([sky[i : i + 3] for i in range(0, len(sky), 3)])
        parts = []
        x_axis, pole = next(vectors), next(vectors)
        if self._degree >= 2:
            parts.append(self._gravity(r, (x_axis, cross(pole, x_axis), pole)))
        if self._ballistic:
            parts.append(self._drag(r, v, pole))
        sun = next(vectors) if self._sun or self._srp else []
        if self._sun:
            parts.append(third_body(r, sun, constants.MU_SUN))
        if self._srp:
            parts.append(self._radiation(r, sun))
        if self._moon:
            parts.append(third_body(r, next(vectors), constants.MU_MOON))
        return [sum(part[i] for part in parts) for i in range(3)]

    def _gravity(self, r: Vector, axes: tuple[Vector, Vector, Vector]) -> list[Any]:
        field, fixed = self._field, [dot(axis, r) for axis in axes]
        pull = geopotential(fixed, field.mu, field.radius, field.c, field.s)
        return [dot(pull, column) for column in zip(*axes, strict=True)]

    def _drag(self, r: Vector, v: Vector, pole: Vector) -> list[Any]:
        height = ellipsoid_height(r, pole, constants.WGS84_RADIUS, constants.WGS84_FLATTENING)
        density = exponential_density(height, constants.DENSITY_TABLE, constants.TOP_SCALE_HEIGHT)
        spin = [constants.EARTH_RATE * component for component in pole]
        return drag(r, v, spin, density, self._ballistic * _METRES_PER_KM)

    def _radiation(self, r: Vector, sun: Vector) -> list[Any]:
        strength = constants.SOLAR_PRESSURE * self._srp / _METRES_PER_KM * constants.AU**2
        light = sunlit_fraction(r, sun, self._radius, constants.SUN_RADIUS)
        return radiation_pressure(r, sun, strength * light)

    @property
    def _body_positions(self) -> list[Callable[[TT], np.ndarray]]:
        """Those that the forces need, in the order of the sky's columns."""
        wanted = [(self._bodies.sun, self._sun or self._srp), (self._bodies.moon, self._moon)]
        return [position for position, needed in wanted if needed]

    @property
    def _sky_columns(self) -> int:  # type: ignore[override]
        return 6 + 3 * len(self._body_positions)

    def _sky(self, tt: TT, start: float, stop: float) -> tuple[np.ndarray, np.ndarray]:
        functions = [earth_x_and_z, *self._body_positions]
        return sky_table(functions, tt, start, stop, self._bodies.edges)

    def _obstacle(self, tt: TT) -> Obstacle | None:
        def position(seconds: np.ndarray) -> np.ndarray:
            return self._bodies.moon(shift(tt, seconds))

        moon = Obstacle("the Moon", constants.MOON_RADIUS, constants.MOON_LEAST_DISTANCE, position)
        return moon if self._moon else None

    def _check_dates(self, tt: TT, start: float, stop: float) -> None:
        seconds = np.array(sorted((start, stop)), dtype=float)
        if self._body_positions:
            span = (np.array(self._bodies.span), 0.0)
            first, last = seconds_between(tt, span)[0]
            # A kernel's ends are in TDB, which is within 2 ms of TT.
            if seconds[0] < first - 0.01 or seconds[1] > last + 0.01:
                raise InputError(
                    f"The span {_dates(shift(tt, seconds))} goes beyond the Sun and Moon of "
                    f"{self._bodies.name}, which cover {_dates(span)}. Shorten it, or give a JPL "
                    "kernel that covers it as kernel= (--kernel)."
                )
        if self._degree >= 2:
            warn_if_unmeasured(shift(tt, seconds), predictions_suffice=True)

    @cached_property
    def _bodies(self) -> ErfaBodies | KernelBodies:
        return KernelBodies(self._kernel_path) if self._kernel_path else ErfaBodies()

    @cached_property
    def _field(self) -> GravityField:
        """The model of a loaded ephemeris reads its field only if it is used again."""
        field = self._read_field()
        if field.digest() != self._digest:
            raise InputError(
                f"The gravity field in {self._field_path or 'this release'} is not the one that "
                "the ephemeris was made with. Make the model anew."
            )
        return field

    def _read_field(self) -> GravityField:
        if self._field_path is None:
            return egm2008(self._degree, self._order)
        return read_icgem(self._field_path, self._degree, self._order, self._field_date)

    def _constants(self) -> dict[str, Any]:
        settings = {
            **super()._constants(),
            **{key: getattr(self, attribute) for key, (attribute, _) in _SETTINGS.items()},
        }
        return {key: value for key, value in settings.items() if value is not None}

    @classmethod
    def _from_description(cls, description: dict[str, Any]) -> Self:
        model = super()._from_description(description)
        for key, (attribute, kind) in _SETTINGS.items():
            absent = key in _OPTIONAL_SETTINGS and key not in description
            setattr(model, attribute, None if absent else kind(description[key]))
        return model

    def _identity(self) -> tuple[Any, ...]:
        bodies = self._sun, self._moon, self._kernel_path
        field = self._degree, self._order, self._digest
        return *field, *bodies, self._srp, self._ballistic, self._forces


# The keys of describe(), each with its attribute and type.
_SETTINGS: dict[str, tuple[str, type]] = {
    "field": ("_field_name", str),
    "degree": ("_degree", int),
    "order": ("_order", int),
    "tide_system": ("_tide_system", str),
    "field_digest": ("_digest", str),
    "field_file": ("_field_path", str),
    "field_epoch_jd": ("_field_date", float),
    "sun": ("_sun", bool),
    "moon": ("_moon", bool),
    "kernel": ("_kernel_path", str),
    "srp_m2_kg": ("_srp", float),
    "drag_m2_kg": ("_ballistic", float),
}
_OPTIONAL_SETTINGS = ("field_file", "field_epoch_jd", "kernel")


def _not_negative(value: Any, unit: u.UnitBase | None, name: str) -> float:
    number = value if unit is None else scalar(value, unit, name)
    if number < 0:
        raise InputError(f"{name} cannot be negative, but is {value}.")
    return number


def _flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def _path(value: Any, name: str) -> str | None:
    if value is None:
        return None
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{name} must be the path of a file, not {value!r}.")
    return str(Path(value).expanduser().absolute())


def _one_date(time: Any) -> float:
    jd1, jd2 = tt_of(time)
    if np.ndim(jd1):
        raise InputError(f"field_epoch must be one Time, but has the shape {time.shape}.")
    return jd1 + jd2


def _dates(ends: TT) -> str:
    try:
        return " to ".join(text[:16] for text in format_epochs(ends, "TT")) + " TT"
    except InputError:  # before the year 0 or after 9999
        return "JD {:.1f} to {:.1f}".format(*(ends[0] + ends[1]))
