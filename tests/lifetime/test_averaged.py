"""`Orbit.averaged` against the direct run, which shares only the formulas of the forces with it."""

import pickle
from dataclasses import dataclass

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from hypothesis import given
from hypothesis import strategies as st
from lifetime_support import M2_PER_KG, direct_life, in_msis, in_plain_air, orbit_of

import orbitf
from orbitf import J2, EarthModel, FiniteBurn, Impulse, events
from orbitf._mean.flow import elements

SMALL, M_PER_S = EarthModel(4, 4), u.m / u.s


def gaps(orbit, days, model, maneuvers=None):
    """The averaged run and its largest distance from the direct one, which its estimate covers."""
    times = np.linspace(0, days, 14)[1:] * u.day
    long = orbit.averaged(days * u.day, model, maneuvers=maneuvers)
    direct = orbit.ephemeris(days * u.day, model=model, maneuvers=maneuvers, tol=1e-11)
    errors = np.linalg.norm(long.rv(times)[0] - direct.rv(times)[0], axis=1)
    estimates = long.error_estimate(times)
    assert (errors < estimates + 1 * u.m).all()
    assert estimates[-1] < 1000 * errors.max() + 1 * u.m
    return long, errors.max().to_value(u.km)


@pytest.mark.parametrize(
    ("heights", "inc", "days", "model", "most_km"),
    [
        ((500, 900), 180, 100, J2(), 2),
        ((500, 900), 63, -100, orbitf.Zonal.earth(6, "epoch"), 4),
        ((790, 810), 98.6, 30, EarthModel(tides="solid"), 1.5),
        ((600, 35786), 27, 40, SMALL, 10),
        ((1500, 38860), 63.4, 80, EarthModel(), 20),
        ((20050, 20315), 55, 500, SMALL, 1),
        ((35780, 35792), 0, 500, SMALL, 0.3),
    ],
    ids=["retrograde", "backwards", "tides", "transfer", "Molniya", "navigation", "geostationary"],
)
def test_it_follows_the_direct_run(heights, inc, days, model, most_km):
    long, error = gaps(orbit_of(*heights, inc), days, model)
    assert error < most_km
    assert long.averaged_fraction == 1


@pytest.mark.parametrize(
    ("heights", "part"),
    [
        ((700, 720), {"srp": 0.5 * M2_PER_KG}),
        ((700, 720), {"tides": "solid"}),
        ((400, 3000), {"drag": orbitf.ExponentialDrag(0.02 * M2_PER_KG)}),
    ],
    ids=["sunlight with shadows", "solid tides", "drag"],
)
def test_a_small_force_has_its_true_effect(heights, part):
    orbit, span = orbit_of(*heights, 51), 30 * u.day
    models = EarthModel(2, 0, **part), EarthModel(2, 0)
    own = np.subtract(*(orbit.averaged(span, model).rv(span)[0] for model in models))
    true = np.subtract(*(orbit.propagate(span, model, tol=1e-11).r for model in models))
    assert np.linalg.norm(own - true) < 0.02 * np.linalg.norm(true) + 2 * u.m


def test_a_resonance_of_high_order_stays():
    orbit, model = orbit_of(555, 565, 89), EarthModel(16, 16, False, False)
    long, error = gaps(orbit, 20, model)
    without = orbit.propagate(20 * u.day, EarthModel(16, 14, False, False), tol=1e-10)
    assert np.linalg.norm(without.r - long.rv(20 * u.day)[0]) > 5 * error * u.km


def test_a_users_force_spirals_as_the_closed_form_says():
    push, days = 1e-8, 300
    model = orbitf.TwoBody(forces=[lambda t, r, v: push * v / np.sqrt(v @ v)])
    orbit = orbit_of(600, 600, 20)
    speed = np.linalg.norm(orbit.v.value) - push * days * 86400
    a = orbit.averaged(days * u.day, model).orbit_at(days * u.day).a
    assert a.value == pytest.approx(model.mu_km3_s2 / speed**2, rel=1e-6)


def test_manoeuvres_are_taken_and_a_long_burn_is_averaged():
    plan = [
        Impulse(events.Apsis("apoapsis"), [0, 5, 0] * M_PER_S, "RTN"),
        FiniteBurn(5 * u.day, 20 * u.day, acceleration=[1e-4, 0, 0] * u.m / u.s**2, axes="TNW"),
        Impulse(30 * u.day, [0, 30, 10] * M_PER_S, "RTN"),
    ]
    with pytest.warns(orbitf.RunWarning, match="too few revolutions"):
        long, error = gaps(orbit_of(600, 900, 51), 30, SMALL, plan)
    assert error < 10
    assert long.averaged_fraction > 0.99
    assert len(long.jumps_s) == 2


@pytest.mark.parametrize(
    ("size", "most_direct"),
    [
        (lambda t: np.where(t > 1e6, np.where(t < 1e6 + 300, 1e-5, 0), 0), 0.1),
        (lambda t: 1e-8 * np.cos(1.08e-3 * t), 1),
    ],
    ids=["a pulse of five minutes", "in step with the orbit"],
)
def test_a_quick_force_is_run_direct(size, most_direct):
    model = J2(forces=[lambda t, r, v: size(t) * v / 7.5])
    direct = pytest.warns(orbitf.RunWarning, match="changes too much in a revolution")
    with pytest.warns(orbitf.ModelWarning, match="depends on the time"), direct:
        long, error = gaps(orbit_of(600, 620, 51), 20, model)
    assert error < 0.5
    assert 0 < 1 - long.averaged_fraction <= most_direct


