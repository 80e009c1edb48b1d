"""The model for real satellites: the gravity field, and the forces that its settings switch on."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

import astropy.units as u
import numpy as np

from orbitf import _constants as constants
from orbitf._arguments import not_negative, whole_number
from orbitf._bodies.sun_and_moon import PACKAGED_KERNEL
from orbitf._errors import InputError, warn
from orbitf._models.earth_settings import EarthSettings
from orbitf._models.environment import Environment
from orbitf._models.force import Force, ForceFunction
from orbitf._models.forces.drag import (
    Drag,
    drag_description,
    drag_force,
    public_drag,
    restored_drag,
)
from orbitf._models.forces.earth_radiation import EarthRadiation
from orbitf._models.forces.gravity import Gravity, field_varies, read_field, tide_system_for_tides
from orbitf._models.forces.ocean_tides import OceanTides
from orbitf._models.forces.radiation import SolarPressure
from orbitf._models.forces.relativity import Relativity
from orbitf._models.forces.solid_tides import SolidTides
from orbitf._models.forces.third_bodies import MOON, SUN, Planets
from orbitf._models.model import Model
from orbitf._models.settings import M2_PER_KG, switch
from orbitf._propagation.clearance import Obstacle
from orbitf._time.timescales import TT, shift, tt_of

if TYPE_CHECKING:
    from astropy.time import Time

MAX_DEGREE = 360
_DEFAULT_ORDER = 8


class EarthModel(Model):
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
        An ICGEM file, in place of EGM2008.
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

    _default_tol = 1e-15
    _settings: EarthSettings

    def __init__(
        self,
        degree: int = 8,
        order: int | None = None,
        sun: bool = True,
        moon: bool = True,
        srp: u.Quantity | None = None,
        drag: Drag | Force | None = None,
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
        path, date = _path(field, "field"), _field_date(field_epoch, time_variable)
        gravity = read_field(degree, order, path, date, time_variable)
        if time_variable and not gravity.varies:
            warn.unused(
                f"time_variable changes nothing: the field {gravity.name} has no terms that vary."
            )
        pressure = 0.0 if srp is None else not_negative(srp, M2_PER_KG, "srp")
        if switch(albedo, "albedo") and srp is None:
            raise InputError("albedo=True (--albedo) needs the satellite's Cr*A/m as srp= (--srp).")
        self._mu, self._radius = gravity.mu, gravity.radius
        self._settings = EarthSettings(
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
            kernel=_kernel(kernel),
            tides=tides,
            relativity=relativity,
            planets=planets,
            subdaily=subdaily,
            albedo=albedo,
            moon_shadow=moon_shadow,
        )
        self._assemble(pressure, drag_force(drag))
        self._set_forces(forces)
        _ = self.environment.bodies.span  # a bad kernel is refused now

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
            size, path = _degree_and_order(degree, chosen["order"]), _path(chosen["field"], "field")
            chosen.setdefault("time_variable", field_varies(*size, path))
        switches = ("tides", "relativity", "planets", "subdaily", "moon_shadow")
        return cls(degree, **{"kernel": PACKAGED_KERNEL, **dict.fromkeys(switches, True), **chosen})

    def _assemble(self, srp: float, drag: Force | None) -> None:
        settings = self._settings
        zero_tide = settings.tide_system == "zero_tide"
        conventions = settings.subdaily, settings.moon_shadow, zero_tide
        self._environment = Environment(settings.kernel, *conventions)
        self._own_forces = tuple(self._chosen_forces(srp, drag))

    def _chosen_forces(self, srp: float, drag: Force | None) -> Iterator[Force]:
        settings = self._settings
        source = settings.field_file, settings.field_epoch_jd, settings.time_variable
        yield Gravity(settings.degree, settings.order, settings.field_digest, *source)
        if drag is not None:
            yield drag
        if settings.sun:
            yield SUN
        if srp or settings.albedo:
            yield SolarPressure(srp, self._radius, settings.albedo)
        if settings.moon:
            yield MOON
        if settings.tides:
            yield SolidTides()
        if settings.tides in (True, "full"):
            yield OceanTides(admittance=settings.tides == "full", pole=settings.tides == "full")
        if settings.relativity:
            yield Relativity()
        if settings.planets:
            yield Planets()

    def _set_forces(self, forces: Iterable[Force | ForceFunction]) -> None:
        super()._set_forces(forces)
        kinds = [type(force) for force in self.force_list] + [EarthRadiation] * self.albedo
        for kind in (SolidTides, OceanTides, Relativity, EarthRadiation):
            if kinds.count(kind) > 1:
                raise InputError(
                    f"The model would have {kind.__name__} twice. Give it once: in forces=, or by "
                    "the setting that switches it on."
                )
        if SolidTides in kinds and self._settings.field_file is not None:
            self._settle_tide_system()

    def _settle_tide_system(self) -> None:
        gravity = next(force for force in self._own_forces if isinstance(force, Gravity))
        field = dataclasses.replace(gravity.field, tide_system=self._settings.tide_system)
        system = tide_system_for_tides(field)
        self._settings = dataclasses.replace(self._settings, tide_system=system)
        self._environment = dataclasses.replace(self._environment, zero_tide=system == "zero_tide")

    @property
    def degree(self) -> int:
        """The degree of the gravity field."""
        return self._settings.degree

    @property
    def order(self) -> int:
        """The order of the gravity field."""
        return self._settings.order

    @property
    def sun(self) -> bool:
        """Whether the model has the Sun's gravity."""
        return self._settings.sun

    @property
    def moon(self) -> bool:
        """Whether the model has the Moon's gravity."""
        return self._settings.moon

    @property
    def tides(self) -> bool | str:
        """False, "solid", True or "full", as given."""
        return self._settings.tides

    @property
    def relativity(self) -> bool:
        """Whether the setting of that name is on."""
        return self._settings.relativity

    @property
    def planets(self) -> bool:
        """Whether the model has the gravity of Venus and Jupiter."""
        return self._settings.planets

    @property
    def subdaily(self) -> bool:
        """Whether the model's ITRF has the full Earth orientation."""
        return self._settings.subdaily

    @property
    def albedo(self) -> bool:
        """Whether the Earth's light and heat press on ``srp``."""
        return self._settings.albedo

    @property
    def moon_shadow(self) -> bool:
        """Whether the Moon hides the Sun."""
        return self._settings.moon_shadow

    @property
    def srp(self) -> u.Quantity | None:
        """Cr·A/m, or None without the pressure of sunlight."""
        value = _srp_in(self.force_list)
        return value * M2_PER_KG if value else None

    @property
    def drag(self) -> Drag | Force | None:
        """The atmosphere with the satellite's Cd·A/m, or None."""
        return public_drag(_drag_in(self.force_list))

    def obstacle(self, tt: TT) -> Obstacle | None:
        """The Moon, which an orbit could hit.

        Parameters
        ----------
        tt : tuple of float
            The orbit's epoch, as a two-part Julian date in TT.

        Returns
        -------
        Obstacle or None
            None for a model without the Moon.
        """

        def position(seconds: np.ndarray) -> np.ndarray:
            return self.environment.bodies.moon(shift(tt, seconds))

        moon = Obstacle("the Moon", constants.MOON_RADIUS, constants.MOON_LEAST_DISTANCE, position)
        return moon if self.moon else None

    def check_span(self, jd_tt: TT, start: float, stop: float) -> None:
        """Refuse a span that the Sun, the Moon or the data of a force do not cover.

        Parameters
        ----------
        jd_tt : tuple of float
            An epoch, as a two-part Julian date in TT.
        start, stop : float
            The ends of the span, in seconds from it.

        Raises
        ------
        InputError
            If part of the span is not covered.
        """
        if self.sun or self.moon or any(map(self._needs_bodies, self.force_list)):
            self.environment.check_bodies(jd_tt, start, stop)
        super().check_span(jd_tt, start, stop)

    def _needs_bodies(self, force: Force) -> bool:
        return not {"sun", "moon", "solid_tides"}.isdisjoint(force.inputs(self.environment))

    def _constants(self) -> dict[str, Any]:
        description = super()._constants() | self._settings.describe()
        description["srp_m2_kg"] = _srp_in(self._own_forces)
        return description | drag_description(_drag_in(self._own_forces))

    @classmethod
    def _from_description(cls, description: dict[str, Any]) -> Self:
        model = super()._from_description(description)
        cls._restore(model, description)
        return model

    def _restore(self, description: dict[str, Any]) -> None:
        self._settings = EarthSettings.from_description(description)
        self._assemble(float(description["srp_m2_kg"]), restored_drag(description))

    def _identity(self) -> tuple[Any, ...]:
        """The same numbers from another file make the same model."""
        unnamed = dataclasses.replace(
            self._settings, field="", field_file=None, field_epoch_jd=None
        )
        return unnamed, _srp_in(self._own_forces), _drag_in(self._own_forces), self._forces


def _srp_in(forces: Iterable[Force]) -> float:
    return next((force.srp for force in forces if isinstance(force, SolarPressure)), 0.0)


def _drag_in(forces: Iterable[Force]) -> Force | None:
    return next((force for force in forces if "drag" in force.parameters), None)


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


def _path(value: object, name: str) -> str | None:
    if value is None:
        return None
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{name} must be the path of a file, not {value!r}.")
    return str(Path(os.path.expanduser(value)).absolute())  # noqa: PTH111 (never raises)


def _kernel(value: object) -> str | None:
    packaged = isinstance(value, str) and value.upper() == PACKAGED_KERNEL
    return (
        PACKAGED_KERNEL if packaged and not Path(str(value)).is_file() else _path(value, "kernel")
    )


def _field_date(time: Time | None, time_variable: bool) -> float | None:
    if switch(time_variable, "time_variable") and time is not None:
        raise InputError(
            "field_epoch holds the field at one date, and time_variable lets it follow the date. "
            "Give one of them."
        )
    if time is None:
        return None
    jd1, jd2 = tt_of(time)
    if np.ndim(jd1):
        raise InputError(f"field_epoch must be one Time, but has the shape {time.shape}.")
    return float(jd1 + jd2)
