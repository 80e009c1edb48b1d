"""The precise forces against the reference's own code. See also validation/accuracy/precise.py."""

import dataclasses
from dataclasses import dataclass

import astropy.units as u
import erfa
import numpy as np
import pytest
from astropy.time import Time

import orbitf
from orbitf import ECOM, J2, EarthModel, Empirical, FiniteBurn, Impulse, Orbit, validate
from orbitf._formulas.geopotential import Harmonics

BARE = {"degree": 0, "order": 0, "sun": False, "moon": False}
AREA = 0.02 * u.m**2 / u.kg
# Each force is checked to a small part of its own effect, so a wrong term shows in minutes.
QUICK = {"samples": 6, "reference_tol": 1e-18}


def orbit_of(a, inc, nu, epoch="2024-03-20T23:55:00"):
    return Orbit.from_classical(a * u.km, 0.004, *[inc, 10, 0, nu] * u.deg, Time(epoch))


def terms(kind):
    return {name: 1e-7 * (i + 1) * (-1) ** i for i, name in enumerate(kind.parameters)}


def check_of(orbit, model, minutes=10, **settings):
    span = minutes * u.min
    (check,) = validate(orbit, span, -span / 4, model, **QUICK | settings).checks
    return check


LOW = orbit_of(6790, 51.6, 80)
MODELS = {
    "solid tides": lambda: EarthModel(**BARE, tides="solid"),
    "ocean tides": lambda: EarthModel(**BARE, forces=[orbitf.OceanTides()]),
    "minor tides": lambda: EarthModel(
        **BARE, forces=[orbitf.OceanTides(4, admittance=True, pole=True, mean_pole="2018")]
    ),
    "relativity": lambda: EarthModel(**BARE, relativity=True),
    "subdaily": lambda: EarthModel(**BARE | {"degree": 2, "order": 2}, subdaily=True),
    "pole tides, sub-daily": lambda: EarthModel(
        **BARE, tides="solid", subdaily=True, forces=[orbitf.OceanTides(2, pole=True)]
    ),
    "albedo": lambda: EarthModel(**BARE, srp=AREA, albedo=True),
    "ecom": lambda: EarthModel(**BARE, forces=[ECOM(**terms(ECOM))]),
    "ecom in shadow": lambda: J2(forces=[ECOM(**terms(ECOM), shadow="d")]),
    "empirical": lambda: J2(forces=[Empirical(**terms(Empirical))]),
    "drag in intervals": lambda: EarthModel(
        **BARE,
        drag=orbitf.ExponentialDrag(AREA).in_intervals(
            LOW.epoch + [-1, 3] * u.min, [1, 3, 2] * AREA
        ),
    ),
}


@pytest.mark.parametrize("name", MODELS)
def test_force(name):
    check = check_of(LOW, MODELS[name]())
    assert check.error.max() < 3e-8 * u.m
    assert check.shared_forces == ()


def test_planets_and_the_geodesic_precession_far_out():
    model = EarthModel(**BARE, planets=True, relativity=True)
    assert check_of(orbit_of(1e5, 30, 0), model, 1000).error.max() < 1e-6 * u.m


def test_the_precise_model_has_no_formula_in_common_with_the_reference():
    pytest.importorskip("skyfield_data")
    check = check_of(LOW, EarthModel.precise(8, srp=AREA), 4)
    assert check.error.max() < 3e-8 * u.m
    assert check.shared_forces == ()


def test_the_moons_shadow():
    """The eclipse of 8 April 2024."""
    epoch = Time("2024-04-08T18:20:00", scale="tt")
    r = 26560 * u.km * erfa.pn(erfa.moon98(epoch.jd1, epoch.jd2)["p"])[1]
    orbit = Orbit.from_vectors(r, [0, 0, 3.9] * u.km / u.s, epoch)
    with_it, without = (EarthModel(**BARE, srp=AREA, moon_shadow=on) for on in (True, False))
    ends = [orbit.propagate(1 * u.h, model).r for model in (with_it, without)]
    assert np.linalg.norm(ends[0] - ends[1]) > 1 * u.mm
    assert check_of(orbit, with_it, 60).error.max() < 1e-7 * u.m


