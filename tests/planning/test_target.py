"""Plans are flown again by propagate, and held against closed formulas and differences."""

import math
import pickle

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from scipy.optimize import minimize, minimize_scalar

import orbitf
from orbitf import FiniteBurn, Impulse, Orbit, Trigger
from orbitf._planning.flight import Flights
from orbitf._planning.goals import Goals
from orbitf._planning.variables import varied
from orbitf._trajectory.motion import Request
from orbitf.events import Altitude, Approach, Apsis

EPOCH, KEPLER, M_S, NOW = Time("2024-03-01"), orbitf.TwoBody(), u.m / u.s, 0 * u.s
MU, APOAPSIS = KEPLER.mu_km3_s2, Apsis("apoapsis")
CRAFT = orbitf.Spacecraft(2000 * u.kg)
LEO = Orbit.from_classical(6678 * u.km, 0, *[28.5, 0, 0, 0] * u.deg, EPOCH, spacecraft=CRAFT)
GTO = Orbit.from_classical(24400 * u.km, 0.7284, *[7, 30, 178, 5] * u.deg, EPOCH, spacecraft=CRAFT)
ENGINE = {"thrust": 450 * u.N, "isp": 320 * u.s}


def kick(when, *dv, axes="RTN"):
    return Impulse(when, dv * M_S, axes)


def flown(orbit, plan, model):
    return orbit.propagate(plan.ephemeris.span[1], model, maneuvers=plan.maneuvers)


def least_dv(r1, r2, turn):
    """Hohmann's transfer with the best split of a turn, by the law of cosines."""
    v1, v2 = math.sqrt(MU / r1), math.sqrt(MU / r2)
    out, back = v1 * math.sqrt(2 * r2 / (r1 + r2)), v2 * math.sqrt(2 * r1 / (r1 + r2))

    def total(x):
        return abs(out * np.exp(1j * x) - v1) + abs(v2 * np.exp(1j * (turn - x)) - back)

    return 1000 * minimize_scalar(total, bounds=(0, turn / 2 + 1e-12)).fun


@pytest.mark.parametrize(("radius", "inc"), [(8000, 28.5), (42164, 28.5), (42164, 0), (8000, 20)])
def test_rough_guesses_reach_hohmanns_dv_and_the_best_split(radius, inc):
    goals = {"a": radius * u.km, "ecc": 0, "inc": inc * u.deg}
    plan = orbitf.target(
        LEO, [kick(NOW, 20, 300, 0), kick(APOAPSIS, 0, 100, 30)], goals, model=KEPLER
    )
    best, end = least_dv(6678, radius, math.radians(28.5 - inc)), flown(LEO, plan, KEPLER)
    assert plan.dv.value == pytest.approx(best, rel=1e-4)
    assert abs(end.a.value / radius - 1) < 1e-9 and end.ecc < 1e-9
    assert abs(end.inc - inc * u.deg) < 1e-9 * u.rad
    assert plan.propagations <= 30
    guess = orbitf.hohmann(LEO, radius * u.km, inc * u.deg, model=KEPLER)
    assert sum(np.linalg.norm(m.dv.to_value(M_S)) for m in guess) == pytest.approx(best, rel=1e-7)
    assert LEO.propagate(1 * u.day, KEPLER, maneuvers=guess).ecc < 1e-9


def test_times_vary_on_request():
    guess = [kick(NOW, 0, 300, 0), kick(40 * u.min, 0, 300, 0)]
    goals = {"periapsis": 8000 * u.km, "apoapsis": 8000 * u.km}
    fixed, free = (orbitf.target(LEO, guess, goals, model=KEPLER, vary=v) for v in ((), "times"))
    assert fixed.maneuvers[1].when == 40 * u.min and fixed.dv > 1.02 * free.dv
    assert free.dv.value == pytest.approx(least_dv(6678, 8000, 0), rel=1e-4)


