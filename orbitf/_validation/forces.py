"""A model's forces as those of the reference. Only data cross over, never formulas.

A force that the reference has no code for is not dropped: its own formula is called.
"""

from __future__ import annotations

import dataclasses
import json
import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from orbitf import _constants as constants
from orbitf._errors import InputError
from orbitf._models.air.atmospheres import MSIS
from orbitf._models.force import Force, ForceArguments, FunctionForce, UnsavedForce
from orbitf._models.forces.drag import AirDrag
from orbitf._models.forces.earth_radiation import EarthRadiation
from orbitf._models.forces.ecom import ECOM
from orbitf._models.forces.empirical import Empirical
from orbitf._models.forces.gravity import Gravity
from orbitf._models.forces.ocean_tides import OceanTides
from orbitf._models.forces.radiation import SolarPressure
from orbitf._models.forces.relativity import Relativity
from orbitf._models.forces.solid_tides import SolidTides
from orbitf._models.forces.third_bodies import Planets, ThirdBody
from orbitf._models.model import Model
from orbitf._reference import drag, forces, radiation, tides
from orbitf._reference.environment import Dates, EarthData, Environment, OfTime, about_the_sun
from orbitf._reference.harmonics import Harmonics
from orbitf._reference.maneuvers import MassHistory
from orbitf._time.earth_orientation import daily_orientation, orientation, share_in_tables
from orbitf._time.input_tables import Input
from orbitf._time.leap_seconds import tai_minus_utc
from orbitf._time.tidal_arguments import iers_tables

Forces = Iterator[forces.Force]
_KM = 1000.0  # m
_KNOCKE_SOLSTICE = (2444960.5, 0.0)
_PER_MASS = ("drag", "srp", "albedo")
_EGM2008 = constants.EGM2008_MU, constants.EGM2008_RADIUS


def reference_forces(
    model: Model,
    jd_tt: tuple[float, float],
    kernel: Any,
    masses: MassHistory,
    nominal_mass: float | None,
) -> list[forces.Force]:
    """``kernel`` is the model's, open. Its areas over mass hold for ``nominal_mass``, if any."""
    environment = Environment(jd_tt, _earth_data(model.subdaily), kernel)
    translator = _Translator(model, environment, masses, nominal_mass)
    return [found for force in model.force_list for found in translator.translate(force)]


def _earth_data(subdaily: bool) -> EarthData:
    def leap_seconds(mjd: int) -> float:
        return float(tai_minus_utc(np.array([mjd]))[0][0])

    if subdaily:
        return EarthData(lambda tt: daily_orientation(tt)[0], leap_seconds, iers_tables())
    return EarthData(orientation, leap_seconds)


