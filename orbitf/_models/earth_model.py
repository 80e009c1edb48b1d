"""The model for real satellites: gravity field, Sun, Moon, radiation pressure and drag."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Self

import astropy.units as u
import numpy as np

from orbitf._astro import constants
from orbitf._astro.arguments import not_negative, whole_number
from orbitf._astro.timescales import TT, shift, tt_of
from orbitf._errors import InputError
from orbitf._models.drag import ExponentialDrag, TabulatedAirDrag
from orbitf._models.environment import Environment
from orbitf._models.force import Force, ForceFunction
from orbitf._models.gravity import Gravity, read_field
from orbitf._models.model import Model
from orbitf._models.radiation import SolarPressure
from orbitf._models.third_bodies import MOON, SUN
from orbitf._propagation.clearance import Obstacle

MAX_DEGREE = 360
_DEFAULT_ORDER = 8
_M2_PER_KG = u.m**2 / u.kg
_METRES_PER_KM = 1e3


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
        forces: Iterable[Force | ForceFunction] = (),
    ) -> None:
        self._degree = whole_number(
            degree, "degree (36 at most without a field file)", 0, MAX_DEGREE
        )
        order = min(_DEFAULT_ORDER, self._degree) if order is None else order
        self._order = whole_number(order, f"With degree {degree}, order", 0, self._degree)
        self._sun, self._moon = _flag(sun, "sun"), _flag(moon, "moon")
        pressure = 0.0 if srp is None else not_negative(srp, _M2_PER_KG, "srp")
        if drag is not None and not isinstance(drag, ExponentialDrag):
            raise InputError(
                f"drag is {drag!r}. Write drag=ExponentialDrag(0.01 * u.m**2 / u.kg), with the "
                "satellite's Cd*A/m."
            )
        ballistic = 0.0 if drag is None else float(drag.ballistic.value)

        self._field_path, self._kernel_path = _path(field, "field"), _path(kernel, "kernel")
        self._field_date = None if field_epoch is None else float(_one_date(field_epoch))
        gravity = read_field(self._degree, self._order, self._field_path, self._field_date)
        if not gravity.varies:
            self._field_date = None
        self._mu, self._radius = gravity.mu, gravity.radius
        self._field_name, self._tide_system = gravity.name, gravity.tide_system
        self._digest = gravity.digest()
        self._assemble(pressure, ballistic)
        self._set_forces(forces)
        _ = self.environment.bodies.span  # a bad kernel is refused now

    def _assemble(self, srp: float, ballistic: float) -> None:
        self._environment = Environment(self._kernel_path)
        self._own_forces = (
            Gravity(self._degree, self._order, self._digest, self._field_path, self._field_date),
            *([TabulatedAirDrag(ballistic)] if ballistic else []),
            *([SUN] if self._sun else []),
            *([SolarPressure(srp, self._radius)] if srp else []),
            *([MOON] if self._moon else []),
        )

    @property
    def _srp(self) -> float:
        return next((f.srp for f in self._own_forces if isinstance(f, SolarPressure)), 0.0)

    @property
    def _ballistic(self) -> float:
        return next((f.drag for f in self._own_forces if isinstance(f, TabulatedAirDrag)), 0.0)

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

    def obstacle(self, tt: TT) -> Obstacle | None:
        def position(seconds: np.ndarray) -> np.ndarray:
            return self.environment.bodies.moon(shift(tt, seconds))

        moon = Obstacle("the Moon", constants.MOON_RADIUS, constants.MOON_LEAST_DISTANCE, position)
        return moon if self._moon else None

    def check_span(self, jd_tt: TT, start: float, stop: float) -> None:
        if self._sun or self._moon or self._srp:
            self.environment.check_bodies(jd_tt, start, stop)
        super().check_span(jd_tt, start, stop)

    def _constants(self) -> dict[str, Any]:
        settings = {
            **super()._constants(),
            **{key: getattr(self, attribute) for key, (attribute, _) in _SETTINGS.items()},
            "srp_m2_kg": self._srp,
            "drag_m2_kg": self._ballistic,
        }
        return {key: value for key, value in settings.items() if value is not None}

    @classmethod
    def _from_description(cls, description: dict[str, Any]) -> Self:
        model = super()._from_description(description)
        for key, (attribute, kind) in _SETTINGS.items():
            absent = key in _OPTIONAL_SETTINGS and key not in description
            setattr(model, attribute, None if absent else kind(description[key]))
        model._assemble(float(description["srp_m2_kg"]), float(description["drag_m2_kg"]))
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
}
_OPTIONAL_SETTINGS = ("field_file", "field_epoch_jd", "kernel")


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