def test_a_rendezvous_spends_the_least_of_the_linear_problem():
    model = orbitf.EarthModel(12, 12, drag=orbitf.ExponentialDrag(0.02 * u.m**2 / u.kg))
    times, end = [5, 70, 170] * u.min, 4 * u.h
    hidden = np.array([0.3, 1.0, -0.4, 0.2, -0.5, 0.6, -0.7, 0.3, 0.1])

    def fly(x):
        burns = [kick(t, *dv) for t, dv in zip(times, x.reshape(3, 3), strict=True)]
        return LEO.propagate(end, model, maneuvers=burns)

    goal = fly(hidden)
    plan = orbitf.target(
        LEO, [kick(t, 0, 0, 0) for t in times], {"r": goal.r, "v": goal.v}, end, model
    )
    again = flown(LEO, plan, model)
    assert np.linalg.norm(again.r - goal.r) < 5 * u.mm and plan.propagations <= 10
    assert np.linalg.norm(again.v - goal.v) < 1e-5 * M_S
    slopes = np.array([fly(hidden + x).state_km - goal.state_km for x in np.eye(9) * 1e-2]).T
    free = np.linalg.svd(slopes)[2][6:]
    best = minimize(
        lambda y: np.linalg.norm((hidden + y @ free).reshape(3, 3), axis=1).sum(),
        np.zeros(3), method="Nelder-Mead", options={"initial_simplex": np.eye(4, 3)},
    )  # fmt: skip
    assert plan.dv.value == pytest.approx(best.fun, rel=2e-3)


def burn(when, duration, axes="RTN", **more):
    return FiniteBurn(
        when, duration, axes=axes, thrust=[90, 400, -150] * u.N, isp=300 * u.s, **more
    )


@pytest.mark.parametrize(
    ("guess", "vary", "at"),
    [
        ([kick(1 * u.h, 5, 50, 9, axes="VNB"), kick(APOAPSIS, 9, 300, 70)], "times", None),
        (
            [burn(1 * u.h, 9 * u.min), burn(APOAPSIS, 1 * u.h, centered=True)],
            ["times", "durations"],
            None,
        ),
        ([burn(1 * u.h, 9 * u.min, "ITRF"), burn(3 * u.h, 1 * u.h, "TNW")], "times", Apsis()),
        (
            [
                burn(1 * u.h, Altitude(25000 * u.km)),
                burn(Trigger(APOAPSIS, 1, -9 * u.min), 1 * u.h),
            ],
            (),
            16 * u.h,
        ),
    ],
)
def test_the_derivatives_of_a_plan_agree_with_differences(guess, vary, at):
    model, start = orbitf.J2(), GTO._state
    goals = Goals({"r": [9000, 0, 0] * u.km, "v": [0, 7, 1] * u.km / u.s}, start, model, None, None)
    flights = Flights(Request(start, model), at, goals)
    plan = varied(guess, flights.timed(guess).burns, vary, ())

    def point(x):
        return flights.point(plan, x, flights.trial(plan, x))

    steps = np.full(plan[-1].stop, 1e-5)
    steps[[each.time_column for each in plan if each.time_column]] = 0.1
    here = point(10 * steps)
    for index, step in enumerate(np.diag(steps)):
        more, less = point(10 * steps + step), point(10 * steps - step)
        slope = (more.miss - less.miss) / (2 * steps[index])
        assert np.abs(here.d_miss[:, index] - slope).max() < 1e-5 * np.abs(slope).max()
        assert np.abs(here.d_dv[..., index] * 2 * steps[index] - (more.dv - less.dv)).max() < 1e-10


def test_a_transfer_orbit_becomes_geostationary_with_an_engine_of_fixed_thrust():
    model, goals = orbitf.EarthModel(4, 4), {"a": 42164 * u.km, "ecc": 0, "inc": 0 * u.deg}
    guess = orbitf.hohmann(GTO, 42164 * u.km, 0 * u.deg, model=model, passes=3, **ENGINE)
    plan = orbitf.target(GTO, guess, goals, model=model, vary="durations")
    end = flown(GTO, plan, model)
    assert abs(end.a.value - 42164) < 1e-4 and end.ecc < 1e-9 and end.inc.value < 1e-9
    assert [np.linalg.norm(m.thrust.value) for m in plan.maneuvers] == pytest.approx([450] * 4)
    assert u.isclose(plan.propellant, CRAFT.mass - end.spacecraft.mass)
    assert plan.dv.value == pytest.approx(320 * 9.80665 * math.log(2000 / end.mass_kg))
    assert 1490 < plan.dv.value < 1520 and plan.propagations <= 20