class _Translator:
    def __init__(
        self, model: Model, environment: Environment, masses: MassHistory, nominal: float | None
    ) -> None:
        self._theirs, self._ours = model.environment, environment
        self._masses, self._nominal_mass = masses, nominal
        edges = [t for firing in masses.firings for t in (firing.start, firing.stop)]
        self._mass_breaks = edges if nominal else []

    def _mass_ratio(self, t: float) -> float:
        return self._nominal_mass / self._masses.at(t) if self._nominal_mass else 1.0

    def _per_mass(self, force: forces.Force) -> forces.Force:
        scaled = forces.Scaled(force, self._mass_ratio, self._mass_breaks)
        return scaled if self._nominal_mass else force

    def translate(self, force: Force) -> Forces:
        """A subclass, or a setting that the reference has not been taught, is a user's force."""
        known: dict[type, tuple[Callable[[Any], Forces], str]] = {
            Gravity: (self._gravity, "degree order digest path date time_variable"),
            ThirdBody: (self._third_body, "body mu"),
            Planets: (self._planets, ""),
            SolidTides: (self._solid_tides, "pole mean_pole"),
            OceanTides: (self._ocean_tides, "degree admittance pole mean_pole"),
            Relativity: (self._relativity, "schwarzschild lense_thirring de_sitter"),
            SolarPressure: (self._solar_pressure, "srp radius albedo"),
            EarthRadiation: (lambda f: self._earth_radiation(f.albedo), "albedo"),
            ECOM: (self._ecom, "d0 y0 b0 b_cos b_sin d2_cos d2_sin d4_cos d4_sin shadow"),
            Empirical: (self._empirical, " ".join(_EMPIRICAL_TERMS)),
            AirDrag: (self._drag, "drag atmosphere edges"),
        }
        method, settings = known.get(type(force), (self._users, ""))
        is_taught = {field.name for field in dataclasses.fields(force)} == set(settings.split())
        return method(force) if is_taught else self._users(force)

    def _gravity(self, force: Gravity) -> Forces:
        field, seconds = force.field, lambda jd: float(self._ours.seconds((jd, 0.0)))
        if field.c.any() or field.s.any():
            harmonics = Harmonics(field.mu, field.radius, field.c, field.s)
            yield forces.Geopotential(harmonics, self._ours.to_itrf)
        if (variation := force.variation) is not None and variation.factors:
            first, last = variation.span  # the outermost intervals go on, for a step's last stages
            records = [
                (
                    *(f.key, seconds(f.epoch), f.period),
                    seconds(f.start) if f.start > first else -math.inf,
                    seconds(f.stop) if f.stop < last else math.inf,
                )
                for f in variation.factors
            ]
            terms = tides.VaryingTerms(records, variation.c - 1j * variation.s)
            breaks = [t for record in records for t in record[3:] if math.isfinite(t)]
            yield self._varying((field.mu, field.radius), terms.at, breaks)

    def _varying(
        self, body: tuple[float, float], coefficients: OfTime, breaks: Any = (), lowest: int = 2
    ) -> forces.Force:
        nothing = np.zeros(coefficients(0.0).shape)
        harmonics = Harmonics(*body, nothing, nothing, lowest)
        return forces.Geopotential(harmonics, self._ours.to_itrf, coefficients, breaks)

    def _third_body(self, force: ThirdBody) -> Forces:
        yield forces.ThirdBody(force.mu, getattr(self._ours, force.body))

    def _planets(self, force: Planets) -> Forces:
        yield forces.ThirdBody(constants.MU_VENUS, self._ours.planet("venus"))
        yield forces.ThirdBody(constants.MU_JUPITER, self._ours.planet("jupiter"))

    def _wobble(self, force: SolidTides | OceanTides) -> tides.Wobble | None:
        return tides.Wobble(self._ours, force.mean_pole, share_in_tables) if force.pole else None

    def _solid_tides(self, force: SolidTides) -> Forces:
        mu, radius = _EGM2008
        masses = constants.MU_SUN / mu, constants.MU_MOON / mu
        waves, zero_tide = iers_tables()["solid"], self._theirs.zero_tide
        solid = tides.SolidTides(self._ours, radius, masses, waves, zero_tide, self._wobble(force))
        yield self._varying(_EGM2008, self._ours.hourly(solid.at))

    def _ocean_tides(self, force: OceanTides) -> Forces:
        with np.load(constants.DATA_FOLDER / "fes2004.npz") as file:
            doodson = file["doodson"].tolist()
            waves = 1e-16 * file["waves"][..., : force.degree + 1, : force.degree + 1]
        potential = {}
        if force.admittance:
            text = (constants.DATA_FOLDER / "tide_potential.json").read_text(encoding="ascii")
            potential = {tuple(row[:6]): row[6] for row in json.loads(text)["waves"]}
        ocean = tides.OceanTides(self._ours, doodson, waves, potential, self._wobble(force))
        yield self._varying(_EGM2008, self._ours.hourly(ocean.at))

    def _relativity(self, force: Relativity) -> Forces:
        def momentum(t: float) -> np.ndarray:
            return constants.EARTH_ANGULAR_MOMENTUM * self._ours.to_itrf(t)[2]

        yield forces.Relativity(
            *(constants.EGM2008_MU, constants.MU_SUN, constants.SPEED_OF_LIGHT),
            force.schwarzschild,
            momentum if force.lense_thirring else None,
            self._ours.hourly(partial(about_the_sun, "earth")) if force.de_sitter else None,
        )

    def _sunlight(self, earth_radius: float) -> radiation.Sunlight:
        moon = [(constants.MOON_RADIUS, self._ours.moon)] if self._theirs.moon_shadow else []
        bodies = [(earth_radius, None), *moon]
        return radiation.Sunlight(self._ours.sun, constants.SUN_RADIUS, bodies)

    def _solar_pressure(self, force: SolarPressure) -> Forces:
        light = self._sunlight(force.radius)
        yield self._per_mass(radiation.RadiationPressure(_strength(force.srp), light))
        if force.albedo:
            yield from self._earth_radiation(force.srp)

    def _earth_radiation(self, area_to_mass: float) -> Forces:
        ours, solstice = self._ours, self._ours.seconds(_KNOCKE_SOLSTICE)
        strength, radius = _strength(area_to_mass), constants.EGM2008_RADIUS
        yield self._per_mass(
            radiation.EarthRadiation(strength, radius, ours.sun, ours.to_itrf, solstice)
        )

    def _ecom(self, force: ECOM) -> Forces:
        terms = {name: getattr(force, name) / _KM * constants.AU**2 for name in force.parameters}
        yield radiation.Ecom(terms, self._sunlight(constants.EGM2008_RADIUS), force.shadow == "all")

    def _empirical(self, force: Empirical) -> Forces:
        terms = [getattr(force, name) / _KM for name in _EMPIRICAL_TERMS]
        yield forces.Empirical(np.reshape(terms, (3, 3)))

    def _drag(self, force: AirDrag) -> Forces:
        air: drag.Air
        if (given := force.atmosphere) is None:
            bases, densities = np.transpose(constants.DENSITY_TABLE)
            air = drag.LayeredAir(bases, densities, constants.TOP_SCALE_HEIGHT)
        elif isinstance(given, MSIS):
            air = drag.Msis(self._ours, given.version, given.ap == "3-hourly", *given.indices)
        else:
            air = drag.UsersAir(self._ours, given.code())
        found = drag.Drag(
            np.ravel(force.drag).tolist(),
            [self._ours.seconds(edge) for edge in force.edges],
            air,
            (constants.WGS84_RADIUS, constants.WGS84_FLATTENING),
            constants.EARTH_RATE,
            self._ours.to_itrf,
        )
        yield self._per_mass(found)

    def _users(self, force: Force) -> Forces:
        """Its inputs are called at each stage, so their tables are still checked."""
        code = force.function if isinstance(force, FunctionForce) else force
        if isinstance(code, UnsavedForce):
            raise InputError(
                "A saved ephemeris does not hold the code of a user's force, which the reference "
                "needs. Call orbitf.validate(orbit, stop, model=...) with the model itself."
            )
        name = getattr(code, "__name__", type(code).__name__)
        inputs = _inputs_of_time(name, force.inputs(self._theirs))

        def parameter(key: str, t: float) -> Any:
            value, ratio = getattr(force, key), self._mass_ratio(t) if key in _PER_MASS else 1.0
            return tuple(ratio * x for x in value) if isinstance(value, tuple) else ratio * value

        def column(key: str, t: float) -> np.ndarray:
            return np.ravel(inputs[key].values(self._ours.date(np.array([t]))))

        def formula(t: Any, r: np.ndarray, v: np.ndarray) -> Any:
            values = {key: column(key, t) for key in inputs}
            parameters = {key: parameter(key, t) for key in force.parameters}
            return force.acceleration(ForceArguments(t, r, v, values, parameters))

        def breaks(first: float, last: float) -> list[float]:
            ends = np.add(*self._ours.date(np.array([first - 1, last + 1])))
            dates: list[Dates] = [item.kinks(*ends) for item in inputs.values() if item.kinks]
            times = (np.ravel(self._ours.seconds(_arrays(date))) for date in dates)
            return np.concatenate([self._mass_breaks, *times]).tolist()

        def weighted(key: str, terms: np.ndarray, t: float) -> np.ndarray:
            return np.tensordot(column(key, t), terms, 1)

        yield forces.UsersForce(name, formula, breaks)
        for mu, radius, c, s, weights in force.harmonics():
            if weights is None:
                yield forces.Geopotential(Harmonics(mu, radius, c, s, 0), self._ours.to_itrf)
            else:
                yield self._varying((mu, radius), partial(weighted, weights, c - 1j * s), lowest=0)


_EMPIRICAL_TERMS = (
    *("radial", "radial_sin", "radial_cos"),
    *("along_track", "along_sin", "along_cos"),
    *("cross_track", "cross_sin", "cross_cos"),
)


def _inputs_of_time(force: str, inputs: Mapping[str, Any]) -> dict[str, Input]:
    for name, item in inputs.items():
        if not isinstance(item, Input):
            raise InputError(
                f"The reference cannot evaluate the input {name!r} of {force}, which depends on "
                "the path. For a density of your own use DensityDrag."
            )
    return dict(inputs)


def _arrays(date: Dates) -> Dates:
    return np.asarray(date[0]), np.asarray(date[1])


def _strength(area_to_mass: float) -> float:
    """The acceleration in sunlight, times the squared distance from the Sun."""
    return constants.SOLAR_PRESSURE * area_to_mass / _KM * constants.AU**2
