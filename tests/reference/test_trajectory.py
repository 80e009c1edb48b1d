import json
import math
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from orbitf._reference.arithmetic import working_precision
from orbitf._reference.forces import Force
from orbitf._reference.maneuvers import Burn, Kick, Push
from orbitf._reference.trajectory import Problem, integrate

DATA = Path(__file__).parents[2] / "data"
CASES = {c["name"]: c for c in json.loads((DATA / "zonal_128bit.json").read_text())["cases"]}
MU, RADIUS = 398600.0, 6378.0
LEO = (6778.137, 0.0, 0.0, 0.0, 4.7635, 6.01)


def problem_of(case):
    return Problem(case["state"], case["mu"], case["radius"], case["J"])


def relative_error(high, low, truth):
    miss = [
        Fraction(h) + Fraction(x) - Fraction(t) for h, x, t in zip(high, low, truth, strict=True)
    ]
    return math.hypot(*miss[:3]) / math.hypot(*high[:3])


@pytest.mark.parametrize("name", ["iss", "gto", "sso-zonal6", "flyby"])
def test_agrees_with_the_128_bit_states(name):
    case, times = CASES[name], [3600.0, -600.0, 60.0, 3600.0]
    found = integrate(problem_of(case), times, 113, 1e-21)
    for t, high, low in zip(times, found.high, found.low, strict=True):
        assert relative_error(high, low, case["states"][case["t"].index(t)]) < 1e-20


def test_doubles_hold_a_day_of_low_orbit_to_micrometres():
    case = CASES["iss"]
    found = integrate(problem_of(case), [86400.0], 53, 3e-16)
    truth = case["states"][case["t"].index(86400.0)]
    assert relative_error(found.high[0], found.low[0], truth) < 5e-13


def test_a_tilted_pole_is_a_rotation_of_the_problem():
    case, turn = CASES["sso-zonal6"], Rotation.from_rotvec([0.4, -0.9, 0.2])
    tilted = replace(
        problem_of(case),
        state=turn.apply(np.reshape(case["state"], (2, 3))).ravel().tolist(),
        pole=turn.apply([0, 0, 2.0]).tolist(),
    )
    truth = np.array(case["states"][case["t"].index(3600.0)], dtype=float)
    found = integrate(tilted, [3600.0], 53, 3e-16).high[0]
    assert found[:3] == pytest.approx(turn.apply(truth[:3]), rel=0, abs=1e-9)


def test_the_potential_belongs_to_the_acceleration():
    case = CASES["sso-zonal6"]
    with working_precision(113) as arithmetic:
        field = problem_of(case).field(arithmetic)
        states = [arithmetic.array(state) for state in case["states"]]
        energies = [field.potential(*y[:3]) + y[3:].dot(y[3:]) / 2 for y in states]
        assert max(energies) - min(energies) < 1e-23


@pytest.mark.parametrize("depth", [300.0, 1e-3])
def test_impact_is_found_where_kepler_puts_it_even_when_grazing(depth):
    apogee, perigee = 9000.0, RADIUS - depth
    a, e = (apogee + perigee) / 2, (apogee - perigee) / (apogee + perigee)
    anomaly = math.acos((1 - RADIUS / a) / e)
    when = (math.pi - anomaly + e * math.sin(anomaly)) * math.sqrt(a**3 / MU)
    state = (apogee, 0, 0, 0, math.sqrt(MU * (2 / apogee - 1 / a)), 0)
    found = integrate(Problem(state, MU, RADIUS), [-9e3, 100.0, 9e3], 53, 3e-16)
    descent = math.sqrt(MU * a) * e * math.sin(anomaly) / RADIUS  # km/s
    assert found.impacts == pytest.approx((when, -when), rel=0, abs=1e-7 / descent)
    assert np.isnan(found.high[:, 0]).tolist() == [True, False, True]


def test_two_impulses_make_a_hohmann_transfer():
    low, high = 7000.0, 20000.0
    a = (low + high) / 2
    half = math.pi * math.sqrt(a**3 / MU)
    first = math.sqrt(MU * (2 / low - 1 / a)) - math.sqrt(MU / low)
    second = math.sqrt(MU / high) - math.sqrt(MU * (2 / high - 1 / a))
    kicks = [Kick(half, Push((second, 0, 0), "TNW")), Kick(0.0, Push((0, first, 0), "RTN"))]
    problem = Problem((low, 0, 0, 0, math.sqrt(MU / low), 0), MU, kicks=kicks)
    found = integrate(problem, [half], 53, 3e-16).high[0]
    assert found == pytest.approx([-high, 0, 0, 0, -math.sqrt(MU / high), 0], rel=0, abs=1e-9)


@pytest.mark.parametrize(
    ("axes", "expected"), [("GCRF", (1, 2, 3)), ("RTN", (3, 1, 2)), ("TNW", (3, -2, 1))]
)
def test_the_axes_of_a_push(axes, expected):
    with working_precision(53) as arithmetic:
        push = Push((1, 2, 3), axes).in_gcrf(arithmetic, np.array([0, 7e3, 0]), np.array([0, 0, 7]))
    assert push.tolist() == list(expected)


@pytest.mark.parametrize("bits", [53, 100])
def test_running_backwards_undoes_manoeuvres(bits):
    kick = Kick(300.0, Push((0.5, -0.4, 3.0), "TNW"))
    burn = Burn(100.0, 400.0, Push((1e-4, 2e-4, -1e-4), "RTN"))
    end = integrate(Problem(LEO, MU, kicks=[kick], burns=[burn]), [512.0], bits, 3e-16).high[0]
    back = Problem(
        end.tolist(),
        MU,
        kicks=[replace(kick, t=-212.0)],
        burns=[replace(burn, start=-412.0, stop=-112.0)],
    )
    assert integrate(back, [-512.0], bits, 3e-16).high[0] == pytest.approx(LEO, rel=0, abs=1e-10)


def test_a_burn_without_gravity_is_a_parabola():
    problem = Problem((1e3, 0, 0, 0, 1.0, 0), 1e-30, burns=[Burn(10.0, 30.0, Push((0, 0, 0.5)))])
    found = integrate(problem, [20.0, 100.0], 53, 3e-16).high
    assert found[:, 2] == pytest.approx([25, 100 + 10 * 70], rel=1e-14)


# Pushes along z within 1 km of y = 500 km, which takes far less than a step to cross.
SLAB = Force(
    lambda t, r, v, sides: np.array([0, 0, 1.0 if sides[0] < 0 else 0.0]),
    lambda t, r: (r[:, 1:2] - 500) ** 2 - 1,
)


def test_a_region_crossed_within_one_step_is_not_missed():
    problem = Problem((1e3, 0, 0, 0, 1.0, 0), 1e-30, forces=[SLAB])
    assert integrate(problem, [600.0], 53, 3e-16).high[0, 5] == pytest.approx(2, rel=1e-11)