def test_a_low_orbit_reaches_a_periselene_of_100_km():
    pytest.importorskip("satkit")
    model, least = orbitf.EarthModel(2, 0, kernel="DE421"), 1837.4 * u.km
    moon = orbitf.body("MOON").between(EPOCH, EPOCH + 60 * u.day)
    guess = orbitf.lambert(LEO, "MOON", 4 * u.day, periapsis=least, model=model)
    with pytest.warns(orbitf.AccuracyWarning, match="flyby"):
        at = Approach(moon, within=60000 * u.km)
        plan = orbitf.target(LEO, guess, {"periapsis": least}, at, model, center="MOON")
        flight = LEO.ephemeris(6 * u.day, model=model, maneuvers=plan.maneuvers)
    assert abs(flight.find(Approach(moon))["separation"].min() - least) < 1 * u.m
    assert 3080 < plan.dv.value < 3130


@pytest.mark.filterwarnings("ignore:.*A flyby magnifies")
@pytest.mark.parametrize(("node", "engine"), [(130, {}), (250, ENGINE | {"thrust": 30 * u.kN})])
def test_any_parking_orbit_waits_for_the_moon_and_ends_over_its_poles(node, engine):
    pytest.importorskip("satkit")
    parking = Orbit.from_classical(
        6678 * u.km, 0, *[51.6, node, 0, 0] * u.deg, EPOCH, spacecraft=CRAFT
    )
    goals = {"periapsis": 1837.4 * u.km, "apoapsis": 5000 * u.km, "inc": 90 * u.deg}
    common = {"model": orbitf.EarthModel(2, 0, kernel="DE421"), "frame": "MOON_EQUATOR"}
    guess = orbitf.lambert(parking, "MOON", duration=4 * u.day, **goals, **common, **engine)
    plan = orbitf.target(parking, guess, goals, center="MOON", **common)
    end = plan.end.to_frame("MOON_EQUATOR")
    assert end.center == "MOON" and abs(end.a - 3418.7 * u.km) < 1 * u.m
    assert abs(end.inc - 90 * u.deg) < 1e-6 * u.deg
    # By vis-viva: an apogee near the Moon's distance, and an excess of 0.7 to 1.1 km/s there.
    out, capture = plan.to_table()["dv"].value
    assert 3090 < out < 3140 and 435 < capture < 585
    assert abs(np.diff(plan.to_table()["t"])[0] - 4 * u.day) < 6 * u.h


def test_a_transfer_to_a_body_says_what_is_wrong():
    pytest.importorskip("satkit")
    model = orbitf.EarthModel(2, 0, kernel="DE421")
    polar = Orbit.from_classical(6678 * u.km, 0, *[90, 0, 0, 0] * u.deg, EPOCH)
    with pytest.warns(orbitf.SuspectInputWarning, match="turns the plane"):
        orbitf.lambert(polar, "MOON", 4 * u.day, model=model)
    with pytest.raises(orbitf.InputError, match="lacks the pull of the Moon"):
        orbitf.lambert(LEO, "MOON", 4 * u.day)
    with pytest.raises(orbitf.InputError, match="more thrust"):
        orbitf.lambert(LEO, "MOON", 4 * u.day, model=model, **ENGINE)
    with pytest.raises(orbitf.InputError, match="between the surface of the Moon"):
        orbitf.lambert(LEO, "MOON", 4 * u.day, periapsis=100 * u.km, model=model)


def test_heights_and_the_wrong_equator_are_not_taken_silently():
    with pytest.raises(orbitf.InputError, match="Add the radius of the Earth"):
        orbitf.target(LEO, kick(NOW, 0, 9, 0), {"apoapsis": 700 * u.km})
    lunar = Orbit.from_classical(1900 * u.km, 0, *[80, 0, 0, 0] * u.deg, EPOCH, center="MOON")
    with pytest.warns(orbitf.AssumptionWarning, match="MOON_EQUATOR"):
        model = orbitf.TwoBody(lunar.mu, 1737 * u.km)
        orbitf.target(lunar, kick(NOW, 0, 0, 9), {"inc": 81 * u.deg}, model=model)


