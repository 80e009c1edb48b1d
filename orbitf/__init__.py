"""Satellite ephemerides in closed form, by the Taylor-Fourier method."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from orbitf._errors import (
    AccuracyError,
    AccuracyWarning,
    AssumptionWarning,
    ExtrapolationWarning,
    FormatError,
    ImpactError,
    InputError,
    ModelWarning,
    OrbitfError,
    OrbitfWarning,
    OutputWarning,
    RunWarning,
    SeriesError,
    SpanError,
    SuspectInputWarning,
    UnusedInputWarning,
)
from orbitf._interpreter import with_room_for_frames, without_collecting
from orbitf._version import __version__

if TYPE_CHECKING:
    from orbitf._catalog.files import write_catalogue
    from orbitf._catalog.fits import fit_many
    from orbitf._catalog.many import CatalogueResult, propagate_many
    from orbitf._compare.comparison import Comparison
    from orbitf._compare.sources import compare
    from orbitf._conjunctions.avoidance import Avoidance
    from orbitf._conjunctions.conjunction import Conjunction
    from orbitf._conjunctions.messages import read_conjunctions, write_conjunctions
    from orbitf._conjunctions.probability.assessment import Probability
    from orbitf._conjunctions.screening.api import screen
    from orbitf._earth.ground_station import Station
    from orbitf._estimation.api import fit
    from orbitf._estimation.result import FitResult
    from orbitf._estimation.tle_start import fit_to_sgp4
    from orbitf._formats.read import read_ephemerides, read_ephemeris, read_orbits
    from orbitf._formats.table.flat import to_pandas, to_table
    from orbitf._formats.tdm.writer import write_measurements
    from orbitf._formats.tracking.measurements import read_measurements
    from orbitf._formats.tracking.stations import read_stations
    from orbitf._formats.write.api import write_ephemeris, write_orbit
    from orbitf._lifetime.api import lifetime, lifetime_many
    from orbitf._lifetime.disposal import Disposal, disposal
    from orbitf._lifetime.indices import space_weather
    from orbitf._lifetime.result import Lifetime
    from orbitf._mean.elements import MeanElements
    from orbitf._measurements.angles import AzEl, RaDec
    from orbitf._measurements.collection import Measurements
    from orbitf._measurements.geometry import Geometry
    from orbitf._measurements.look_angles import look_angles
    from orbitf._measurements.measurement import Measurement
    from orbitf._measurements.positions import Position
    from orbitf._measurements.ranges import Range, RangeRate
    from orbitf._measurements.residuals import residuals
    from orbitf._measurements.simulation import simulate_measurements
    from orbitf._measurements.tle_from import TLEFit, tle_from
    from orbitf._models.air.atmospheres import ConstantWeather
    from orbitf._models.air.solar_activity import SolarActivity
    from orbitf._models.body_model import BodyModel
    from orbitf._models.earth_model import EarthModel
    from orbitf._models.force import Force, Parameter
    from orbitf._models.forces.drag import DensityDrag, ExponentialDrag, MSISDrag
    from orbitf._models.forces.ecom import ECOM
    from orbitf._models.forces.empirical import Empirical
    from orbitf._models.forces.radiation import EarthRadiation
    from orbitf._models.forces.relativity import Relativity
    from orbitf._models.forces.third_bodies import ThirdBody
    from orbitf._models.forces.tides import OceanTides, SolidTides
    from orbitf._models.forces.timed import TimedForce
    from orbitf._models.model import Model
    from orbitf._models.zonal import J2, TwoBody, Zonal
    from orbitf._orbit.approximation import OrbitApproximation
    from orbitf._orbit.body import body
    from orbitf._orbit.ephemeris import Ephemeris
    from orbitf._orbit.orbit import Orbit
    from orbitf._orbit.sampled import SampledEphemeris
    from orbitf._orbit.trajectory import Trajectory
    from orbitf._planning.constellation import walker
    from orbitf._planning.guesses import hohmann, phasing, plane_change
    from orbitf._planning.intercept import lambert
    from orbitf._planning.keeping import keep_station
    from orbitf._planning.plan import GoalError, ManeuverPlan
    from orbitf._planning.targeting import target
    from orbitf._sgp4.motion import SGP4
    from orbitf._solver.averaging import Averaging
    from orbitf._solver.flows import angle_action, flow_map
    from orbitf._solver.semilinear import semilinear
    from orbitf._solver.solution import Solution
    from orbitf._solver.solve import taylor_fourier
    from orbitf._state.maneuvers import FiniteBurn, Impulse
    from orbitf._state.spacecraft import Spacecraft
    from orbitf._state.tle import TLE
    from orbitf._state.triggers import Trigger
    from orbitf._time.input_tables import Input
    from orbitf._validation.api import validate
    from orbitf._validation.report import Validation

# Names load on first use, so that a command pays only for what it runs.
_HOMES: dict[str, str] = {
    "Averaging": "_solver.averaging",
    "Avoidance": "_conjunctions.avoidance",
    "AzEl": "_measurements.angles",
    "BodyModel": "_models.body_model",
    "CatalogueResult": "_catalog.many",
    "Comparison": "_compare.comparison",
    "Conjunction": "_conjunctions.conjunction",
    "ConstantWeather": "_models.air.atmospheres",
    "DensityDrag": "_models.forces.drag",
    "Disposal": "_lifetime.disposal",
    "ECOM": "_models.forces.ecom",
    "EarthModel": "_models.earth_model",
    "EarthRadiation": "_models.forces.radiation",
    "Empirical": "_models.forces.empirical",
    "Ephemeris": "_orbit.ephemeris",
    "ExponentialDrag": "_models.forces.drag",
    "FiniteBurn": "_state.maneuvers",
    "FitResult": "_estimation.result",
    "Force": "_models.force",
    "Geometry": "_measurements.geometry",
    "GoalError": "_planning.plan",
    "Impulse": "_state.maneuvers",
    "Input": "_time.input_tables",
    "J2": "_models.zonal",
    "Lifetime": "_lifetime.result",
    "MSISDrag": "_models.forces.drag",
    "ManeuverPlan": "_planning.plan",
    "MeanElements": "_mean.elements",
    "Measurement": "_measurements.measurement",
    "Measurements": "_measurements.collection",
    "Model": "_models.model",
    "OceanTides": "_models.forces.tides",
    "Orbit": "_orbit.orbit",
    "OrbitApproximation": "_orbit.approximation",
    "Parameter": "_models.force",
    "Position": "_measurements.positions",
    "Probability": "_conjunctions.probability.assessment",
    "RaDec": "_measurements.angles",
    "Range": "_measurements.ranges",
    "RangeRate": "_measurements.ranges",
    "Relativity": "_models.forces.relativity",
    "SGP4": "_sgp4.motion",
    "SampledEphemeris": "_orbit.sampled",
    "SolarActivity": "_models.air.solar_activity",
    "SolidTides": "_models.forces.tides",
    "Solution": "_solver.solution",
    "Spacecraft": "_state.spacecraft",
    "Station": "_earth.ground_station",
    "TLE": "_state.tle",
    "TLEFit": "_measurements.tle_from",
    "ThirdBody": "_models.forces.third_bodies",
    "TimedForce": "_models.forces.timed",
    "Trajectory": "_orbit.trajectory",
    "Trigger": "_state.triggers",
    "TwoBody": "_models.zonal",
    "Validation": "_validation.report",
    "Zonal": "_models.zonal",
    "angle_action": "_solver.flows",
    "body": "_orbit.body",
    "compare": "_compare.sources",
    "disposal": "_lifetime.disposal",
    "fit": "_estimation.api",
    "fit_many": "_catalog.fits",
    "fit_to_sgp4": "_estimation.tle_start",
    "flow_map": "_solver.flows",
    "hohmann": "_planning.guesses",
    "keep_station": "_planning.keeping",
    "lambert": "_planning.intercept",
    "lifetime": "_lifetime.api",
    "lifetime_many": "_lifetime.api",
    "look_angles": "_measurements.look_angles",
    "phasing": "_planning.guesses",
    "plane_change": "_planning.guesses",
    "propagate_many": "_catalog.many",
    "read_conjunctions": "_conjunctions.messages",
    "read_ephemerides": "_formats.read",
    "read_ephemeris": "_formats.read",
    "read_measurements": "_formats.tracking.measurements",
    "read_orbits": "_formats.read",
    "read_stations": "_formats.tracking.stations",
    "residuals": "_measurements.residuals",
    "screen": "_conjunctions.screening.api",
    "semilinear": "_solver.semilinear",
    "simulate_measurements": "_measurements.simulation",
    "space_weather": "_lifetime.indices",
    "target": "_planning.targeting",
    "taylor_fourier": "_solver.solve",
    "tle_from": "_measurements.tle_from",
    "to_pandas": "_formats.table.flat",
    "to_table": "_formats.table.flat",
    "validate": "_validation.api",
    "walker": "_planning.constellation",
    "write_catalogue": "_catalog.files",
    "write_conjunctions": "_conjunctions.messages",
    "write_ephemeris": "_formats.write.api",
    "write_measurements": "_formats.tdm.writer",
    "write_orbit": "_formats.write.api",
}
_SUBMODULES = ("events", "nls", "plots", "poliastro")

__all__ = [
    "ECOM",
    "J2",
    "SGP4",
    "TLE",
    "AccuracyError",
    "AccuracyWarning",
    "AssumptionWarning",
    "Averaging",
    "Avoidance",
    "AzEl",
    "BodyModel",
    "CatalogueResult",
    "Comparison",
    "Conjunction",
    "ConstantWeather",
    "DensityDrag",
    "Disposal",
    "EarthModel",
    "EarthRadiation",
    "Empirical",
    "Ephemeris",
    "ExponentialDrag",
    "ExtrapolationWarning",
    "FiniteBurn",
    "FitResult",
    "Force",
    "FormatError",
    "Geometry",
    "GoalError",
    "ImpactError",
    "Impulse",
    "Input",
    "InputError",
    "Lifetime",
    "MSISDrag",
    "ManeuverPlan",
    "MeanElements",
    "Measurement",
    "Measurements",
    "Model",
    "ModelWarning",
    "OceanTides",
    "Orbit",
    "OrbitApproximation",
    "OrbitfError",
    "OrbitfWarning",
    "OutputWarning",
    "Parameter",
    "Position",
    "Probability",
    "RaDec",
    "Range",
    "RangeRate",
    "Relativity",
    "RunWarning",
    "SampledEphemeris",
    "SeriesError",
    "SolarActivity",
    "SolidTides",
    "Solution",
    "Spacecraft",
    "SpanError",
    "Station",
    "SuspectInputWarning",
    "TLEFit",
    "ThirdBody",
    "TimedForce",
    "Trajectory",
    "Trigger",
    "TwoBody",
    "UnusedInputWarning",
    "Validation",
    "Zonal",
    "__version__",
    "angle_action",
    "body",
    "compare",
    "disposal",
    "fit",
    "fit_many",
    "fit_to_sgp4",
    "flow_map",
    "hohmann",
    "keep_station",
    "lambert",
    "lifetime",
    "lifetime_many",
    "look_angles",
    "phasing",
    "plane_change",
    "propagate_many",
    "read_conjunctions",
    "read_ephemerides",
    "read_ephemeris",
    "read_measurements",
    "read_orbits",
    "read_stations",
    "residuals",
    "screen",
    "semilinear",
    "simulate_measurements",
    "space_weather",
    "target",
    "taylor_fourier",
    "tle_from",
    "to_pandas",
    "to_table",
    "validate",
    "walker",
    "write_catalogue",
    "write_conjunctions",
    "write_ephemeris",
    "write_measurements",
    "write_orbit",
]


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return _imported(name)
    if name not in _HOMES:
        raise AttributeError(f"module 'orbitf' has no attribute {name!r}")
    value = globals()[name] = getattr(_imported(_HOMES[name]), name)
    return value


@with_room_for_frames
def _imported(module: str) -> Any:
    with without_collecting():
        return import_module(f"orbitf.{module}")


def __dir__() -> list[str]:
    return sorted([*__all__, *_SUBMODULES])
