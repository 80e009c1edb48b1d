"""Forces know the model's centre, declare their parameters, and share only identical inputs."""

import pickle
from dataclasses import dataclass

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from force_support import dynamics_for

import orbitf
from orbitf import ECOM, J2, EarthModel, ExponentialDrag, InputError, Model, Orbit, Relativity
from orbitf._models.force import Parameter

EPOCH, KM_S, AREA = Time("2024-03-01"), u.km / u.s, 0.01 * u.m**2 / u.kg
LOW = Orbit.from_vectors([6778.137, 0, 0] * u.km, [0, 4.7635, 6.01] * KM_S, EPOCH)
KICKED = LOW.replace(
    spacecraft=orbitf.Spacecraft(mass=100 * u.kg),
    maneuvers=[orbitf.Impulse(1 * u.min, [200, 0, 0] * u.m / u.s, "TNW", isp=220 * u.s)],
)
AT_MARS = Orbit.from_vectors([3800, 0, 0] * u.km, [0, 2.4, 2.4] * KM_S, EPOCH, center="MARS")
MARS = J2.of("MARS")


def gap(orbit, span, one, other):
    return np.linalg.norm(orbit.propagate(span, one).r - orbit.propagate(span, other).r)


def test_relativity_has_the_centres_mass():
    moved = gap(AT_MARS, 1 * u.day, MARS, MARS.with_forces(Relativity(True, False, False)))
    assert moved.to_value(u.m) == pytest.approx(0.232, abs=1e-3)


def test_the_sun_is_seen_from_the_centre():
    model = MARS.with_forces(ECOM(d0=-1e-7))
    kick = AT_MARS.propagate(10 * u.s, model).v - AT_MARS.propagate(10 * u.s, MARS).v
    expected = -1e-7 / 1.414**2 * np.array([-0.397, 0.830, 0.392])
    assert kick.to_value(u.m / u.s) / 10 == pytest.approx(expected, abs=1e-10)
    assert orbitf.validate(AT_MARS, 1 * u.h, model=model, samples=5, threshold=1e-13)


@pytest.mark.parametrize(
    "force", [Relativity(), orbitf.SolidTides(), orbitf.EarthRadiation(0.01), ExponentialDrag(AREA)]
)
def test_a_force_of_the_earth_is_refused_elsewhere(force):
    with pytest.raises(InputError, match=r"only about the Earth.*about Mars"):
        MARS.with_forces(force)


def test_a_force_given_twice_is_refused():
    with pytest.raises(InputError, match="Relativity twice"):
        J2(forces=[Relativity(), Relativity(de_sitter=False)])


def along_the_track(size, v):
    return size * v / np.linalg.norm(v)


@dataclass(frozen=True)
class Push(orbitf.Force):
    level: float

    def inputs(self, environment):
        level = orbitf.Input(1, lambda jd: np.full(np.shape(jd[0]), self.level))
        return {"level": level, "star": environment.sun}

    def acceleration(self, at):
        return along_the_track(at.inputs["level"][0], at.v)


def test_inputs_are_shared_by_identity():
    both = J2(forces=[Push(1e-8), Push(3e-8)])
    assert gap(LOW, 1 * u.h, both, J2(forces=[Push(4e-8)])) < 1 * u.um
    assert dynamics_for(both).equations.column_count == 1 + 1 + 3


@dataclass(frozen=True)
class Glow(orbitf.Force):
    drag: float = 1e-8
    parameters = ("drag",)

    def acceleration(self, at):
        return along_the_track(at.parameters["drag"], at.v)


@dataclass(frozen=True)
class LightGlow(Glow):
    parameters = (Parameter("drag", u.km / u.s**2, per_mass=True),)


def test_only_a_declaration_makes_a_parameter_follow_the_mass():
    ratio = np.exp(0.2 / (220 * 9.80665e-3))
    constant = J2(forces=[lambda t, r, v: along_the_track(1e-8, v)])
    growing = J2(forces=[lambda t, r, v: along_the_track(np.where(t > 60, ratio, 1) * 1e-8, v)])
    assert gap(KICKED, 1 * u.h, J2(forces=[Glow()]), constant) < 1 * u.um
    declared = J2(forces=[LightGlow(10 * u.um / u.s**2)])
    assert gap(KICKED, 1 * u.h, pickle.loads(pickle.dumps(declared)), growing) < 1 * u.um
    as_drag = EarthModel(2, drag=Glow(0.0)).with_parameters(drag=1e-8)
    assert gap(KICKED, 1 * u.h, as_drag, EarthModel(2, forces=[LightGlow()])) < 1 * u.um


def air(utc, latitude, longitude, height):
    return 3e-12 * np.exp((400 - height) / 60) * (2 + np.sin(np.radians(longitude + latitude)))


@pytest.mark.parametrize("drag", [ExponentialDrag(AREA), orbitf.DensityDrag(AREA, air)])
def test_drag_is_a_force_of_any_model_about_the_earth(drag):
    model = J2(pole=[30, 50] * u.deg, forces=[drag])
    (check,) = orbitf.validate(LOW, 1 * u.h, model=model, samples=4, reference_bits=53).checks
    assert check.error.max() < 1e-4 * gap(LOW, 1 * u.h, model, model.with_parameters(drag=0))
    assert gap(LOW, 1 * u.h, EarthModel(drag=drag), EarthModel(forces=[drag])) < 1 * u.um


@pytest.mark.parametrize(
    "model", [MARS, J2(forces=[ExponentialDrag(AREA)]), EarthModel(srp=AREA), orbitf.SGP4()]
)
def test_the_base_class_restores_any_model(model):
    again = Model.from_description(model.describe())
    assert (again, again.body) == (model, model.body)