@dataclass(frozen=True)
class DailyPush(orbitf.Force):
    def inputs(self, environment):
        return {"phase": orbitf.Input(1, lambda jd: np.cos(2 * np.pi * (jd[0] % 1 + jd[1])))}

    def acceleration(self, at):
        return 1e-9 * at.inputs["phase"][0] * at.v / 7.5


@pytest.mark.filterwarnings("ignore::orbitf.OrbitfWarning")
def test_a_daily_input_is_not_mistaken_for_a_steady_one():
    assert gaps(orbit_of(600, 620, 51), 20, J2(forces=[DailyPush()]))[1] < 1


@pytest.mark.parametrize(
    "orbit", [orbit_of(20000, 250000, 30), orbit_of(600, 620, 51)], ids=["far", "short"]
)
def test_what_cannot_be_averaged_is_the_direct_run(orbit):
    with pytest.warns(orbitf.RunWarning, match="100.0% of the span"):
        long, error = gaps(orbit, 100 if orbit.ecc > 0.5 else 0.1, SMALL)
    assert (long.averaged_fraction, error) == (0, pytest.approx(0, abs=1e-3))


def test_an_impact_comes_with_the_motion_up_to_it():
    orbit, model = orbit_of(250, 600, 51), in_plain_air(0.05)
    with pytest.raises(orbitf.ImpactError) as impact:
        orbit.averaged(5 * u.yr, model)
    life = impact.value.time - orbit.epoch
    assert abs(life / direct_life(orbit, model) - 1) < 1e-3
    assert np.linalg.norm(impact.value.ephemeris.rv(life)[0]) < model.radius + 1 * u.m
    assert 0.9 < impact.value.ephemeris.averaged_fraction < 1


def test_the_estimate_covers_the_weather():
    assert gaps(orbit_of(400, 420, 51), 20, in_msis(0.01))[1] < 30


@pytest.mark.parametrize(("body", "a", "most_km"), [("MOON", 1900, 0.3), ("MARS", 3800, 30)])
def test_other_bodies(body, a, most_km):
    pytest.importorskip("skyfield_data")
    angles = [80, 10, 20, 30] * u.deg
    orbit = orbitf.Orbit.from_classical(a * u.km, 0.02, *angles, center=body)
    long, error = gaps(orbit, 15, orbitf.BodyModel(body, 6))
    assert (error < most_km, long.averaged_fraction) == (True, 1)


def test_a_frozen_orbit_about_mars_keeps_its_eccentricity():
    pytest.importorskip("skyfield_data")
    model = orbitf.BodyModel("MARS", 8, 0, third_bodies=[])
    orbit = orbitf.Orbit.frozen(400 * u.km, 93 * u.deg, model=model, center="MARS")
    ecc = orbit.averaged(40 * u.day).mean_elements([0, 20, 40] * u.day).ecc.value
    assert ecc == pytest.approx(np.full(3, 0.008), abs=1e-3)
    assert np.ptp(ecc) < 1e-6


def test_it_is_a_trajectory_like_the_others(tmp_path):
    orbit = orbit_of(700, 2000, 51).with_covariance(np.diag([1e-4] * 3 + [1e-10] * 3))
    long, direct = orbit.averaged(3 * u.day, SMALL), orbit.ephemeris(3 * u.day, model=SMALL)
    assert (long.rv(0 * u.s)[0] == orbit.r).all()
    nodes = [t.find(events.Apsis("periapsis"))["time"] for t in (long, direct)]
    assert np.abs(nodes[0] - nodes[1]).max() < 0.2 * u.s
    sigmas = [np.sqrt(np.diag(t.covariance(2 * u.day, frame="RTN"))) for t in (long, direct)]
    assert sigmas[0] == pytest.approx(sigmas[1], rel=1e-4)
    times = np.linspace(1, 2, 50) * u.day
    part = pickle.loads(pickle.dumps(long.between(1 * u.day, 2 * u.day)))
    assert u.allclose(part.rv(times[7])[0], long.rv(times)[0][7], rtol=1e-12)
    orbitf.write_ephemeris(part, tmp_path / "a.oem", step=60 * u.s)
    assert u.allclose(
        orbitf.read_ephemeris(tmp_path / "a.oem").rv(orbit.epoch + times)[0],
        long.rv(times)[0],
        atol=1 * u.m,
    )
    with pytest.raises(orbitf.InputError, match="write_ephemeris"):
        long.save(tmp_path / "a.orbitf")


def test_the_sun_and_moon_serve_beyond_2100_but_a_kernel_does_not():
    orbit = orbit_of(36100, 36100, 0, Time("2099-12-01", scale="tt"))
    with pytest.warns(orbitf.ExtrapolationWarning, match="beyond 1900 to 2100"):
        long = orbit.averaged(1 * u.yr, EarthModel(0))
    assert 0.7 < long.mean_elements(1 * u.yr).inc.to_value(u.deg) < 1
    pytest.importorskip("skyfield_data")
    with pytest.raises(orbitf.InputError, match="DE421"):
        orbit.averaged(1 * u.yr, EarthModel(0, kernel="DE421"))


@given(st.floats(0, 0.94), st.floats(0, 180), st.lists(st.floats(0, 360), min_size=3, max_size=3))
def test_the_elements_give_back_any_state(ecc, inc, angles):
    state = orbitf.Orbit.from_classical(2e5 * u.km, ecc, *[inc, *angles] * u.deg).gcrf_km
    frame, mu = elements.frame_for(state, np.array([0.6, 0, 0.8])), J2().mu_km3_s2
    y = elements.elements_in(frame, state[None], mu)
    assert elements.eccentricity(y) == pytest.approx(ecc, abs=1e-12)
    assert elements.states_of(frame, y, mu)[0] == pytest.approx(state, rel=1e-9, abs=1e-7)