def test_a_field_that_varies_and_jumps(tmp_path):
    lines = [
        "product_type gravity_field\nmodelname test\nformat icgem2.0\nerrors formal",
        "earth_gravity_constant 3.986004415e14\nradius 6378136.3\nmax_degree 2",
        "tide_system zero_tide\nend_of_head\ngfc 0 0 1 0 0 0\ngfc 2 0 -4.841693e-4 0 0 0",
        "gfc 2 1 0 0 0 0",
        "gfct 2 2 2e-6 -1e-6 0 0 20200101.0000 20240321.0000",
        "gfct 2 2 3e-6 -2e-6 0 0 20240321.0000 20300101.0000",
        "trnd 2 2 1e-7 2e-7 0 0 20200101.0000 20240321.0000",
        "acos 2 2 1e-7 3e-7 0 0 20200101.0000 20240321.0000 1.0",
        "asin 2 2 2e-7 1e-7 0 0 20200101.0000 20240321.0000 0.5",
    ]
    (path := tmp_path / "field.gfc").write_text("\n".join(lines) + "\n")
    model = EarthModel(2, 2, False, False, field=path, time_variable=True, tides="solid")
    assert check_of(LOW, model).error.max() < 1e-7 * u.m


def test_thrust_on_a_falling_mass():
    isp, push = {"isp": 200 * u.s}, {"thrust": [300, 50, -80] * u.N}
    plan = [
        FiniteBurn(-2.4 * u.min, 30 * u.s, axes="TEME", **push, **isp),
        Impulse(-1.5 * u.min, [20, 0, 0] * u.m / u.s, "TNW", **isp),
        FiniteBurn(-1 * u.min, 3 * u.min, axes="TNW", **push, **isp),
        FiniteBurn(3 * u.min, 1 * u.min, [0.1, 0, 0.2] * u.m / u.s**2, "RTN", **isp),
        FiniteBurn(5 * u.min, 2 * u.min, axes="RTN", **push, **isp),
    ]
    orbit = Orbit.from_vectors(LOW.r, LOW.v, LOW.epoch, spacecraft=orbitf.Spacecraft(400 * u.kg))
    model = EarthModel(**BARE, srp=AREA, drag=orbitf.ExponentialDrag(AREA))
    assert check_of(orbit, model, maneuvers=plan).error.max() < 3e-8 * u.m


def test_an_impulse_that_the_state_already_holds():
    plan = [Impulse(5 * u.min, [20, 3, 0] * u.m / u.s, "TNW")]
    assert check_of(LOW.propagate(5 * u.min, maneuvers=plan), J2()).error.max() < 3e-8 * u.m


@pytest.mark.parametrize("pole", ["MARS", (0.3, -0.2, 0.9)])
def test_the_pole_of_another_body(pole):
    r, v = [4000, 0, 500] * u.km, [0, 2.5, 2] * u.km / u.s
    orbit = Orbit.from_vectors(r, v, LOW.epoch, center="MARS")
    assert check_of(orbit, J2.of("MARS", pole)).error.max() < 3e-8 * u.m


@dataclass(frozen=True)
class Gusts(orbitf.Force):
    gust: tuple = (1e-8, 2e-8)
    parameters = ("gust",)

    def inputs(self, environment):
        def on(tt):
            return (tt[0] - 2460390.5 + tt[1] > 0) * 1.0

        return {"on": orbitf.Input(1, on, lambda first, last: (np.array([2460390.5]), 0.0))}

    def acceleration(self, at):
        return (at.parameters["gust"][0] + at.parameters["gust"][1] * at.inputs["on"][0]) * at.v

    def harmonics(self):
        c = np.zeros((4, 4))
        c[3, 2] = 1e-6
        return [Harmonics(4e5, 6400.0, c, c), Harmonics(4e5, 6400.0, c[None], -c[None], "on")]


def test_a_users_force_object_is_called_and_named():
    result = validate(LOW, 6 * u.min, model=J2(forces=[Gusts()]), **QUICK)
    assert result.checks[0].error.max() < 1e-7 * u.m
    assert "The same formula on both sides: Gusts" in str(result)


def test_a_subclass_is_not_taken_for_its_parent():
    @dataclasses.dataclass(frozen=True)
    class Doubled(Empirical):
        def acceleration(self, at):
            return [2 * part for part in super().acceleration(at)]

    check = check_of(LOW, J2(forces=[Doubled(along_track=1e-5)]), 4)
    assert check.error.max() < 3e-8 * u.m
    assert check.shared_forces == ("Doubled",)