@pytest.mark.parametrize("days", [0.3, 1.0, 1.02])
def test_a_spiral_lasts_until_the_mean_height_is_reached(days):
    polar = Orbit.from_mean_elements(6878 * u.km, 0, *[97, 0, 0, 0] * u.deg, EPOCH)
    guess = FiniteBurn(NOW, days * u.day, [3e-4, 0, 0] * u.m / u.s**2, "VNB")
    plan = orbitf.target(polar, guess, {"mean_a": 6928 * u.km}, vary="durations", hold="direction")
    edelbaum = 1000 * (math.sqrt(MU / 6878) - math.sqrt(MU / 6928))
    assert plan.dv.value == pytest.approx(edelbaum, rel=3e-3) and plan.propagations < 10


def test_burns_that_fight_each_other_are_pointed_out():
    model = orbitf.EarthModel(srp=0.02 * u.m**2 / u.kg)
    geo = Orbit.geostationary(10 * u.deg, Time("2025-03-01"), model=model)
    guess, goals = (
        orbitf.phasing(geo, 20 * u.deg, 10),
        {"longitude": 30 * u.deg, "a": geo.a, "ecc": 0},
    )
    with pytest.warns(orbitf.SuspectInputWarning, match="let the times vary"):
        assert orbitf.target(geo, guess, goals).dv > 50 * M_S
    assert orbitf.target(geo, guess, goals, vary="times").dv < 12.5 * M_S
    with pytest.raises(orbitf.InputError, match="Write model="):
        orbitf.target(geo, guess, goals, model)


def test_a_small_engine_spreads_both_burns_over_passes():
    guess = orbitf.hohmann(LEO, 6778 * u.km, thrust=20 * u.N, isp=220 * u.s, passes=4)
    plan = orbitf.target(LEO, guess, {"a": 6778 * u.km, "ecc": 0}, vary="durations")
    assert len(guess) == 8 and plan.dv.value == pytest.approx(least_dv(6678, 6778, 0), rel=0.1)


@pytest.mark.filterwarnings("ignore::orbitf.UnusedInputWarning")
@pytest.mark.parametrize(
    "goals",
    [
        {"ecc": 0.1},
        {"apoapsis": 400000 * u.km},
        {"a": -40000 * u.km},
        {"inc": 40 * u.deg},
        {"periapsis": 6400 * u.km},
    ],
)
def test_a_guess_of_zero_on_a_circle_will_do(goals):
    end = flown(LEO, orbitf.target(LEO, kick(NOW, 0, 0, 0), goals, model=KEPLER), KEPLER)
    assert all(u.isclose(getattr(end, name), goal, rtol=1e-8) for name, goal in goals.items())


def test_mean_elements_a_longitude_and_a_function_are_goals():
    model = orbitf.J2()
    goals = {"mean_a": 7078 * u.km, "mean_ecc": 1e-3, "mean_argp": 90 * u.deg}
    mean = flown(
        LEO, orbitf.target(LEO, orbitf.hohmann(LEO, 7078 * u.km), goals), model
    ).mean_elements()
    assert all(u.isclose(getattr(mean, name[5:]), goal, rtol=1e-6) for name, goal in goals.items())

    geo = Orbit.geostationary(20 * u.deg, EPOCH, model=model)
    goals = {"longitude": 30 * u.deg, (lambda orbit: orbit.period): geo.period}
    plan = orbitf.target(geo, orbitf.phasing(geo, 10 * u.deg, 10), goals, hold="RN")
    end = flown(geo, plan, model)
    x, y, _ = end.to_frame("ITRF").r.value
    assert math.degrees(math.atan2(y, x)) == pytest.approx(30, abs=1e-7)
    assert u.isclose(end.period, geo.period, rtol=1e-8) and abs(plan.dv.value - 5.7) < 0.1
    assert np.abs(plan.to_table()["dv_1"].value).max() < 1e-9


def test_a_plane_change_about_mars_in_its_own_equator():
    model = orbitf.TwoBody.of("MARS")
    orbit = Orbit.from_classical(
        9000 * u.km, 0.3, *[40, 10, 70, 0] * u.deg, EPOCH, "MARS_EQUATOR", center="MARS"
    )
    guess = orbitf.plane_change(orbit, 55 * u.deg, 30 * u.deg, model=model, frame="MARS_EQUATOR")
    end = orbit.propagate(1 * u.day, model, maneuvers=guess).to_frame("MARS_EQUATOR")
    assert u.allclose([end.inc, end.raan], [55, 30] * u.deg) and u.isclose(end.a, orbit.a)
    plan = orbitf.target(orbit, guess, {"inc": 56 * u.deg}, model=model, frame="MARS_EQUATOR")
    assert u.isclose(flown(orbit, plan, model).to_frame("MARS_EQUATOR").inc, 56 * u.deg)


