import json
import math
import pickle
import warnings

import astropy.units as u
import numpy as np
import pytest
from conjunction_support import EPOCH, MU, crossing, orbit, set_of
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import orbitf
from orbitf._conjunctions.probability import plane

RADIUS = 10 * u.m


@pytest.fixture(autouse=True)
def _no_other_warnings():
    with warnings.catch_warnings(action="error", category=orbitf.OrbitfWarning):
        yield


@given(st.floats(-3, 4), st.floats(0, 25), st.floats(0, 6.3))
def test_a_round_gaussian_over_a_disc_is_a_noncentral_chi_square(power, distance, angle):
    sigma = 10**power
    miss = (1 + distance * sigma) * np.array([math.cos(angle), math.sin(angle)])
    truth = integrate.quad(
        lambda r: stats.rice.pdf(r, np.linalg.norm(miss) / sigma, scale=sigma),
        max(0, 1 - 40 * sigma), 1, epsabs=0, epsrel=1e-10,
    )[0]  # fmt: skip
    assert plane.over_disc(miss, sigma**2 * np.eye(2), 1.0) == pytest.approx(truth, rel=1e-7, abs=0)


def test_a_slanted_ellipse_over_a_disc_is_the_double_integral():
    miss, covariance = np.array([3.0, -1.0]), np.array([[9.0, 1.4], [1.4, 0.3]])
    density = stats.multivariate_normal(miss, covariance).pdf
    nodes, weights = np.polynomial.legendre.leggauss(200)
    r, angle = np.meshgrid(nodes + 1, np.pi * nodes)
    values = r * density(np.stack([r * np.cos(angle), r * np.sin(angle)], axis=-1))
    truth = np.pi * weights @ values @ weights
    assert plane.over_disc(miss, covariance, 2.0) == pytest.approx(truth, rel=1e-10)


