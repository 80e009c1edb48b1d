"""The model for real satellites: the gravity field, and the forces that its settings switch on."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, Literal, Self

import astropy.units as u
import numpy as np

from orbitf import _constants as constants
from orbitf._arguments import not_negative, whole_number
from orbitf._bodies.sun_and_moon import PACKAGED_KERNEL, absolute_path, kernel_named
from orbitf._errors import InputError, warn
from orbitf._models.environment import Environment, one_date
from orbitf._models.field_model import MAX_DEGREE, FieldModel, as_drag, setting
from orbitf._models.force import (
    M2_PER_KG,
    Force,
    ForceFunction,
    switch,
)
from orbitf._models.forces.gravity import Gravity, field_varies, read_field, tide_system_for_tides
from orbitf._models.forces.radiation import SolarPressure
from orbitf._models.forces.relativity import Relativity
from orbitf._models.forces.third_bodies import MOON, SUN, Planets
from orbitf._models.forces.tides import OceanTides, SolidTides
from orbitf._propagation.clearance import Obstacle
from orbitf._time.timescales import TT, shift, time_of

if TYPE_CHECKING:
    from astropy.time import Time

_DEFAULT_ORDER = 8
# The keys of a description, in their order. The others are left out if they are None or False.
_ALWAYS = {"field": str, "degree": int, "order": int, "tide_system": str, "field_digest": str}
_KINDS: dict[str, type] = _ALWAYS | {"field_file": str, "field_epoch_jd": float}
_KINDS |= {"time_variable": bool, "sun": bool, "moon": bool, "kernel": str, "tides": object}
_KINDS |= dict.fromkeys(("relativity", "planets", "subdaily", "albedo", "moon_shadow"), bool)


class EarthModel(FieldModel):
    """The Earth's gravity field in its true orientation, with the forces on a real satellite.

    `EarthModel.precise` switches on the forces of precise orbit work.

    Parameters
    ----------
    degree : int
        Of the gravity field: up to 120, or up to 360 with ``field``. Below 2 it is a point mass.
    order : int, optional
        By default 8, or the degree if that is less. Give it with any degree above 8.
    sun, moon : bool
        Whether to add their gravity.
    srp : Quantity, optional
        Cr·A/m, for the pressure of sunlight.
    drag : ExponentialDrag, MSISDrag or DensityDrag, optional
        The atmosphere, with the satellite's Cd·A/m.
    field : path, optional
        An ICGEM, PDS SHADR or GMAT .cof file, in place of EGM2008.
    field_epoch : Time, optional
        The one date at which that file's trends and seasonal terms are taken.
    time_variable : bool
        Whether those terms follow the date instead. EGM2008 then drifts in its low degrees, as the
        IERS Conventions have it, which brings fits to real low orbits about a fifth closer.
    kernel : path or "DE421", optional
        A JPL kernel for the Sun and the Moon, in place of ERFA's series. ``"DE421"`` is the one
        that the extra ``precise`` installs.
    tides : {False, "solid", True, "full"}
        ``"solid"`` gives the solid tides with their pole tide. ``True`` adds the main ocean tides,
        and ``"full"`` also the minor ones and the ocean pole tide.
    relativity : bool
        Whether to add the terms of Schwarzschild, Lense-Thirring and de Sitter.
    planets : bool
        Whether to add the gravity of Venus and Jupiter.
    subdaily : bool
        Whether ITRF has the full Earth orientation, for the field and for states in and out.
    albedo : bool
        Whether the Earth's reflected light and infrared also press on ``srp``.
    moon_shadow : bool
        Whether the Moon hides the Sun, for ``srp`` and `ECOM`.
    forces : sequence of Force or callable
        More forces, such as `Empirical`, `ECOM`, or functions f(t, r, v).

    Raises
    ------
    InputError
        If a setting is not valid, or a file cannot be read.

    Examples
    --------
    >>> import astropy.units as u
    >>> import orbitf
    >>> model = orbitf.EarthModel(20, 20, srp=0.01 * u.m**2 / u.kg, tides="solid")
    >>> model.tides, model.parameters
    ('solid', {'srp': 0.01})
    """

    sun: bool = setting("sun", "Whether the model has the Sun's gravity.")
    moon: bool = setting("moon", "Whether the model has the Moon's gravity.")
    tides: bool | str = setting("tides", 'False, "solid", True or "full", as given.')
    planets: bool = setting("planets", "Whether the model has the gravity of Venus and Jupiter.")
    albedo: bool = setting("albedo", "Whether the Earth's light and heat press on ``srp``.")
    moon_shadow: bool = setting("moon_shadow", "Whether the Moon hides the Sun.")

    def __init__(
        self,
        degree: int = 8,
        order: int | None = None,
        sun: bool = True,
        moon: bool = True,
        srp: u.Quantity | None = None,
        drag: Force | None = None,
        *,
        field: str | os.PathLike[str] | None = None,
        field_epoch: Time | None = None,
        time_variable: bool = False,
        kernel: str | os.PathLike[str] | None = None,
        tides: bool | Literal["solid", "full"] = False,
        relativity: bool = False,
        planets: bool = False,
        subdaily: bool = False,
        albedo: bool = False,
        moon_shadow: bool = False,
        forces: Iterable[Force | ForceFunction] = (),
    ) -> None:
        degree, order = _degree_and_order(degree, order)
        path, date = absolute_path(field, "field"), _field_date(field_epoch, time_variable)
        gravity = read_field(degree, order, path, date, time_variable)
        if time_variable and not gravity.varies:
            warn.unused(
                f"time_variable changes nothing: the field {gravity.name} has no terms that vary."
            )
        pressure = 0.0 if srp is None else not_negative(srp, M2_PER_KG, "srp")
        if switch(albedo, "albedo") and srp is None:
            raise InputError("albedo=True (--albedo) needs the satellite's Cr*A/m as srp= (--srp).")
        self._mu, self._radius = gravity.mu, gravity.radius
        settings = dict(
            field=gravity.name,
            degree=degree,
            order=order,
            tide_system=gravity.tide_system,
            field_digest=gravity.digest(),
            field_file=path,
            field_epoch_jd=date if gravity.varies else None,
            time_variable=gravity.variation is not None,
            sun=sun,
            moon=moon,
            kernel=kernel_named(kernel),
            tides=tides,
            relativity=relativity,
            planets=planets,
            subdaily=subdaily,
            albedo=albedo,
            moon_shadow=moon_shadow,
        )
        self._assemble(settings, pressure, as_drag(drag))
        self._set_forces(forces)
        _ = self._environment.bodies.span  # a bad kernel is refused now

    @classmethod
    def precise(cls, degree: int = 70, **settings: object) -> Self:
        """The model of precise orbit work. It needs the extra ``precise``, or a ``kernel``.

        It has the full field to ``degree``, solid and ocean tides, relativity, Venus and Jupiter,
        the full Earth orientation, the Moon's shadow, and JPL's Sun and Moon. Radiation pressure
        and drag depend on the satellite, so give ``srp`` and ``drag``. The terms of a ``field``
        that vary follow the date, unless ``field_epoch`` is given.

        Parameters
        ----------
        degree : int
            The degree and the order of the field.
        **settings
            Any other argument of `EarthModel`. It overrides the choices above.

        Returns
        -------
        EarthModel

        Raises
        ------
        InputError
            If the JPL kernel is not installed. The message gives the command.

        Examples
        --------
        >>> import astropy.units as u
        >>> import orbitf
        >>> model = orbitf.EarthModel.precise(12, srp=0.02 * u.m**2 / u.kg)
        >>> model.order, model.tides, model.subdaily
        (12, True, True)
        """
        chosen: dict[str, Any] = dict(settings)
        if chosen.get("order") is None:
            chosen["order"] = degree
        if chosen.get("field") is not None and chosen.get("field_epoch") is None:
            size, path = (
                _degree_and_order(degree, chosen["order"]),
                absolute_path(chosen["field"], "field"),
            )
            chosen.setdefault("time_variable", field_varies(*size, path))
        switches = ("tides", "relativity", "planets", "subdaily", "moon_shadow")
        return cls(degree, **{"kernel": PACKAGED_KERNEL, **dict.fromkeys(switches, True), **chosen})

    def _assemble(self, settings: Mapping[str, Any], srp: float, drag: list[Force]) -> None:
        self._settings = _checked(settings)
        on = self._settings.get
        conventions = on("subdaily", False), self.moon_shadow, on("tide_system") == "zero_tide"
        self._environment = Environment(on("kernel"), *conventions, mu=self._mu)
        self._own_forces = tuple(self._chosen_forces(srp, drag))

    def _chosen_forces(self, srp: float, drag: list[Force]) -> Iterator[Force]:
        on = self._settings.get
        source = on("field_file"), on("field_epoch_jd"), on("time_variable", False)
        yield Gravity(self.degree, self.order, self._settings["field_digest"], *source)
        yield from drag
        if self.sun:
            yield SUN
        if srp or self.albedo:
            yield SolarPressure(srp, self._radius, self.albedo)
        if self.moon:
            yield MOON
        if self.tides:
            yield SolidTides()
        if self.tides in (True, "full"):
            yield OceanTides(admittance=self.tides == "full", pole=self.tides == "full")
        if self.relativity:
            yield Relativity()
        if self.planets:
            yield Planets()

    def _set_forces(self, forces: Iterable[Force | ForceFunction]) -> None:
        super()._set_forces(forces)
        if "field_file" in self._settings and SolidTides in map(type, self._force_list):
            field = next(force.field for force in self._own_forces if isinstance(force, Gravity))
            stated = dataclasses.replace(field, tide_system=self._settings["tide_system"])
            self._settings = self._settings | {"tide_system": tide_system_for_tides(stated)}
            zero_tide = self._settings["tide_system"] == "zero_tide"
            self._environment = dataclasses.replace(self._environment, zero_tide=zero_tide)

    def _obstacle(self, tt: TT) -> Obstacle | None:
        """The Moon, which an orbit could hit."""

        def position(seconds: np.ndarray) -> np.ndarray:
            return self._environment.bodies.moon(shift(tt, seconds))

        moon = Obstacle("the Moon", constants.MOON_RADIUS, constants.MOON_LEAST_DISTANCE, position)
        return moon if self.moon else None

    def _keywords(self) -> dict[str, Any]:
        on, date = self._settings.get, self._settings.get("field_epoch_jd")
        switches = {
            name: on(name, False) for name, kind in _KINDS.items() if kind in (bool, object)
        }
        sizes = {"degree": self.degree, "order": self.order}
        epoch = None if date is None else time_of((date // 1, date % 1))
        return sizes | switches | {"field_epoch": epoch} | super()._keywords()


def _checked(given: Mapping[str, Any]) -> dict[str, Any]:
    settings = {}
    for name, kind in _KINDS.items():
        always = name in _ALWAYS or name in ("sun", "moon")
        value = given[name] if always else given.get(name, None if kind in (str, float) else False)
        if name == "tides" and not (isinstance(value, str) and value in ("solid", "full")):
            if not isinstance(value, bool | np.bool_):
                raise InputError(f'tides must be False, "solid", True or "full", not {value!r}.')
            kind = bool
        if kind is bool:
            value = switch(value, name)
        if always or value:
            settings[name] = value if kind is object else kind(value)
    return settings


def _degree_and_order(degree: int, order: int | None) -> tuple[int, int]:
    degree = whole_number(degree, "degree (120 at most without a field file)", 0, MAX_DEGREE)
    if order is None and degree > _DEFAULT_ORDER:
        warn.model(
            f"EarthModel({degree}) has the order {_DEFAULT_ORDER}, which can cost hundreds of "
            f"metres a day in low orbit. Write EarthModel({degree}, {degree}) for the full field, "
            f"or EarthModel({degree}, {_DEFAULT_ORDER}) to keep this one."
        )
    order = min(_DEFAULT_ORDER, degree) if order is None else order
    return degree, whole_number(order, f"With degree {degree}, order", 0, degree)


def _field_date(time: Time | None, time_variable: bool) -> float | None:
    if switch(time_variable, "time_variable") and time is not None:
        raise InputError(
            "field_epoch holds the field at one date, and time_variable lets it follow the date. "
            "Give one of them."
        )
    return None if time is None else float(sum(one_date(time, "field_epoch")))
