"""Whatever an orbit holds is used, or named in a warning."""

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from orbit_support import LEO, orbit_of

import orbitf
from orbitf import J2, SGP4, EarthModel, OrbitfWarning, Spacecraft, TwoBody, propagate_many

HOUR, M2_KG = 1 * u.h, u.m**2 / u.kg
EPOCH = Time("2024-03-01")
CRAFT = Spacecraft(100 * u.kg, 1 * u.m**2, 2.0, 3 * u.m**2, 1.0)
WITH_DRAG = """\
1 90002U 24001B   24061.00000000  .00000000  00000-0  10000-2 0    07
2 90002  51.6000   0.0000 0001000   0.0000   0.0000 15.70000000    09
"""


def leo(**keywords):
    return orbit_of(LEO, epoch=EPOCH, **keywords)


@pytest.fixture
def tle(tmp_path):
    (tmp_path / "drag.tle").write_text(WITH_DRAG)
    with pytest.warns(OrbitfWarning, match="mean elements"):
        return orbitf.read_orbits(tmp_path / "drag.tle")[0]


@pytest.fixture(params=["propagate", "ephemeris", "ephemeris_parts", "catalogue"])
def run(request):
    if request.param == "catalogue":
        return lambda orbit, model: propagate_many([orbit], HOUR, model)
    return lambda orbit, model: getattr(orbit, request.param)(HOUR, model=model)


def test_an_orbits_own_mu(run):
    with pytest.warns(OrbitfWarning, match=r"398603\.1 .*398600\.44189"):
        run(leo(mu=398603.1 * u.km**3 / u.s**2), TwoBody())


def test_the_drag_term_of_a_tle(run, tle):
    with pytest.warns(OrbitfWarning, match=r"B\* = 0\.001.*--drag"):
        run(tle, J2())


def test_areas_without_their_forces_or_under_other_values(run):
    with pytest.warns(OrbitfWarning) as caught:
        run(leo(spacecraft=CRAFT), EarthModel(2, 0, srp=0.01 * M2_KG))
    said = " ".join(str(warning.message) for warning in caught)
    assert "Cd*A/m = 0.02 m^2/kg, but the model lacks" in said
    assert "Cr*A/m = 0.03 m^2/kg, but the model has 0.01" in said


@pytest.mark.filterwarnings("error")
def test_what_is_used_gets_no_warning(run, tle):
    model = EarthModel(2, 0, srp=CRAFT.srp, drag=orbitf.ExponentialDrag(CRAFT.ballistic))
    run(leo(spacecraft=CRAFT, mu=model.mu), model)
    run(tle, SGP4())


def test_a_covariance_under_sgp4(run, tle):
    with pytest.warns(OrbitfWarning, match="covariance"):
        run(tle.with_covariance(1e-6 * np.eye(6)), SGP4())


def test_partials_under_sgp4(tle):
    with pytest.raises(orbitf.InputError, match="no partials"):
        tle.ephemeris(HOUR, model=SGP4(), partials=True)


def test_a_covariance_with_many_digits():
    with pytest.warns(OrbitfWarning, match="covariance is not used"):
        leo(covariance=1e-6 * np.eye(6)).ephemeris(1 * u.s, model=TwoBody(), dps=20, tol=1e-6)


def test_a_fitted_model_in_a_catalogue():
    with pytest.warns(OrbitfWarning, match="model of their own"):
        propagate_many([leo().replace(model=TwoBody())], HOUR)


def test_a_high_degree_without_an_order():
    with pytest.warns(OrbitfWarning, match=r"EarthModel\(36, 36\)"):
        assert EarthModel(36).order == 8


def test_many_digits_refuse_a_longest_step():
    orbit = orbitf.Orbit.from_vectors([7000, 0, 0] * u.km, [0, 6, 5] * u.km / u.s)
    with pytest.raises(orbitf.InputError, match="Leave out max_step"):
        orbit.ephemeris(1 * u.h, dps=25, max_step=60 * u.s)