def test_the_two_body_motion_is_the_propagator_s():
    first = orbit([7000, 100, -300], [1, -9.9, 1e-3], (0.1, 1, 0.1))
    second = orbit([7000, 100, -300], [0, 0, 7.5], (0.1, 1, 0.1))
    moved = orbitf.Conjunction(first, second)._encounter.at(4000.0)
    for k, each in enumerate((first, second)):
        with warnings.catch_warnings(action="ignore"):
            truth = each.propagate(4000 * u.s, orbitf.TwoBody(mu=each.mu))
        np.testing.assert_allclose(moved.states[k], truth.gcrf_km, atol=1e-7)
        np.testing.assert_allclose(moved.covariances[k], truth.covariance, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("radius", [1, 10, 100] * u.m)
def test_all_methods_agree_on_a_short_encounter(radius):
    conjunction = crossing(90)
    flat = conjunction.probability(radius, "2d")
    assert conjunction.probability(radius, "3d") == pytest.approx(flat, rel=2e-3)
    auto = conjunction.probability(radius)
    assert (auto, auto.method) == (flat, "2d") and "plane holds" in auto.reason
    if radius > 1 * u.m:
        sampled = conjunction.probability(radius, "monte-carlo", samples=100_000)
        assert sampled.interval[0] < flat < sampled.interval[1] < 1.4 * sampled.interval[0]
        assert pickle.loads(pickle.dumps(sampled)).samples == 100_000


def test_a_covariance_much_smaller_than_the_objects():
    sigmas = (1e-3, 2e-3, 1e-3)
    for miss in (0.0, 0.0195, 0.023):
        conjunction = crossing(60, (miss, 0), sigmas, sigmas)
        flat = conjunction.probability(20 * u.m, "2d")
        assert conjunction.probability(20 * u.m, "3d") == pytest.approx(flat, rel=2e-3)
        assert conjunction.probability(20 * u.m).method == "2d"


def test_a_long_covariance_bends_and_the_plane_is_left():
    """The truth needs no elements: the second object is only early or late on its circle."""
    sigma, width, late, speed = 40.0, 0.01, 80.0, (MU / 7000) ** 0.5
    one, angle = orbit([7000, 0, 0], [0, 10, 0], [width] * 3), late / 7000
    r, v = np.array([[math.cos(angle), 0, -math.sin(angle)], [math.sin(angle), 0, math.cos(angle)]])
    two = orbit(7000 * r, speed * v, [1e-9, sigma, 1e-9])
    conjunction = orbitf.Conjunction(one, two, model=orbitf.TwoBody(mu=one.mu))
    # If it is early enough to meet the first, it crosses that one's path along a straight line.
    seen = 10 / math.hypot(10, speed)
    truth = plane.over_disc(np.array([seen * late, 0]), np.diag([seen * sigma, width]) ** 2, 0.01)
    auto = conjunction.probability(RADIUS)
    assert auto.method == "3d" and "bends" in auto.reason
    assert auto == pytest.approx(truth, rel=0.01)
    assert conjunction.probability(RADIUS, "2d") < truth / 100


def test_a_slow_encounter_agrees_with_cartesian_samples_of_hill_s_equations():
    sigmas = (0.01, 0.03, 0.01)
    conjunction = crossing(0.0008, (0.01, 0), sigmas, sigmas)
    encounter, rng, rate = conjunction._encounter, np.random.default_rng(0), (MU / 7000**3) ** 0.5
    draws = rng.multivariate_normal(encounter.relative, encounter.covariances.sum(axis=0), 20_000)
    x, y, z, vx, vy, vz = draws.T[..., None]
    vx, vy = vx / rate + y, vy / rate - x
    angle = rate * np.linspace(*encounter.window, 400)
    sin, cos = np.sin(angle), np.cos(angle)
    square = ((4 - 3 * cos) * x + sin * vx + 2 * (1 - cos) * vy) ** 2 + (
        cos * z + sin * vz / rate
    ) ** 2
    square += (6 * (sin - angle) * x + y - 2 * (1 - cos) * vx + (4 * sin - 3 * angle) * vy) ** 2
    truth = (square.min(axis=1) < 0.01**2).mean()
    auto = conjunction.probability(RADIUS)
    assert auto.method == "monte-carlo" and auto == pytest.approx(truth, rel=0.1)
    with pytest.warns(orbitf.AccuracyWarning, match="enter twice"):
        assert conjunction.probability(RADIUS, "3d") == pytest.approx(truth, rel=0.1)


def test_the_risk_of_the_next_revolutions_is_told():
    first = orbit([7000, 0, 0], [0, 7.546, 0], (1e-3, 0.5, 0.02))
    second = orbit([7000, 0, 0], [0, 7.546, 0.002], (1e-3, 0.5, 0.02))
    with pytest.warns(orbitf.AccuracyWarning, match="stay close"):
        orbitf.Conjunction(first, second).probability(2 * u.m)


def test_objects_that_already_touch_have_no_low_probability():
    same = orbit([7000, 0, 0], [0, 7.5, 0], (1e-4, 1e-3, 1e-4))
    with warnings.catch_warnings(action="ignore"):
        assert orbitf.Conjunction(same, same).probability(RADIUS) == 1
    with pytest.raises(orbitf.InputError, match="no encounter plane"):
        orbitf.Conjunction(same, same).probability(RADIUS, "2d")


def test_few_hits_are_told():
    with pytest.warns(orbitf.AccuracyWarning, match="Only 0 of 1,000"):
        found = crossing(90, (1, 0)).probability(RADIUS, "monte-carlo", samples=1000)
    assert found.interval == pytest.approx((0, 1 - 0.025**0.001))


@pytest.mark.parametrize("known", [None, (0.02, 0.2, 0.02)])
def test_no_covariance_gives_more_than_the_greatest_probability(known):
    unknown = crossing(90, (0.3, 0.4), known, None)
    with pytest.warns(orbitf.AssumptionWarning, match="greatest probability"):
        bound = unknown.probability(RADIUS)
    assert bound.method == "maximum" and bound == unknown.maximum_probability(RADIUS)
    (miss, own), rng, values = unknown._encounter.in_plane, np.random.default_rng(1), []
    for _ in range(150):
        root = np.c_[miss * rng.uniform(0, 2), rng.normal(0, 10 ** rng.uniform(-4, 0), 2)]
        values.append(plane.over_disc(miss, own + root @ root.T, 0.01))
    assert 0.98 * bound < max(values) <= bound * (1 + 1e-6)


def test_a_wide_covariance_is_said_to_dilute():
    wide = crossing(180, (0.1, 0), (3.0,) * 3, (4.0,) * 3)
    with pytest.warns(orbitf.AccuracyWarning, match="dilutes"):
        assert wide.probability(1 * u.m) == pytest.approx(1e-6 / 50, rel=1e-3)
    assert wide.maximum_probability(1 * u.m) == pytest.approx(1e-4 / math.e, rel=1e-4)


def test_a_hyperbola_gets_the_plane_and_a_warning():
    first = orbit([7000, 0, 0], [0, 7.5, 0], (0.1,) * 3)
    conjunction = orbitf.Conjunction(first, orbit([7000.1, 0, 0], [0, 0, 12], (0.1,) * 3))
    with pytest.warns(orbitf.AccuracyWarning, match="not an ellipse"):
        assert conjunction.probability(RADIUS) == conjunction.probability(RADIUS, "2d") > 1e-3


def test_earlier_orbits_and_ephemerides_lead_to_the_same_conjunction():
    truth = crossing(70, (0.05, 0.1))
    expected = truth.probability(RADIUS)
    early = [each.propagate(-10 * u.min) for each in (truth.first, truth.second)]
    paths = [each.ephemeris(20 * u.min) for each in early]
    nearly = [each.propagate(0.5 * u.s) for each in (truth.first, truth.second)]
    for pair in (early, paths, (early[0], paths[1]), (early[0], truth.second), nearly):
        found = orbitf.Conjunction(*pair)
        assert abs((found.time - EPOCH).sec) < 1e-6
        np.testing.assert_allclose(found.miss.value, truth.miss.value, atol=1e-6)
        assert found.probability(RADIUS) == pytest.approx(expected, rel=1e-5)


def test_two_element_sets_meet_where_the_screening_says():
    sets = [set_of(), set_of(inc=100, anomaly=0.01)]
    row = orbitf.screen(sets, EPOCH - 600 * u.s, 1 * u.h, 20 * u.km)[0]
    found = orbitf.Conjunction(*sets, near=row["time"] + 30 * u.s)
    assert found.separation.value == pytest.approx(row["separation"].value, abs=1e-6)
    assert found.maximum_probability(RADIUS) == pytest.approx(
        0.484 * 0.01 / found.separation.value, rel=1e-3
    )
    with pytest.raises(orbitf.InputError, match="Neither object has a covariance"):
        found.probability(RADIUS, "2d")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "Give the sum of both radii"),
        ({"radius": 10}, "radius"),
        ({"radius": -1 * u.m}, "positive"),
        ({"radius": RADIUS, "method": "foster"}, "must be one of"),
        ({"radius": RADIUS, "method": "2d", "samples": 10}, "monte-carlo"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(orbitf.InputError, match=message):
        crossing(90).probability(**arguments)


def test_real_messages_have_nasa_s_probabilities(real):
    warnings.simplefilter("ignore", orbitf.OrbitfWarning)
    cases = [c for c in json.loads((real / "conjunction.json").read_text())["cases"] if c["hbr_m"]]
    assert len(cases) == 21
    for case in cases:
        (conjunction,), radius = orbitf.read_conjunctions(real / case["file"]), case["hbr_m"] * u.m
        truth = case["independent"] | case.get("nasa", {})
        assert conjunction.probability(radius, "2d") == pytest.approx(
            truth["pc2d"], rel=1e-6, abs=0
        )
        if "mc" in truth:
            assert conjunction.radius.value == pytest.approx(case["hbr_m"])
            assert conjunction.probability(method="3d") == pytest.approx(truth["nc3d"], rel=0.004)
            auto = conjunction.probability()
            assert auto == pytest.approx(truth["mc"], rel=0.03)
            assert auto.method == ("3d" if truth["violations"]["Pc2D"] else "2d")