@pytest.mark.parametrize("revolutions", [0, 2])
def test_lamberts_arc_meets_the_other_orbit_in_kepler_motion(revolutions):
    pytest.importorskip("satkit")
    other = Orbit.from_classical(8200 * u.km, 0.01, *[30, 3, 0, 100] * u.deg, EPOCH)
    arrival = (95 + 92.5 * revolutions) * u.min
    guess = orbitf.lambert(LEO, other, arrival, NOW, revolutions=revolutions, model=KEPLER)
    ours, theirs = LEO.propagate(arrival, KEPLER, maneuvers=guess), other.propagate(arrival, KEPLER)
    assert np.abs(ours.state_km - theirs.state_km).max() < 1e-4


def test_a_goal_out_of_reach_names_the_nearest_miss():
    goals = {"a": 6700 * u.km, "ecc": 0}
    with pytest.raises(orbitf.GoalError, match=r"misses by: a -\d.* km, ecc 0\.00") as caught:
        orbitf.target(LEO, kick(NOW, 0, 9, 0), goals, model=KEPLER)
    nearest = caught.value.plan
    assert u.isclose(flown(LEO, nearest, KEPLER).a - goals["a"], nearest.misses["a"])
    plan = orbitf.target(LEO, kick(NOW, 0, 9, 0), goals, model=KEPLER, within={"ecc": 0.01})
    assert abs(plan.end.a - goals["a"]) < 1 * u.m
    assert pickle.loads(pickle.dumps(plan)).dv == plan.dv


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"goals": {"apoapis": 7000 * u.km}}, "Did you mean apoapsis"),
        ({"goals": {"a": 7000}}, "needs units"),
        ({"goals": {"periapsis": 8000 * u.km, "apoapsis": 7000 * u.km}}, "No ellipse"),
        ({"goals": {"inc": 28 * u.rad}}, "from 0 to 180"),
        ({"goals": {(lambda orbit: orbit.a): 1 * u.s}}, "has not the unit"),
        ({"frame": "ITRF"}, "does not rotate"),
        ({"at": 1 * u.s}, "go on until 60 s"),
        ({"vary": "tmes"}, "Did you mean times"),
        ({"vary": "durations"}, "an impulse has none"),
        ({"hold": "all"}, "nothing is left"),
        ({"hold": "X"}, "letters RTN"),
        ({"maneuvers": []}, "no manoeuvre"),
        ({"maneuvers": kick(-1 * u.min, 0, 1, 0)}, "before the epoch"),
        ({"model": orbitf.SGP4()}, "SGP4 knows no"),
    ],
)
def test_refusals(change, words):
    arguments = {"maneuvers": kick(1 * u.min, 0, 1, 0), "goals": {"a": 7000 * u.km}} | change
    with pytest.raises(orbitf.InputError, match=words):
        orbitf.target(LEO, **arguments)


def test_a_plan_is_written_as_an_opm_that_flies_the_same(tmp_path):
    guess = orbitf.hohmann(LEO, 6750 * u.km, **ENGINE)
    plan = orbitf.target(LEO, guess, {"a": 6750 * u.km, "ecc": 0}, model=orbitf.Zonal.earth(4))
    plan.write(tmp_path / "plan.opm")
    (read,) = orbitf.read_orbits(tmp_path / "plan.opm")
    assert np.abs(read.propagate(plan.end.epoch).state_km - plan.end.state_km).max() < 1e-6
    assert u.isclose(plan.to_table()["propellant"].sum(), plan.propellant)
    assert f"{plan.dv.value:.4f} m/s" in str(plan)
    assert plan.plot()[-1].lines[0].get_ydata()[-1] == pytest.approx(plan.dv.value)
    with pytest.raises(orbitf.InputError, match="Only an OPM"):
        plan.write(tmp_path / "plan.csv")
