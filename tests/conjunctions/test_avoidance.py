import astropy.units as u
import numpy as np
import pytest
from conjunction_support import EPOCH, MU, crossing, orbit
from matplotlib import pyplot

import orbitf

M_S, RADIUS = u.m / u.s, 10 * u.m


@pytest.fixture(scope="module")
def risky():
    return crossing(120, (0.02, 0.03), radius=RADIUS)


@pytest.fixture(scope="module")
def avoidance(risky):
    return risky.avoidance(1e-5, before=[0.4, 0.8, 1.6] * u.h, dv=[-0.05, 0, 0.05] * M_S)


def test_the_effect_of_a_burn_is_that_of_hill_s_equations():
    rate, head_on = (MU / 7000**3) ** 0.5, crossing(180, (0, 0))
    burn = orbitf.Impulse(-np.pi / rate * u.s, [0, 0.01, 0] * M_S, "RTN")
    after = head_on.after(burn, orbitf.TwoBody(mu=head_on.first.mu))
    assert after.miss[0].value == pytest.approx(-4e-5 / rate, rel=1e-4)
    assert (after.time - EPOCH).sec == pytest.approx(
        3e-5 * np.pi / rate / (2 * 7000 * rate), rel=1e-4
    )


def test_the_burn_is_what_a_full_propagation_makes_of_it(risky, avoidance):
    start = risky.first.with_covariance(None).propagate(-2 * u.h)
    moved = start.propagate(EPOCH, maneuvers=[avoidance.burn])
    moved = moved.with_covariance(risky.first.covariance_in("RTN"), "RTN")
    truth = orbitf.Conjunction(moved, risky.second, near=EPOCH)
    np.testing.assert_allclose(avoidance.conjunction.miss.value, truth.miss.value, atol=1e-6)
    assert truth.probability(RADIUS) == pytest.approx(1e-5, rel=0.02)
    assert 0.98e-5 < avoidance.probability <= 1e-5
    assert risky.after(avoidance.burn).probability() == pytest.approx(
        avoidance.probability, rel=1e-5
    )


def test_no_smaller_burn_is_enough(risky, avoidance):
    size, rng = 0.98 * np.linalg.norm(avoidance.burn.dv), np.random.default_rng(0)
    best = avoidance.burn.dv.value / np.linalg.norm(avoidance.burn.dv.value)
    for hours in (0.4, 0.8, 1.6):
        for direction in [*(best + rng.normal(0, 0.2, (8, 3))), *rng.normal(0, 1, (8, 3)), -best]:
            burn = orbitf.Impulse(-hours * u.h, size * direction / np.linalg.norm(direction), "RTN")
            assert risky.after(burn).probability(method="2d") > 1e-5


def test_the_table_and_the_pictures(risky, avoidance):
    table = avoidance.to_table()
    assert avoidance.to_pandas()["before_s"].iloc[0] == 1440
    assert table["dv"].value.tolist() == 3 * [-0.05, 0, 0.05]
    assert table["probability"][1] == risky.probability()
    after = risky.after(orbitf.Impulse(-0.8 * u.h, [0, 0.05, 0] * M_S, "RTN"))
    assert table["probability"][5] == pytest.approx(after.probability(), rel=1e-5, abs=0)
    *curves, _, star = avoidance.plot().lines  # its times lie too far apart for a map
    assert curves[1].get_ydata() == pytest.approx(table["probability"][3:6], rel=1e-9, abs=1e-299)
    assert abs(star.get_xdata()[0]) == pytest.approx(1000 * np.linalg.norm(avoidance.burn.dv.value))
    close = risky.avoidance(1e-5, before=EPOCH - [0.6, 0.8] * u.h, dv=[-0.05, 0.05] * M_S)
    (star,) = (line for line in close.plot().lines if line.get_marker() == "*")
    assert star.get_xdata()[0] == pytest.approx((EPOCH - close.burn.when).to_value(u.h))
    assert close.to_table()["before"].value[0] == pytest.approx(2160)
    (cross,) = (line for line in risky.plot().lines if line.get_marker() == "+")
    assert np.hypot(*cross.get_xydata()[0]) == pytest.approx(risky.separation.to_value(u.m))
    pyplot.close("all")


def test_a_direction_is_kept_and_a_safe_pass_needs_no_burn(risky):
    burn = risky.avoidance(before=20 * u.min, direction="radial").burn
    assert burn.dv[0] != 0 and not burn.dv.value[1:].any()
    assert crossing(90, (1, 0)).avoidance(radius=RADIUS).burn is None


def test_without_covariances_the_bound_is_brought_under_the_limit():
    with pytest.warns(orbitf.AssumptionWarning, match="greatest"):
        found = crossing(90, first=None, second=None).avoidance(1e-3, RADIUS, before=2 * u.h)
    assert found.conjunction.separation.value == pytest.approx(4.84, rel=0.002)


def test_the_new_path_is_screened(risky, avoidance):
    with pytest.warns(orbitf.ModelWarning, match="J2 alone"):
        later = avoidance.orbit.with_covariance(None).propagate(3 * u.h)
    r, v = later.gcrf_km.reshape(2, 3)
    third = orbitf.Orbit.from_state_km([*r * (1 + 1e-5), *np.cross(r, v) / 7000], later.jd_tt)
    objects = [orbit([9000, 0, 0], [0, 7, 0]), risky.second, third]
    with pytest.warns(orbitf.ModelWarning, match="J2 alone"):
        table = avoidance.screen(objects, 3.1 * u.h, within=1 * u.km)
    assert table["second"][[0, -1]].tolist() == [1, 2] and set(table["first"]) == {3}
    expected = [avoidance.conjunction.separation.value, 0.07]
    assert table["separation"].value[[0, -1]] == pytest.approx(expected, abs=1e-3)


def test_the_new_orbit_comes_to_the_new_approach_under_its_model(risky, avoidance):
    model = orbitf.EarthModel(4, 4)
    first = risky.first.ephemeris(1 * u.min, -1 * u.min, model=model)
    found = orbitf.Conjunction(first, risky.second, radius=RADIUS).avoidance(1e-5, before=2.3 * u.h)
    assert found.orbit.model == model
    again = orbitf.Conjunction(found.orbit, risky.second, near=EPOCH)
    assert again.probability(RADIUS) == pytest.approx(found.probability, rel=0.01)
    # A model that only the screening is given must also take the orbit back to the burn.
    (row,) = avoidance.screen([risky.second], EPOCH + 1 * u.min, within=1 * u.km, model=model)[-1:]
    assert abs(row["separation"] - avoidance.conjunction.separation) < 0.1 * u.m


def test_an_approach_that_the_epochs_do_not_point_to_is_said_to_be_a_guess(risky):
    with pytest.warns(orbitf.AssumptionWarning, match="another may be closer") as said:
        orbitf.Conjunction(risky.first.propagate(-2 * u.h), risky.second)
    assert said[0].filename == __file__


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"limit": 2}, "between 0 and 1"),
        ({"before": -1 * u.h}, "positive durations"),
        ({"direction": "up"}, "direction must be"),
        ({"before": 0.01 * u.s}, "No burn of up to"),
    ],
)
def test_bad_arguments_are_refused(risky, arguments, message):
    with pytest.raises(orbitf.InputError, match=message):
        risky.avoidance(**arguments)
